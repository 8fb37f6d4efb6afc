//! A bundle: a build folder in one plain tar, which is read in place.

mod write;

use std::collections::HashMap;
use std::fmt;
use std::fs::File;
use std::path::{Path, PathBuf};

use async_trait::async_trait;

use super::{Store, layout};
use crate::error::limits::{self, Limit};
use crate::error::{AtPath, Code, Failure, Problem, Result};
use crate::model::Digest;
use crate::oci::media::annotation;
use crate::oci::{Manifest, Repository, Tag};
use crate::system::stream::{ByteStream, Extent};
pub use write::BundleWriter;

/// The size of a tar's headers, and the unit of its padding.
const BLOCK: u64 = 512;

pub struct Bundle {
    path: PathBuf,
    blobs: HashMap<Digest, Extent>,
    references: Manifest,
}

fn damaged(cause: impl fmt::Display) -> Problem {
    Problem::error(Code::BadBundle, cause.to_string())
        .fix("copy the bundle again, or make a new one with `linkspan bundle`")
}

/// The refusal to use a delta where all of a source is needed.
pub fn incomplete(delta: &dyn Store) -> Problem {
    Problem::error(Code::Delta, format!("{delta} is a delta, which lacks what earlier bundles held"))
        .fix("push it to the registry, or pull it into the build folder, that has the rest, and use that")
}

impl Bundle {
    /// Reads the tar's headers, and none of its blobs.
    pub fn open(path: &Path) -> Result<Self> {
        let mut members = members(path).at(path)?;
        let mut read = |name: &str, limit: Limit| -> Result<bytes::Bytes> {
            let member = members
                .remove(name)
                .ok_or_else(|| damaged(format!("not a bundle: it has no {name}")))?;
            limit.check(member.size)?;
            Ok(member.read()?)
        };
        let references =
            Manifest::parse_list(&read(layout::REFERENCES, limits::INDEX).at(path)?).at(path)?;
        let index = Digest::of(read(layout::INDEX, limits::INDEX).at(path)?);
        let blob = |(name, extent): (String, Extent)| {
            let hex = name.strip_prefix(layout::BLOBS)?.strip_prefix('/')?;
            Some((Digest::from_hex(hex).ok()?, extent))
        };
        let blobs: HashMap<Digest, Extent> = members.into_iter().filter_map(blob).collect();
        if !blobs.contains_key(&index) {
            return Err(damaged("its index.json was altered").in_file(path));
        }
        Ok(Self { path: path.to_owned(), blobs, references })
    }
}

fn members(path: &Path) -> Result<HashMap<String, Extent>> {
    let whole = Extent::whole(File::open(path)?)?;
    if whole.part(0, 2).read()? == b"\x1f\x8b".as_slice() {
        return Err(
            damaged("a bundle is read in place, so it cannot be compressed").fix("gunzip it first")
        );
    }
    let cut = || damaged(format_args!("the bundle is cut short, at {} bytes", whole.size));
    let mut members: HashMap<String, Extent> = HashMap::new();
    let mut end: u64 = 0;
    for member in tar::Archive::new(&*whole.file).entries_with_seek()?.raw(true) {
        let member = member.map_err(|_| match end {
            0 => damaged("not a bundle, a build folder or a tree"),
            _ if end + BLOCK > whole.size => cut(),
            _ => {
                damaged(format_args!("the bundle was altered: the header at byte {end} is damaged"))
            }
        })?;
        end = member
            .raw_file_position()
            .saturating_add(member.size())
            .min(whole.size)
            .next_multiple_of(BLOCK);
        let name =
            String::from_utf8_lossy(&member.path_bytes()).trim_start_matches("./").to_owned();
        members.insert(name, whole.part(member.raw_file_position(), member.size()));
    }
    // Two empty blocks end a tar.
    if end + 2 * BLOCK > whole.size { Err(cut()) } else { Ok(members) }
}

#[async_trait]
impl Store for Bundle {
    async fn head(&self) -> Result<Option<Digest>, Failure> {
        Ok(layout::head(&self.references))
    }

    async fn open_blob(&self, _: &Repository, digest: Digest) -> Result<ByteStream, Failure> {
        Ok(self.blobs.get(&digest).ok_or_else(|| super::absent(digest))?.clone().stream())
    }

    async fn open_range(
        &self,
        _: &Repository,
        digest: Digest,
        range: std::ops::Range<u64>,
    ) -> Result<ByteStream, Failure> {
        Ok(self.blobs.get(&digest).ok_or_else(|| super::absent(digest))?.stream_range(range))
    }

    async fn has_tag(
        &self,
        repository: &Repository,
        tag: &Tag,
        digest: Digest,
    ) -> Result<bool, Failure> {
        Ok(layout::tagged(&self.references, repository, tag) == Some(digest))
    }

    fn is_delta(&self) -> bool {
        self.references.annotations.contains_key(annotation::SINCE)
    }
}

impl fmt::Display for Bundle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.path.display().fmt(f)
    }
}
