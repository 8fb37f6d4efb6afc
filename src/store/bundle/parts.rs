//! Reads the parts of a split bundle in place, as the one tar that they hold.

use std::fs::File;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::path::{Path, PathBuf};

use bytes::Bytes;

use super::damaged;
use super::label::{self, CHECKSUM, DATA, Label, PAGE};
use crate::error::{AtPath, Code, Failure, Problem, Result};
use crate::system::disk::Stamp;
use crate::system::stream::Extent;

pub(super) struct Parts {
    pub first: Label,
    parts: Vec<Part>,
}

struct Part {
    path: PathBuf,
    label: Label,
    file: Extent,
}

impl Parts {
    /// Opens the parts beside the one at `path`, and names all that cannot be used.
    pub fn open(path: &Path, first: Label) -> Result<Self> {
        let count = first.parts;
        if first.part != 1 {
            let message = format!("this is part {} of {count} of a split bundle", first.part);
            let fix = label::sibling(path, first.part, 1).map_or_else(
                || "name its first part".to_owned(),
                |first| format!("name its first part, {}", first.display()),
            );
            return Err(Problem::error(Code::BadSource, message).fix(fix));
        }
        let (mut parts, mut faults): (Vec<Part>, String) = Default::default();
        for expected in first.all() {
            let path = match expected.part {
                1 => path.to_owned(),
                number => label::sibling(path, 1, number).ok_or_else(|| {
                    damaged(format_args!("this is the first of {count} parts, but was renamed"))
                        .fix("give the parts one name that ends in 001, 002 and so on")
                })?,
            };
            match Part::open(&path, expected).at(&path) {
                Ok(part) => parts.push(part),
                Err(problem) => faults += &format!("\n    {}", problem.headline()),
            }
        }
        if faults.is_empty() {
            return Ok(Self { first, parts });
        }
        Err(damaged(format_args!(
            "the bundle has {count} parts, and these cannot be used:{faults}"
        ))
        .fix("copy them again, into the first part's folder; all must be of one bundle"))
    }

    /// A run of the whole tar, which must lie within it.
    pub fn read(&self, offset: u64, size: u64) -> Result<Bytes, Failure> {
        let mut pieces: Vec<Bytes> = Vec::new();
        let (mut position, end) = (offset, offset + size);
        while position < end {
            let part = &self.parts[(position / self.first.data_size) as usize];
            let start = position % self.first.data_size;
            let length = (end - position).min(part.label.length() - start);
            let named = |failure: Failure| failure.map(|problem| part.blamed(problem));
            pieces.push(part.read(start, length).map_err(named)?);
            position += length;
        }
        Ok(match pieces.as_slice() {
            [only] => only.clone(),
            several => several.concat().into(),
        })
    }
}

impl Part {
    fn open(path: &Path, expected: Label) -> Result<Self> {
        let file = match File::open(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                return Err(damaged("missing"));
            }
            file => Extent::whole(file?)?,
        };
        match Label::read(&file)? {
            Some(label) if label == expected => Ok(Self { path: path.to_owned(), label, file }),
            Some(label) if label.bundle != expected.bundle => {
                Err(damaged("from another bundle than the first part"))
            }
            Some(label) if label.data_size != expected.data_size => {
                Err(damaged("from another bundle than the first part, split at another size"))
            }
            Some(label) => Err(damaged(format_args!("holds part {}", label.part))),
            None if file.size < DATA => {
                Err(damaged(format_args!("cut short, at {} bytes", file.size)))
            }
            None => Err(damaged("damaged, or not a part of a bundle")),
        }
    }

    /// A run of the data, once the pages that it touches are found to match their checksums.
    fn read(&self, start: u64, length: u64) -> Result<Bytes, Failure> {
        let from = start / PAGE * PAGE;
        let to = (start + length).next_multiple_of(PAGE).min(self.label.length());
        let pages = self.file.part(DATA + from, to - from).read()?;
        let found = label::checksums(&pages);
        let stored = self.file.part(self.label.checksum_offset(from), found.len() as u64).read()?;
        if let Some(byte) = found.iter().zip(&stored).position(|(found, stored)| found != stored) {
            let offset = DATA + from + byte as u64 / CHECKSUM * PAGE;
            return Err(Failure::corrupt(format!("damaged near byte {offset}")));
        }
        let skipped = (start - from) as usize;
        Ok(pages.slice(skipped..skipped + length as usize))
    }

    fn blamed(&self, problem: Problem) -> Problem {
        problem.about(self.path.display()).fix("copy that part again")
    }
}

/// Changes whenever the bundle at `path` does, or any of its parts.
pub fn fingerprint(path: &Path) -> u64 {
    let mut hasher = DefaultHasher::new();
    Stamp::of(path).hash(&mut hasher);
    let file = File::open(path).and_then(Extent::whole).ok();
    let first = file.and_then(|file| Label::read(&file).ok().flatten());
    for number in 2..=first.map_or(1, |label| label.parts) {
        label::sibling(path, 1, number).and_then(|part| Stamp::of(&part)).hash(&mut hasher);
    }
    hasher.finish()
}
