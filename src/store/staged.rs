//! Holds blobs that were made here, until they have been pushed to a store.

use std::collections::BTreeMap;
use std::fmt;
use std::fs::File;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use async_trait::async_trait;
use bytes::Bytes;
use futures_util::{StreamExt, stream};

use super::push::{Blob, BlobReader, TaggedManifest, Unwatched, WriteMode};
use super::{Fetch, Push, absent, artifact};
use crate::error::{AtPath, Result};
use crate::model::Digest;
use crate::oci::{Manifest, Repository};
use crate::system::stream::{ByteStream, Extent};

/// Always has the empty config.
pub struct Staged(Mutex<BTreeMap<Digest, StagedBlob>>);

#[derive(Clone)]
enum StagedBlob {
    Memory(Bytes),
    File(PathBuf),
}

impl Default for Staged {
    fn default() -> Self {
        let staged = Self(Mutex::default());
        staged.put_bytes(Digest::of(Manifest::EMPTY_CONFIG), Manifest::EMPTY_CONFIG);
        staged
    }
}

impl Staged {
    fn blobs(&self) -> MutexGuard<'_, BTreeMap<Digest, StagedBlob>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn put_bytes(&self, digest: Digest, bytes: &[u8]) {
        self.blobs().insert(digest, StagedBlob::Memory(Bytes::copy_from_slice(bytes)));
    }

    /// The file is known to have this digest, and outlives `self`.
    pub fn put_file(&self, digest: Digest, path: PathBuf) {
        self.blobs().insert(digest, StagedBlob::File(path));
    }

    /// Pushes the blobs of a manifest, and then the manifest.
    pub async fn push(&self, tagged: &TaggedManifest, target: &dyn Push) -> Result<()> {
        for &(digest, size) in &tagged.blobs {
            let file = match self.get(digest)? {
                StagedBlob::File(path) => Some(path),
                StagedBlob::Memory(_) => None,
            };
            let blob = Blob { repository: tagged.repository.clone(), digest, size, also_in: None };
            let reader = BlobReader::new(self, &blob, Arc::new(Unwatched)).with_verified_file(file);
            target.put_blob(&blob, &reader).await?;
        }
        // While another replica uploads the same blob, distribution rewrites its link to it in
        // place, and for that moment does not know the blob. This tries again then.
        artifact::put_manifest(tagged, WriteMode::Always, self, target).await.map(drop)
    }

    fn get(&self, digest: Digest) -> Result<StagedBlob> {
        self.blobs().get(&digest).cloned().ok_or_else(|| absent(digest))
    }
}

#[async_trait]
impl Fetch for Staged {
    async fn open_blob(&self, _: &Repository, digest: Digest) -> Result<ByteStream> {
        Ok(match self.get(digest)? {
            StagedBlob::Memory(bytes) => stream::iter([Ok(bytes)]).boxed(),
            StagedBlob::File(path) => File::open(&path).and_then(Extent::whole).at(&path)?.stream(),
        })
    }
}

impl fmt::Display for Staged {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a download")
    }
}
