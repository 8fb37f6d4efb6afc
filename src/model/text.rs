//! Decodes text as editors and shells save it.

use std::borrow::Cow;

use crate::error::{Code, Problem, Result};

/// Reads UTF-8, UTF-16 or UTF-32, with or without a byte-order mark.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>> {
    let text = match bytes {
        [0xFF, 0xFE, 0, 0, rest @ ..] => utf32(rest, u32::from_le_bytes),
        [0, 0, 0xFE, 0xFF, rest @ ..] => utf32(rest, u32::from_be_bytes),
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        // Every format that we read starts with ASCII, so zero bytes give the others away.
        [1..=255, 0, 0, 0, ..] => utf32(bytes, u32::from_le_bytes),
        [0, 0, 0, 1..=255, ..] => utf32(bytes, u32::from_be_bytes),
        [1..=255, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0, 1..=255, ..] => utf16(bytes, u16::from_be_bytes),
        _ => return utf8(bytes).map(Cow::Borrowed),
    };
    text.map(Cow::Owned)
        .ok_or_else(|| bad_encoding("the file starts as UTF-16 or UTF-32 but is not"))
}

/// Like [`decode`], without a copy when the bytes are plain UTF-8.
pub fn decode_owned(bytes: Vec<u8>) -> Result<String> {
    match String::from_utf8(bytes) {
        Ok(text) if text.bytes().take(2).all(|byte| matches!(byte, 1..0x80)) => Ok(text),
        Ok(text) => decode(text.as_bytes()).map(Cow::into_owned),
        Err(other) => decode(other.as_bytes()).map(Cow::into_owned),
    }
}

/// The text in any bytes, without the no-break spaces that a copy from a web page brings.
pub fn pasted(bytes: &[u8]) -> Cow<'_, str> {
    let text = decode(bytes).unwrap_or_else(|_| String::from_utf8_lossy(bytes));
    if text.contains('\u{a0}') { text.replace('\u{a0}', " ").into() } else { text }
}

fn utf8(bytes: &[u8]) -> Result<&str> {
    let text = str::from_utf8(bytes).map_err(|error| {
        let at = error.valid_up_to();
        bad_encoding(&format!("byte {:#04x} is not UTF-8", bytes[at])).on_line(line_at(bytes, at))
    })?;
    Ok(text.trim_start_matches('\u{feff}'))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Option<String> {
    let (units, []) = bytes.as_chunks() else { return None };
    char::decode_utf16(units.iter().copied().map(unit)).map(Result::ok).collect()
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Option<String> {
    let (units, []) = bytes.as_chunks() else { return None };
    units.iter().copied().map(unit).map(char::from_u32).collect()
}

fn bad_encoding(message: &str) -> Problem {
    Problem::error(Code::BadEncoding, message).fix("save the file as UTF-8")
}

/// The line, counted from 1, that holds the byte at `offset`.
pub fn line_at(text: impl AsRef<[u8]>, offset: usize) -> usize {
    text.as_ref().iter().take(offset).filter(|byte| **byte == b'\n').count() + 1
}

/// Splits at LF, CRLF or a lone CR.
pub fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.lines().flat_map(|line| line.trim_end_matches('\r').split('\r'))
}

/// `1 version`, `2 versions`, `2 entries`.
pub fn count(number: usize, noun: &str) -> String {
    match (number, noun.strip_suffix("ry")) {
        (1, _) => format!("1 {noun}"),
        (_, Some(stem)) => format!("{number} {stem}ries"),
        (_, None) => format!("{number} {noun}s"),
    }
}

/// The first few of `items`, one a line and indented, then how many more there are.
pub fn listing(items: &[String]) -> String {
    const SHOWN: usize = 20;
    let mut text: String = items.iter().take(SHOWN).map(|item| format!("\n    {item}")).collect();
    if items.len() > SHOWN {
        text += &format!("\n    and {} more", items.len() - SHOWN);
    }
    text
}
