//! Blobs that are on their way into a store.

use std::collections::BTreeMap;
use std::fmt;
use std::fs::File;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use async_trait::async_trait;
use bytes::Bytes;
use futures_util::{StreamExt, stream};

use crate::error::{AtPath, Result};
use crate::model::Digest;
use crate::oci::{Manifest, Repository};
use crate::store::{Store, absent};
use crate::system::stream::{ByteStream, Extent};

/// Always has the empty config.
pub struct Staged(Mutex<BTreeMap<Digest, StagedBlob>>);

#[derive(Clone)]
pub(super) enum StagedBlob {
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

    pub(super) fn get(&self, digest: Digest) -> Result<StagedBlob> {
        self.blobs().get(&digest).cloned().ok_or_else(|| absent(digest))
    }
}

#[async_trait]
impl Store for Staged {
    async fn head(&self) -> Result<Option<Digest>> {
        Ok(None)
    }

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
