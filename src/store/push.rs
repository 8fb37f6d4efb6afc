//! Writes to a store, and describes the blobs and manifests that are to be written.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use async_trait::async_trait;
use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt};

use super::{Fetch, StoredManifest};
use crate::error::Result;
use crate::model::Digest;
use crate::oci::media::{self, annotation};
use crate::oci::{Descriptor, Repository, Tag};
use crate::system::stream::ByteStream;

/// Where a copy goes.
#[async_trait]
pub trait Push: Sync {
    /// Says whether the bytes were sent. They are not if the store has them already.
    async fn put_blob(&self, blob: &Blob, reader: &BlobReader<'_>) -> Result<bool>;

    /// Whether a blob is not there. Only a registry loses what it has been sent.
    async fn lacks(&self, _: &Blob) -> Result<bool> {
        Ok(false)
    }

    async fn put_manifest(&self, tagged: &TaggedManifest, mode: WriteMode) -> Result<()>;
}

/// How a registry is sent a manifest. The other stores write it in the same way each time.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum WriteMode {
    /// Checks first whether the tag is on it, as it may be after a copy that was broken off.
    UnlessPresent,
    /// Skips that check.
    Always,
    /// Skips the check and does not retry, for a write that must not take effect twice.
    Once,
}

/// Told of each step, for a progress bar.
pub trait Progress: Send + Sync {
    fn advance(&self, bytes: u64);
}

pub struct Unwatched;

impl Progress for Unwatched {
    fn advance(&self, _: u64) {}
}

/// Gives a store a blob's verified bytes, as often as it needs them.
pub struct BlobReader<'a> {
    store: &'a dyn Fetch,
    blob: &'a Blob,
    meter: Arc<Meter>,
    /// The file that the bytes are in, if this process has just computed their digest.
    verified_file: Option<PathBuf>,
}

/// Counts a blob's bytes once, however often it is started again.
struct Meter {
    progress: Arc<dyn Progress>,
    counted: AtomicU64,
}

impl Meter {
    fn reach(&self, position: u64) {
        let before = self.counted.fetch_max(position, Ordering::Relaxed);
        self.progress.advance(position.saturating_sub(before));
    }
}

impl<'a> BlobReader<'a> {
    pub fn new(store: &'a dyn Fetch, blob: &'a Blob, progress: Arc<dyn Progress>) -> Self {
        Self {
            store,
            blob,
            meter: Arc::new(Meter { progress, counted: 0.into() }),
            verified_file: None,
        }
    }

    /// Spares hashing a file again. A registry checks its digest once more anyway.
    pub(super) fn with_verified_file(self, file: Option<PathBuf>) -> Self {
        Self { verified_file: file, ..self }
    }

    /// A file that a folder can link to, in place of reading the bytes.
    pub(super) fn verified_file(&self) -> Option<&Path> {
        self.verified_file.as_deref()
    }

    /// Counts the whole blob as done, whether or not it was read.
    pub fn finish(self) {
        self.meter.reach(self.blob.size);
    }

    pub async fn open(&self) -> Result<ByteStream> {
        let Blob { repository, digest, size, .. } = self.blob;
        let bytes = match self.verified_file.is_some() {
            true => self.store.open_blob(repository, *digest).await?,
            false => self.store.blob(repository, *digest, *size).await?,
        };
        let (meter, mut position) = (self.meter.clone(), 0);
        let metered = bytes.map_ok(move |chunk| {
            position += chunk.len() as u64;
            meter.reach(position);
            chunk
        });
        Ok(metered.boxed())
    }
}

/// The steps of publishing. Each ends before the next starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    /// `was-` tags, on manifests that are about to lose their own.
    RetentionTags,
    /// The manifests below an image index, by how many levels are below them in turn.
    Children(u8),
    /// The tags of versions that are new.
    Versions,
    /// The tags that readers may be following: `entry`, `latest`, and those of changed versions.
    Entries,
    /// The index's signatures and other referrers, so that no reader finds it without them.
    Referrers,
    /// The list of those referrers, for a registry that keeps none by itself.
    ReferrerList,
    /// The one write that publishes.
    Index,
}

impl Phase {
    pub fn is_for_referrers(self) -> bool {
        matches!(self, Self::Referrers | Self::ReferrerList)
    }
}

pub struct Blob {
    pub repository: Repository,
    pub digest: Digest,
    pub size: u64,
    /// Another repository of the destination that has these bytes by the time they are due.
    pub also_in: Option<Repository>,
}

impl Blob {
    /// Whether it is too large to hold in memory, or to send again without asking first.
    pub fn is_large(&self) -> bool {
        self.size >= 1 << 20
    }
}

pub struct TaggedManifest {
    pub phase: Phase,
    pub repository: Repository,
    pub tag: Tag,
    pub descriptor: Descriptor,
    pub bytes: Bytes,
    /// The digest and size of its config and its layers.
    pub blobs: Vec<(Digest, u64)>,
    /// Whether registries refuse it while a blob is missing. Zot checks none under a config type
    /// that it does not know, such as a stack's.
    pub is_checked: bool,
}

impl TaggedManifest {
    pub fn new(phase: Phase, repository: &Repository, tag: Tag, stored: &StoredManifest) -> Self {
        let (descriptor, bytes) = (stored.descriptor(), stored.bytes.clone());
        let mut blobs: Vec<(Digest, u64)> =
            stored.manifest.blobs().map(|blob| (blob.digest, blob.size)).collect();
        blobs.sort_unstable();
        blobs.dedup();
        let is_checked =
            stored.manifest.config.as_ref().is_none_or(|config| config.media_type == media::EMPTY);
        Self { phase, repository: repository.clone(), tag, descriptor, bytes, blobs, is_checked }
    }

    /// Its line in an OCI layout.
    pub fn reference(&self) -> Descriptor {
        reference(&self.repository, &self.tag, self.descriptor.clone())
    }
}

pub fn reference(repository: &Repository, tag: &Tag, manifest: Descriptor) -> Descriptor {
    manifest.annotated(annotation::REFERENCE, format!("{repository}:{tag}"))
}
