//! Decodes text as editors and shells save it.

use std::borrow::Cow;

use crate::error::{Code, Problem, Result, one_line};

const NO_BREAK_SPACES: [char; 3] = ['\u{a0}', '\u{2007}', '\u{202f}'];
/// The byte-order mark, the zero-width space and the word joiner.
const INVISIBLE: [char; 3] = ['\u{feff}', '\u{200b}', '\u{2060}'];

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

/// The text of a small file as if it had been saved cleanly: [`decode_concatenated`], with plain
/// spaces for the no-break ones that a copy from a web page brings.
pub fn tidy(bytes: &[u8]) -> Result<String> {
    Ok(decode_concatenated(bytes)?.replace(NO_BREAK_SPACES, " "))
}

/// Reads files that may have been joined, each with its own encoding and byte-order mark. The
/// result has no such marks, and its lines end in LF.
///
/// It also reads a legacy code page such as Windows-1252, since refusing a token file would leave a
/// revoked token in force. Such letters are in comments, so Latin-1 is close enough for them.
pub fn decode_concatenated(bytes: &[u8]) -> Result<String> {
    let text = match bytes.contains(&0) {
        false if !matches!(bytes, [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..]) => utf8_or_latin1(bytes),
        _ => decode_by_line(bytes).map_or_else(|| decode(bytes).map(Cow::into_owned), Ok)?,
    };
    if let Some(at) = text.find('\0') {
        return Err(bad_encoding("a zero byte is not text").on_line(line_at(&text, at)));
    }
    Ok(lines(&text.replace(INVISIBLE, "")).flat_map(|line| [line, "\n"]).collect())
}

/// Like [`tidy`] for searching any bytes, which may be large or not text at all.
pub fn pasted(bytes: &[u8]) -> Cow<'_, str> {
    let text = decode(bytes).unwrap_or_else(|_| String::from_utf8_lossy(bytes));
    match text.contains('\u{a0}') || text.contains('\u{feff}') {
        true => text.replace('\u{a0}', " ").replace('\u{feff}', "").into(),
        false => text,
    }
}

/// Finds the encoding anew for each line, as [`decode`] does for a whole file.
fn decode_by_line(mut bytes: &[u8]) -> Option<String> {
    let mut text = String::new();
    while !bytes.is_empty() {
        let newline: &[u8] = match bytes {
            [0xFF, 0xFE, 0, 0, ..] | [1..=255, 0, 0, 0, ..] => b"\n\0\0\0",
            [0, 0, ..] => b"\0\0\0\n",
            [0xFF, 0xFE, ..] | [1..=255, 0, ..] => b"\n\0",
            [0xFE, 0xFF, ..] | [0, ..] => b"\0\n",
            // Half of a character, at the end of a file that was cut short.
            [last] if *last != b'\n' => return None,
            _ => b"\n",
        };
        let units = bytes.chunks(newline.len()).position(|unit| unit == newline);
        let (line, rest) = bytes.split_at(units.map_or(bytes.len(), |at| (at + 1) * newline.len()));
        match newline.len() {
            1 => text += &utf8_or_latin1(line),
            _ => text += &decode(line).ok()?,
        }
        bytes = rest;
    }
    Some(text).filter(|text| !text.contains('\0'))
}

fn utf8_or_latin1(bytes: &[u8]) -> String {
    let letters = bytes.utf8_chunks().flat_map(|chunk| {
        chunk.valid().chars().chain(chunk.invalid().iter().copied().map(char::from))
    });
    letters.collect()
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
    let mut text: String =
        items.iter().take(SHOWN).map(|item| format!("\n    {}", one_line(item))).collect();
    if items.len() > SHOWN {
        text += &format!("\n    and {} more", items.len() - SHOWN);
    }
    text
}
