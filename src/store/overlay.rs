//! A store that borrows from another what that one already has.

use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;
use bytes::Bytes;

use super::Store;
use crate::error::Result;
use crate::model::Digest;
use crate::oci::{Repository, Tag};
use crate::system::stream::ByteStream;

/// Publishes the index of `source`, and reads manifests from `local` where it has a good copy.
/// That spares requests, and completes a delta.
pub struct Overlay {
    pub source: Arc<dyn Store>,
    pub local: Arc<dyn Store>,
}

#[async_trait]
impl Store for Overlay {
    async fn head(&self) -> Result<Option<Digest>> {
        self.source.head().await
    }

    async fn open_blob(&self, repository: &Repository, digest: Digest) -> Result<ByteStream> {
        match self.source.open_blob(repository, digest).await {
            Err(problem) => self.local.open_blob(repository, digest).await.map_err(|_| problem),
            bytes => bytes,
        }
    }

    async fn open_manifest(&self, repository: &Repository, digest: Digest) -> Result<Bytes> {
        match self.local.manifest(repository, digest).await {
            Ok(stored) => Ok(stored.bytes),
            Err(_) => self.source.open_manifest(repository, digest).await,
        }
    }

    async fn referrer_tag(&self, tag: &Tag) -> Result<Option<Digest>> {
        self.source.referrer_tag(tag).await
    }

    async fn listed_referrers(&self, subject: Digest) -> Result<Vec<Digest>> {
        self.source.listed_referrers(subject).await
    }

    fn is_delta(&self) -> bool {
        self.source.is_delta()
    }
}

impl fmt::Display for Overlay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.source.fmt(f)
    }
}
