//! A bundle: a build folder in one plain tar, which may be split into parts and is read in place.

mod contents;
mod inventory;
mod label;
mod medium;
mod open_files;
mod parts;
mod pipe;
mod read;
mod replace;
mod write;

use std::collections::HashMap;
use std::fmt;
use std::path::{Path, PathBuf};

use async_trait::async_trait;
pub use contents::Contents;
pub use label::{SMALLEST_PART, part_path};
pub use parts::fingerprint;
pub use pipe::Pipe;
use read::{Span, Tar};
pub use write::{BundleWriter, Written};

use super::{Fetch, layout};
use crate::archive::tar_header;
use crate::error::limits::{self, Limit};
use crate::error::{AtPath, Code, Problem, Result};
use crate::model::Digest;
use crate::oci::media::annotation;
use crate::oci::{Descriptor, Manifest, Repository, Tag};
use crate::store::Tags;
use crate::system::disk::Stamp;
use crate::system::stream::ByteStream;

/// The size of a tar's headers, and the unit of its padding.
const BLOCK: u64 = 512;
/// Two empty blocks end a tar.
const END: [u8; 2 * BLOCK as usize] = [0; _];

pub struct Bundle {
    path: PathBuf,
    tar: Tar,
    blobs: HashMap<Digest, Span>,
    references: Manifest,
}

fn header(name: &str, size: u64) -> Result<tar::Header> {
    let mut header = tar_header(tar::EntryType::Regular, false, size);
    header.set_path(name)?;
    header.set_cksum();
    Ok(header)
}

fn damaged(cause: impl fmt::Display) -> Problem {
    Problem::error(Code::BadBundle, cause.to_string())
        .fix("copy the bundle again, or make a new one with `linkspan bundle`")
}

/// The refusal to use a delta where all of a source is needed.
pub fn incomplete(delta: &dyn Fetch) -> Problem {
    Problem::error(Code::Delta, format!("{delta} is a delta, which lacks what earlier bundles held"))
        .fix("push it to the registry, or pull it into the build folder, that has the rest, and use that")
}

impl Bundle {
    /// Reads the tar's headers, and none of its blobs. For a split bundle, `path` is the first part.
    pub fn open(path: &Path) -> Result<Self> {
        let before = Stamp::of(path);
        match Self::read_headers(path) {
            // A writer replaced the bundle after its first part had been read.
            Err(_) if Stamp::of(path) != before => Self::read_headers(path),
            opened => opened,
        }
    }

    fn read_headers(path: &Path) -> Result<Self> {
        let tar = Tar::open(path).at(path)?;
        let mut members: HashMap<String, Span> = tar.members().at(path)?.into_iter().collect();
        let mut read = |name: &str, limit: Limit| -> Result<bytes::Bytes> {
            let member = members
                .remove(name)
                .ok_or_else(|| damaged(format!("not a bundle: it has no {name}")))?;
            limit.check(member.size)?;
            tar.read(member)
        };
        let references =
            Manifest::parse_list(&read(layout::REFERENCES, limits::INDEX).at(path)?).at(path)?;
        let index = Digest::of(read(layout::INDEX, limits::INDEX).at(path)?);
        let blob = |(name, span): (String, Span)| {
            let hex = name.strip_prefix(layout::BLOBS)?.strip_prefix('/')?;
            Some((Digest::from_hex(hex).ok()?, span))
        };
        let blobs: HashMap<Digest, Span> = members.into_iter().filter_map(blob).collect();
        if !blobs.contains_key(&index) {
            return Err(damaged("its index.json was altered").in_file(path));
        }
        Ok(Self { path: path.to_owned(), tar, blobs, references })
    }

    /// The manifests that the bundle names.
    pub fn listed(&self) -> &[Descriptor] {
        &self.references.manifests
    }

    pub fn has_blob(&self, digest: Digest) -> bool {
        self.blobs.contains_key(&digest)
    }

    /// For a delta, the digest of the `index.json` whose content it leaves out.
    pub fn since(&self) -> Result<Option<Digest>> {
        let since = self.references.annotations.get(annotation::SINCE);
        since.map(|digest| digest.parse()).transpose().at(&self.path)
    }

    /// Whether it leaves out what its destination has.
    pub fn is_delta(&self) -> bool {
        self.references.annotations.contains_key(annotation::SINCE)
    }

    pub fn is_split(&self) -> bool {
        matches!(self.tar, Tar::Split(_))
    }
}

#[async_trait]
impl Tags for Bundle {
    async fn resolve(&self, repository: &Repository, tag: &Tag) -> Result<Option<Digest>> {
        Ok(layout::tagged(&self.references, repository, tag))
    }
}

#[async_trait]
impl Fetch for Bundle {
    async fn open_blob(&self, _: &Repository, digest: Digest) -> Result<ByteStream> {
        Ok(self.tar.stream(*self.blobs.get(&digest).ok_or_else(|| super::absent(digest))?))
    }

    async fn open_range(
        &self,
        _: &Repository,
        digest: Digest,
        range: std::ops::Range<u64>,
    ) -> Result<ByteStream> {
        let blob = self.blobs.get(&digest).ok_or_else(|| super::absent(digest))?;
        let (start, end) = (range.start.min(blob.size), range.end.min(blob.size));
        Ok(self.tar.stream(Span { offset: blob.offset + start, size: end.saturating_sub(start) }))
    }
}

impl fmt::Display for Bundle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.path.display().fmt(f)
    }
}
