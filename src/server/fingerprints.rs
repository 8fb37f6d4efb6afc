//! A quicker check for large blobs that have been read before.
//!
//! Without SHA instructions a core hashes SHA-256 more slowly than a registry sends. So the first
//! read of a blob, checked against its digest, also takes its BLAKE3 hash, and later reads are
//! checked against that, several times as fast and with the same strength.

use futures_util::{StreamExt, TryStreamExt, stream as streams};
use moka::future::Cache;

use crate::error::Failure;
use crate::model::{Digest, File};
use crate::oci::Repository;
use crate::store::Store;
use crate::system::stream::{self, ByteStream};

const MAX_BLOBS: u64 = 10_000;

pub struct Fingerprints(Cache<Digest, blake3::Hash>);

impl Default for Fingerprints {
    fn default() -> Self {
        Self(Cache::new(MAX_BLOBS))
    }
}

impl Fingerprints {
    /// Like `Store::blob`: wrong bytes end in an error before their last chunk.
    pub async fn open(
        &self,
        store: &dyn Store,
        repository: &Repository,
        file: &File,
    ) -> Result<ByteStream, Failure> {
        let File { digest, size, .. } = *file;
        if let Some(known) = self.0.get(&digest).await {
            let bytes = store.open_blob(repository, digest).await?;
            let conclude = move |hasher: blake3::Hasher| match hasher.finalize() == known {
                true => Ok(()),
                false => Err(Failure::corrupt(format!("the content of {digest} was altered"))),
            };
            return Ok(stream::guarded(
                bytes,
                (digest, size),
                |hasher, chunk| {
                    hasher.update(chunk);
                },
                conclude,
            ));
        }
        let step = move |(mut bytes, mut hasher, cache): (
            ByteStream,
            Box<blake3::Hasher>,
            Cache<_, _>,
        )| async move {
            let Some(chunk) = bytes.try_next().await? else { return Ok(None) };
            // A verified stream gives its last chunk only if all was well.
            if hasher.update(&chunk).count() == size {
                cache.insert(digest, hasher.finalize()).await;
            }
            Ok(Some((chunk, (bytes, hasher, cache))))
        };
        let bytes = store.blob(repository, digest, size).await?;
        Ok(streams::try_unfold((bytes, Box::default(), self.0.clone()), step).boxed())
    }
}
