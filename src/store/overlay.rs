//! Reads content from one store, and borrows from another what that one already has.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use async_trait::async_trait;
use bytes::Bytes;

use super::Fetch;
use crate::error::Result;
use crate::model::Digest;
use crate::oci::Repository;
use crate::system::stream::ByteStream;

/// Manifests come from `local` where it has a good copy, which spares requests. Blobs come from it
/// where `source` lacks them, which completes a delta.
pub struct Overlay {
    pub source: Arc<dyn Fetch>,
    pub local: Arc<dyn Fetch>,
}

#[async_trait]
impl Fetch for Overlay {
    async fn open_blob(&self, repository: &Repository, digest: Digest) -> Result<ByteStream> {
        match self.source.open_blob(repository, digest).await {
            Err(problem) => self.local.open_blob(repository, digest).await.map_err(|_| problem),
            bytes => bytes,
        }
    }

    async fn open_range(
        &self,
        repository: &Repository,
        digest: Digest,
        range: Range<u64>,
    ) -> Result<ByteStream> {
        match self.source.open_range(repository, digest, range.clone()).await {
            Err(problem) => self.local.open_range(repository, digest, range).await.or(Err(problem)),
            bytes => bytes,
        }
    }

    async fn open_manifest(&self, repository: &Repository, digest: Digest) -> Result<Bytes> {
        match self.local.manifest(repository, digest).await {
            Ok(stored) => Ok(stored.bytes),
            Err(_) => self.source.open_manifest(repository, digest).await,
        }
    }
}

impl fmt::Display for Overlay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.source.fmt(f)
    }
}
