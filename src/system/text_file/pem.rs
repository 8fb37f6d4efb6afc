//! Finds the blocks of a PEM or OpenPGP armor file that are not commented out.

use std::path::Path;

use crate::error::{Result, limits};
use crate::model::text;
use crate::system::disk;

const COMMENT_MARKS: [&str; 8] = ["#", ";", "//", "/*", "--", "::", "%", "REM "];

pub struct Blocks {
    /// The blocks that count, without indentation and without the text between them.
    pub text: String,
    has_commented_out: bool,
}

impl Blocks {
    pub fn read(path: &Path) -> Result<Self> {
        disk::read(path, limits::SMALL_FILE).map(|bytes| Self::find(&bytes))
    }

    /// A block is left out if any of its lines is commented out. Binary input has no blocks.
    pub fn find(bytes: &[u8]) -> Self {
        let document = text::tidy(bytes).unwrap_or_else(|_| text::pasted(bytes).into_owned());
        // Concatenation puts two blocks on one line if the first file has no final line break.
        let document = document.replace("----------BEGIN ", "-----\n-----BEGIN ");
        let mut blocks = Self { text: String::new(), has_commented_out: false };
        // Where the current block starts in `blocks.text`.
        let mut current: Option<usize> = None;
        let mut follows_header = false;
        for line in text::lines(&document).map(str::trim) {
            let begin = line.split_once("-----BEGIN ");
            current = begin.map(|_| blocks.text.len()).or(current);
            let Some(start) = current else { continue };
            let is_commented_out = match begin {
                Some((before, _)) => has_comment_mark(before),
                // A line of base64 can start with two slashes, but has no space after them.
                None => ["#", ";", "// "].iter().any(|mark| line.starts_with(mark)),
            };
            let is_header = begin.is_none() && line.contains(':');
            if is_commented_out && !is_header {
                blocks.text.truncate(start);
                (blocks.has_commented_out, current) = (true, None);
                continue;
            }
            // A blank line means the end of the headers, so any other would mislead a parser.
            if !line.is_empty() || follows_header {
                blocks.text.extend([line, "\n"]);
            }
            follows_header = is_header;
            if line.contains("-----END ") {
                current = None;
            }
        }
        blocks
    }

    /// Whether there are blocks, and none of them counts.
    pub fn are_all_commented_out(&self) -> bool {
        self.has_commented_out && self.text.is_empty()
    }
}

fn has_comment_mark(text: &str) -> bool {
    let text = text.to_ascii_uppercase();
    COMMENT_MARKS.iter().any(|mark| text.contains(mark))
}
