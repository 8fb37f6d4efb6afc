//! The format of one part of a split bundle.
//!
//! A part is a tar of three members: `part.json`, which is its [`Label`]; `data`, its run of the
//! whole bundle's bytes; and `crc32`, the checksums of the label and of each [`PAGE`] of the data.
//! Digests already show that something is damaged. The checksums tell in which part, even for a
//! blob that spans several, and cost a read no more than the pages that it touches.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::{BLOCK, END, damaged, header};
use crate::error::{Code, Problem, Result};
use crate::model::{Digest, json};
use crate::system::stream::Extent;

const FORMAT: u32 = 1;
const LABEL_NAME: &str = "part.json";
/// How many bytes of data one checksum covers.
pub(super) const PAGE: u64 = 4096;
/// The size of one checksum.
pub(super) const CHECKSUM: u64 = 4;
/// Where a part's data starts: after the label's header, the label, and its own header.
pub(super) const DATA: u64 = 3 * BLOCK;
/// Parts are numbered with three digits.
pub(super) const MAX_PARTS: u64 = 999;
/// The size of a part that holds one block of data.
pub const SMALLEST_PART: u64 = 8 * BLOCK;
/// Larger than any medium, and small enough that sums of sizes cannot overflow.
const LARGEST: u64 = 1 << 60;

/// Says which part of which bundle a file is.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Label {
    format: u32,
    pub bundle: Digest,
    /// Counted from 1.
    pub part: u64,
    pub parts: u64,
    /// The size of the whole bundle.
    pub size: u64,
    /// The size of the data in each part but the last.
    pub data_size: u64,
}

/// The one field that every later format keeps.
#[derive(Deserialize)]
struct Versioned {
    format: u32,
}

impl Label {
    /// The first label of a bundle of `size` bytes, in parts of at most `limit` bytes.
    pub fn first(bundle: Digest, size: u64, limit: u64) -> Result<Self> {
        let limit = limit.clamp(SMALLEST_PART, LARGEST);
        let room = limit - (DATA + BLOCK + END.len() as u64);
        let data_size = (room - table_size(room).next_multiple_of(BLOCK)) / BLOCK * BLOCK;
        let data_size = data_size.min(size);
        let parts = size.div_ceil(data_size);
        if parts > MAX_PARTS {
            let message = format!("this would take {parts} parts, and the most is {MAX_PARTS}");
            return Err(Problem::error(Code::TooLarge, message).fix("give --split a larger size"));
        }
        Ok(Self { format: FORMAT, bundle, part: 1, parts, size, data_size })
    }

    /// `None` for a file that does not start as a part does.
    pub fn read(file: &Extent) -> Result<Option<Self>> {
        if !file.part(0, BLOCK).read()?.starts_with(format!("{LABEL_NAME}\0").as_bytes()) {
            return Ok(None);
        }
        if file.size < DATA {
            return Err(damaged(format_args!("cut short, at {} bytes", file.size)));
        }
        let block = file.part(BLOCK, BLOCK).read()?;
        let text = block.split(|byte| *byte == 0).next().unwrap_or_default();
        if serde_json::from_slice::<Versioned>(text).is_ok_and(|label| label.format > FORMAT) {
            return Err(Problem::error(Code::NewerFormat, "a newer Linkspan split this bundle")
                .fix("upgrade Linkspan on this side"));
        }
        let label = serde_json::from_slice::<Self>(text).ok().filter(Self::is_consistent);
        let label = label.ok_or_else(|| damaged("damaged: its label cannot be read"))?;
        label.check_frame(file).map(|()| Some(label))
    }

    fn is_consistent(&self) -> bool {
        self.size <= LARGEST
            && (1..=self.size).contains(&self.data_size)
            && self.parts == self.size.div_ceil(self.data_size)
            && self.parts <= MAX_PARTS
            && (1..=self.parts).contains(&self.part)
    }

    fn check_frame(&self, file: &Extent) -> Result<()> {
        let (found, expected) = (file.size, self.file_size());
        if found < expected {
            return Err(damaged(format_args!("cut short, at {found} of {expected} bytes")));
        }
        if found > expected {
            return Err(damaged(format_args!("damaged: it has {found} bytes, not {expected}"))
                .fix("copy it again; parts are read where they lie, and must not be joined"));
        }
        for (offset, bytes) in self.frame()? {
            if file.part(offset, bytes.len() as u64).read()? != bytes {
                return Err(damaged(format_args!("damaged near byte {offset}")));
            }
        }
        Ok(())
    }

