//! Reads the small text files that people write, paste and concatenate: keys, secrets and lists.

pub mod pem;

use std::io::Read;
use std::path::Path;

use super::disk;
use crate::error::{AtPath, Result, limits};
use crate::model::text;

/// The text of a file, as [`text::tidy`] gives it.
pub fn read(path: &Path) -> Result<String> {
    text::tidy(&disk::read(path, limits::SMALL_FILE)?).at(path)
}

/// The [`secret`] in a file.
pub fn read_secret(path: &Path) -> Result<Vec<u8>> {
    disk::read(path, limits::SMALL_FILE).map(|bytes| secret(&bytes))
}

/// A secret without the white space around it. Text gives the same secret however it was saved,
/// and random bytes are not decoded.
pub fn secret(bytes: &[u8]) -> Vec<u8> {
    // Random bytes often pass for UTF-16 or Latin-1, but they have few zeros and are never ASCII.
    let is_wide = bytes.iter().filter(|byte| **byte == 0).count() * 4 >= bytes.len();
    let is_text = |text: &String| {
        (text.is_ascii() || is_wide || str::from_utf8(bytes).is_ok())
            && !text.contains(|c: char| c.is_control() && !c.is_whitespace())
    };
    match text::tidy(bytes).ok().filter(is_text) {
        Some(text) => text.trim_ascii().into(),
        None => bytes.trim_ascii().to_vec(),
    }
}

/// A password without its line ending. Spaces of any kind may be part of it, so they stay.
pub fn read_password(input: impl Read) -> Result<String> {
    let mut bytes: Vec<u8> = Vec::new();
    input.take(limits::SMALL_FILE.bytes + 1).read_to_end(&mut bytes)?;
    limits::SMALL_FILE.check(bytes.len() as u64)?;
    Ok(text::decode_concatenated(&bytes)?.trim_end_matches('\n').to_owned())
}
