//! Decodes a file, and turns offsets in it into lines.

use super::budget::{Budget, STEP};
use crate::error::{Code, Problem, Result};
use crate::model::text;

const PER_BYTE: usize = 2;
const PER_LINE: usize = STEP / 2;

/// A file's text, with LF in place of CRLF. Every parser starts from one, and pays from its budget.
pub(super) struct Text<'a> {
    pub content: String,
    pub budget: &'a Budget,
    line_ends: Vec<usize>,
    /// Where U+FFFD stands for bytes that clients take only in a comment or in JSON.
    damaged: Vec<usize>,
}

impl<'a> Text<'a> {
    pub fn new(content: String, budget: &'a Budget) -> Result<Self> {
        budget.spend_on_parsing(content.len() * PER_BYTE)?;
        let paid = |(at, _)| budget.spend_on_parsing(PER_LINE).map(|()| at);
        let line_ends = content.match_indices('\n').map(paid).collect::<Result<_>>()?;
        Ok(Self { content, budget, line_ends, damaged: Vec::new() })
    }

    pub fn decode(bytes: &[u8], budget: &'a Budget) -> Result<Self> {
        budget.can_parse(bytes.len() * PER_BYTE)?;
        if let Ok(text) = text::decode(bytes) {
            return Self::new(text.replace("\r\n", "\n"), budget);
        }
        let (mut content, mut damaged) = (String::new(), Vec::new());
        let mut rest = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        while let Some(chunk) = rest.utf8_chunks().next() {
            budget.spend_on_parsing(STEP)?;
            content += &chunk.valid().replace("\r\n", "\n");
            rest = &rest[chunk.valid().len()..];
            if !rest.is_empty() {
                let length = sequence_length(rest);
                if length.is_none() {
                    damaged.push(content.len());
                }
                content.push(char::REPLACEMENT_CHARACTER);
                rest = &rest[length.unwrap_or(1)..];
            }
        }
        Ok(Self { damaged, ..Self::new(content, budget)? })
    }

    pub fn is_damaged_at(&self, offset: usize) -> bool {
        self.damaged.binary_search(&offset).is_ok()
    }

    pub fn line_at(&self, offset: usize) -> usize {
        self.line_ends.partition_point(|end| *end < offset) + 1
    }
}

/// Clients check only the shape of UTF-8, so they take surrogates and overlong forms.
fn sequence_length(bytes: &[u8]) -> Option<usize> {
    let length = bytes.first()?.leading_ones() as usize;
    let continues = bytes.get(1..length)?.iter().all(|byte| byte.leading_ones() == 1);
    ((2..=4).contains(&length) && continues).then_some(length)
}

pub(super) fn unparsable(cause: &str, line: usize) -> Problem {
    Problem::error(Code::BadSyntax, cause).on_line(line).fix("correct the file at that line")
}