    /// All bytes of the part but the data and its checksums, in runs with their offsets.
    pub fn frame(&self) -> Result<[(u64, Vec<u8>); 3]> {
        let (label, length) = (json::compact(self), self.length());
        let mut front = header(LABEL_NAME, label.len() as u64)?.as_bytes().to_vec();
        front.extend(&label);
        front.resize(2 * BLOCK as usize, 0);
        front.extend(header("data", length)?.as_bytes());
        let mut middle = header("crc32", table_size(length))?.as_bytes().to_vec();
        middle.extend(checksums(&label));
        let end = DATA + length + BLOCK + table_size(length);
        let padding = vec![0; (self.file_size() - end) as usize];
        Ok([(0, front), (DATA + length, middle), (end, padding)])
    }

    /// The labels of all the bundle's parts.
    pub fn all(self) -> impl Iterator<Item = Self> {
        (1..=self.parts).map(move |part| self.of_part(part))
    }

    /// The label of another part of the same bundle.
    pub fn of_part(self, part: u64) -> Self {
        Self { part, ..self }
    }

    /// The size of this part's data.
    pub fn length(&self) -> u64 {
        self.data_size.min(self.size - (self.part - 1) * self.data_size)
    }

    pub fn file_size(&self) -> u64 {
        let table = table_size(self.length()).next_multiple_of(BLOCK);
        DATA + self.length() + BLOCK + table + END.len() as u64
    }

    /// Where in the file the checksum is of the page that starts `start` bytes into the data.
    pub fn checksum_offset(&self, start: u64) -> u64 {
        DATA + self.length() + BLOCK + CHECKSUM + start / PAGE * CHECKSUM
    }
}

/// The size of the member `crc32`, for `length` bytes of data.
fn table_size(length: u64) -> u64 {
    CHECKSUM + length.div_ceil(PAGE) * CHECKSUM
}

/// The checksum of each page of `bytes`.
pub(super) fn checksums(bytes: &[u8]) -> Vec<u8> {
    bytes.chunks(PAGE as usize).flat_map(checksum).collect()
}

pub(super) fn checksum(page: &[u8]) -> [u8; CHECKSUM as usize] {
    crc32fast::hash(page).to_be_bytes()
}

/// Where a part of the bundle named `whole` is written.
pub fn part_path(whole: &Path, part: u64) -> PathBuf {
    whole.with_added_extension(format!("part{part:03}"))
}

/// Where the part at `path` is kept while its bundle is being replaced.
pub(super) fn backup_path(path: &Path) -> PathBuf {
    path.with_added_extension("linkspan-old")
}

/// The path of another part, given that of part `own`. `None` if that name has lost its number.
pub(super) fn sibling(path: &Path, own: u64, other: u64) -> Option<PathBuf> {
    let stem = path.as_os_str().as_bytes().strip_suffix(format!("{own:03}").as_bytes())?;
    let mut sibling = OsStr::from_bytes(stem).to_owned();
    sibling.push(format!("{other:03}"));
    Some(sibling.into())
}

/// The files that are named as parts of `whole` after the first `kept`, and start as parts do.
pub(super) fn later_parts(whole: &Path, kept: u64) -> Vec<PathBuf> {
    let is_part = |path: &PathBuf| {
        let file = std::fs::File::open(path).and_then(Extent::whole);
        file.is_ok_and(|file| !matches!(Label::read(&file), Ok(None)))
    };
    let paths = (kept + 1..=MAX_PARTS).map(|part| part_path(whole, part));
    paths.filter(|path| path.is_file()).filter(is_part).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_parts_hold_the_whole_bundle_and_none_is_over_the_limit() {
        let small = (SMALLEST_PART..600_000).step_by(509);
        for limit in small.chain([700_000_000, u32::MAX.into(), 1 << 40]) {
            let size = (limit * 7 / 2).next_multiple_of(BLOCK);
            let first = Label::first(Digest::of(""), size, limit).unwrap();
            assert!(first.all().all(|label| label.is_consistent() && label.file_size() <= limit));
            assert_eq!(first.all().map(|label| label.length()).sum::<u64>(), size);
        }
    }
}
