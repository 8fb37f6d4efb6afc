//! Feeds the reader that the variable `READER` names. One program for all of them is linked once.

#![no_main]

use std::sync::LazyLock;

use linkspan::fuzzing::{READERS, Reader};

static READER: LazyLock<Reader> = LazyLock::new(|| {
    let chosen = std::env::var("READER").unwrap_or_default();
    let Some((_, reader)) = READERS.into_iter().find(|(name, _)| *name == chosen) else {
        eprintln!("Set READER to one of: {}.", READERS.map(|(name, _)| name).join(", "));
        std::process::exit(2);
    };
    reader
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| READER(input));
