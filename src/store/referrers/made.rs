//! A store together with the blobs of referrers that were made in memory.

use std::fmt;

use async_trait::async_trait;
use futures_util::StreamExt;

use super::Referrers;
use crate::error::Result;
use crate::model::Digest;
use crate::oci::Repository;
use crate::store::Fetch;
use crate::system::stream::ByteStream;

/// What a copy reads its blobs from.
pub struct WithMade<'a> {
    referrers: &'a Referrers,
    store: &'a dyn Fetch,
}

impl Referrers {
    pub fn beside<'a>(&'a self, store: &'a dyn Fetch) -> WithMade<'a> {
        WithMade { referrers: self, store }
    }
}

#[async_trait]
impl Fetch for WithMade<'_> {
    async fn open_blob(&self, repository: &Repository, digest: Digest) -> Result<ByteStream> {
        match self.referrers.made.get(&digest) {
            Some(bytes) => Ok(futures_util::stream::iter([Ok(bytes.clone())]).boxed()),
            None => self.store.open_blob(repository, digest).await,
        }
    }
}

impl fmt::Display for WithMade<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.store.fmt(f)
    }
}
