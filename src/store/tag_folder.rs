//! Keeps blobs in a folder by their digests, with a small file for each tag.
//!
//! An OCI image layout lists all its tags in one file, which processes would have to lock.

use std::fs::{self, File};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::{fmt, io};

use async_trait::async_trait;
use bytes::Bytes;

use super::push::{Blob, BlobReader, WriteMode};
use super::{ListTags, Push, Tags};
use crate::error::{AtPath, Result, limits};
use crate::model::Digest;
use crate::oci::{Repository, Tag};
use crate::store::push::TaggedManifest;
use crate::store::{Fetch, layout};
use crate::system::disk;
use crate::system::stream::{self, ByteStream};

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
        Self::new(folder).tag_folder(repository).is_dir()
    }

    fn blob(&self, digest: Digest) -> PathBuf {
        self.0.join(BLOBS).join(digest.hex())
    }

    fn tag_folder(&self, repository: &Repository) -> PathBuf {
        self.0.join(TAGS).join(repository.as_str())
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
impl Fetch for TagFolder {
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
impl Tags for TagFolder {
    async fn resolve(&self, repository: &Repository, tag: &Tag) -> Result<Option<Digest>> {
        let path = self.tag_folder(repository).join(tag.as_str());
        match fs::read_to_string(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            // A power cut can leave a new file empty.
            Ok(text) if text.is_empty() => Ok(None),
            text => Ok(Some(text.at(&path)?.trim().parse().at(&path)?)),
        }
    }
}

#[async_trait]
impl ListTags for TagFolder {
    async fn tags(&self, repository: &Repository) -> Result<Vec<Tag>> {
        Ok(disk::names(&self.tag_folder(repository))?
            .iter()
            .filter_map(|name| Tag::parse(name))
            .collect())
    }
}

#[async_trait]
impl Push for TagFolder {
    async fn put_blob(&self, blob: &Blob, reader: &BlobReader<'_>) -> Result<bool> {
        let path = self.blob(blob.digest);
        match reader.verified_file().map(Path::to_owned) {
            Some(file) => {
                disk::blocking(move || link_or_copy(&file, &path).and_then(|()| sync(&path)))
                    .await?
            }
            None => {
                write_durably(path, stream::collect(reader.open().await?, limits::ARCHIVE).await?)
                    .await?
            }
        }
        Ok(true)
    }

    async fn put_manifest(&self, tagged: &TaggedManifest, _: WriteMode) -> Result<()> {
        let digest = tagged.descriptor.digest;
        write_durably(self.blob(digest), tagged.bytes.clone()).await?;
        let tag = self.tag_folder(&tagged.repository).join(tagged.tag.as_str());
        disk::blocking(move || disk::write(&tag, format!("{digest}\n").as_bytes())).await
    }
}

async fn write_durably(path: PathBuf, bytes: Bytes) -> Result<()> {
    disk::blocking(move || disk::write(&path, &bytes).and_then(|()| sync(&path))).await
}

/// Each blob must be on the disk before the tag that leads to it.
fn sync(path: &Path) -> Result<()> {
    File::open(path).and_then(|file| file.sync_all()).at(path)
}

impl fmt::Display for TagFolder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.display().fmt(f)
    }
}
