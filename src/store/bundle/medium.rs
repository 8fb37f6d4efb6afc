//! Explains a medium that limits the size of a file, as FAT32 does.

use std::fs::File;
use std::io::{self, Seek, SeekFrom};

use crate::error::Problem;

/// `limit` finds the size of the largest file, and is called only if that is the trouble.
pub(super) fn explain(error: io::Error, limit: impl FnOnce() -> Option<u64>) -> Problem {
    if error.kind() != io::ErrorKind::FileTooLarge {
        return error.into();
    }
    match limit() {
        Some(limit) => {
            let message = format!("too large: a file here is limited to {limit} bytes");
            Problem::file_error(message)
                .fix(format!("write the bundle in parts, with --out FILE --split {limit}"))
        }
        None => Problem::file_error("too large: the size of a file is limited here")
            .fix("write the bundle in smaller parts, such as with --out FILE --split fat32"),
    }
}

/// The largest size that a scratch `file` can have, if that is less than `wanted`.
pub(super) fn find_limit(file: &File, wanted: u64) -> Option<u64> {
    // A seek meets the file system's own limit. It is tried first because FAT32 fills a file with
    // zeros as it grows, which would take minutes.
    largest(wanted, |size| { file }.seek(SeekFrom::Start(size)).is_ok())
        .or_else(|| largest(wanted, |size| file.set_len(size).is_ok()))
}

fn largest(wanted: u64, fits: impl Fn(u64) -> bool) -> Option<u64> {
    if fits(wanted) {
        return None;
    }
    let (mut fitting, mut too_large): (u64, u64) = (0, wanted);
    while too_large - fitting > 1 {
        let size = fitting.midpoint(too_large);
        if fits(size) { fitting = size } else { too_large = size }
    }
    (fitting > 0).then_some(fitting)
}
