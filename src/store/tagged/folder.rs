//! A folder with blobs by digest, and a small file for each tag.
//!
//! An OCI image layout lists all its tags in one file, which processes would have to lock.

use std::fs::{self, File};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::{fmt, io};

use async_trait::async_trait;

use super::staged::StagedBlob;
use super::{Staged, TagStore};
use crate::error::{AtPath, Result};
use crate::model::Digest;
use crate::oci::{Repository, Tag};
use crate::store::sink::TaggedManifest;
use crate::store::{Store, layout};
use crate::system::disk;
use crate::system::stream::ByteStream;

const BLOBS: &str = "blobs/sha256";
const TAGS: &str = "tags";

#[derive(Clone)]
pub struct TagFolder(PathBuf);

impl TagFolder {
    pub fn new(folder: &Path) -> Self {
        Self(folder.to_owned())
    }

    /// Whether `folder` is such a store, and has this repository.
    pub fn has(folder: &Path, repository: &Repository) -> bool {
        Self::new(folder).tags(repository).is_dir()
    }

    fn blob(&self, digest: Digest) -> PathBuf {
        self.0.join(BLOBS).join(digest.hex())
    }

    fn tags(&self, repository: &Repository) -> PathBuf {
        self.0.join(TAGS).join(repository.as_str())
    }

    /// Each file is on the disk before the tag that leads to it.
    fn write(&self, blobs: Vec<(Digest, StagedBlob)>, tag: &Path, manifest: Digest) -> Result<()> {
        for (digest, held) in blobs {
            let path = self.blob(digest);
            match held {
                StagedBlob::Memory(bytes) => disk::write(&path, &bytes)?,
                StagedBlob::File(source) => link_or_copy(&source, &path)?,
            }
            File::open(&path).and_then(|file| file.sync_all()).at(&path)?;
        }
        disk::write(tag, format!("{manifest}\n").as_bytes())
    }
}

fn link_or_copy(source: &Path, path: &Path) -> Result<()> {
    let mut staged = disk::stage_for(path)?;
    if fs::hard_link(source, path).is_ok() {
        return Ok(());
    }
    io::copy(&mut File::open(source).at(source)?, staged.as_file_mut()).at(path)?;
    disk::commit(staged, path)
}

#[async_trait]
impl Store for TagFolder {
    async fn head(&self) -> Result<Option<Digest>> {
        Ok(None)
    }

    async fn open_blob(&self, repository: &Repository, digest: Digest) -> Result<ByteStream> {
        self.open_range(repository, digest, 0..u64::MAX).await
    }

    async fn open_range(
        &self,
        _: &Repository,
        digest: Digest,
        range: Range<u64>,
    ) -> Result<ByteStream> {
        layout::open_blob_file(&self.blob(digest), digest, range)
    }
}

#[async_trait]
impl TagStore for TagFolder {
    async fn tagged(&self, repository: &Repository, tag: &Tag) -> Result<Option<Digest>> {
        let path = self.tags(repository).join(tag.as_str());
        match fs::read_to_string(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            // A power cut can leave a new file empty.
            Ok(text) if text.is_empty() => Ok(None),
            text => Ok(Some(text.at(&path)?.trim().parse().at(&path)?)),
        }
    }

    async fn tags_in(&self, repository: &Repository) -> Result<Vec<Tag>> {
        Ok(disk::names(&self.tags(repository))?
            .iter()
            .filter_map(|name| Tag::parse(name))
            .collect())
    }

    async fn put(&self, tagged: &TaggedManifest, staged: &Staged) -> Result<()> {
        let manifest = tagged.descriptor.digest;
        let mut blobs: Vec<(Digest, StagedBlob)> = Vec::new();
        for (digest, _) in &tagged.blobs {
            blobs.push((*digest, staged.get(*digest)?));
        }
        blobs.push((manifest, StagedBlob::Memory(tagged.bytes.clone())));
        let (folder, tag) = (self.clone(), self.tags(&tagged.repository).join(tagged.tag.as_str()));
        Ok(disk::blocking(move || folder.write(blobs, &tag, manifest)).await?)
    }
}

impl fmt::Display for TagFolder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.display().fmt(f)
    }
}
