//! A quicker check for large blobs that have been read before.
//!
//! A core hashes SHA-256 more slowly than a registry sends. So the second read of a blob, checked
//! against its digest, also takes its BLAKE3 hash, and later reads are checked against that, faster
//! and with the same strength. The first read pays for one hash alone, since it may be the only one.

use std::sync::{Arc, OnceLock};

use moka::future::Cache;

use crate::error::{Problem, Result};
use crate::model::{Digest, File, Hasher};
use crate::oci::Repository;
use crate::store::Fetch;
use crate::system::stream::{self, ByteStream};

const MAX_BLOBS: u64 = 10_000;

/// Has a slot for each blob that has been opened.
pub struct Fingerprints(Cache<Digest, Arc<OnceLock<blake3::Hash>>>);

impl Default for Fingerprints {
    fn default() -> Self {
        Self(Cache::new(MAX_BLOBS))
    }
}

impl Fingerprints {
    /// Like `Store::blob`: wrong bytes end in an error before their last chunk.
    pub async fn open(
        &self,
        store: &dyn Fetch,
        repository: &Repository,
        file: &File,
    ) -> Result<ByteStream> {
        let File { digest, size, .. } = *file;
        let Some(slot) = self.0.get(&digest).await else {
            self.0.insert(digest, Arc::default()).await;
            return store.blob(repository, digest, size).await;
        };
        let bytes = store.open_blob(repository, digest).await?;
        if let Some(known) = slot.get().copied() {
            let update = |hasher: &mut blake3::Hasher, chunk: &[u8]| {
                hasher.update(chunk);
            };
            let conclude = move |hasher: blake3::Hasher| match hasher.finalize() == known {
                true => Ok(()),
                false => Err(Problem::corrupt(format!("the content of {digest} was altered"))),
            };
            return Ok(stream::guarded(bytes, (digest, size), update, conclude));
        }
        let update = |(sha256, fingerprint): &mut (Hasher, blake3::Hasher), chunk: &[u8]| {
            sha256.update(chunk);
            fingerprint.update(chunk);
        };
        let conclude = move |(sha256, fingerprint): (Hasher, blake3::Hasher)| {
            stream::confirm(sha256.finish(), digest)?;
            slot.get_or_init(|| fingerprint.finalize());
            Ok(())
        };
        Ok(stream::guarded(bytes, (digest, size), update, conclude))
    }
}
