//! The one routine that moves artifacts from a store to a registry, a folder or a bundle.

use std::collections::HashMap;
use std::ops::Add;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::{ready, try_join_all};
use futures_util::{StreamExt, stream};
use tokio::sync::{OnceCell, Semaphore};
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use super::plan::Plan;
use crate::error::Result;
use crate::model::Digest;
use crate::oci::Repository;
use crate::store::artifact::{self, Sent};
use crate::store::push::{Blob, BlobReader, Phase, Progress, Push, TaggedManifest, WriteMode};
use crate::store::{CONCURRENCY, Fetch};

/// A small write is mostly a wait for the registry's disk, so many can be under way.
const SMALL_AT_ONCE: usize = 32;
/// The blobs of an artifact that took longer are looked for again, whatever the registry checks.
const SLOW: Duration = Duration::from_secs(60);

impl Plan {
    /// What [`Progress`] adds up to.
    pub fn work(&self) -> u64 {
        let manifests = self.manifests.iter().map(|tagged| tagged.descriptor.size);
        self.blobs.iter().map(|blob| blob.size).chain(manifests).sum()
    }
}

/// Sends the manifests phase by phase, so the index comes last. Each follows its own blobs at once,
/// since a registry may collect a blob that no manifest names.
pub async fn copy(
    plan: &Plan,
    store: &dyn Fetch,
    target: &dyn Push,
    progress: Arc<dyn Progress>,
) -> Result<Sent> {
    let uploads = plan.blobs.iter().map(|blob| {
        ((blob.repository.clone(), blob.digest), Upload { blob, was_sent: OnceCell::new() })
    });
    let copier = Copier {
        store: &plan.referrers.beside(store),
        target,
        progress,
        uploads: uploads.collect(),
        large: Semaphore::new(CONCURRENCY),
        small: Semaphore::new(SMALL_AT_ONCE),
        failed: CancellationToken::new(),
    };
    let mut resent = Sent::default();
    for phase in plan.manifests.chunk_by(|a, b| a.phase == b.phase) {
        resent = resent + copier.phase(phase).await?;
    }
    let sent = copier.uploads.values().filter(|upload| upload.was_sent.get() == Some(&true));
    Ok(sent.map(|upload| Sent::one(upload.blob)).fold(resent, Add::add))
}

/// A planned blob, which is put once however many manifests name it.
struct Upload<'a> {
    blob: &'a Blob,
    was_sent: OnceCell<bool>,
}

struct Copier<'a> {
    store: &'a dyn Fetch,
    target: &'a dyn Push,
    progress: Arc<dyn Progress>,
    uploads: HashMap<(Repository, Digest), Upload<'a>>,
    large: Semaphore,
    small: Semaphore,
    failed: CancellationToken,
}

impl Copier<'_> {
    /// A failure breaks uploads off, but waits for the manifests that are on their way, so that
    /// none of them can land after a push has freed its lock.
    async fn phase(&self, manifests: &[TaggedManifest]) -> Result<Sent> {
        let mut artifacts = stream::iter(manifests)
            .take_while(|_| ready(!self.failed.is_cancelled()))
            .map(|tagged| self.artifact(tagged))
            .buffer_unordered(SMALL_AT_ONCE);
        let mut resent: Result<Sent> = Ok(Sent::default());
        while let Some(outcome) = artifacts.next().await {
            if outcome.is_err() {
                self.failed.cancel();
            }
            resent = resent.and_then(|all| Ok(all + outcome?));
        }
        resent
    }

    /// Gives the blobs that had vanished and were sent again.
    async fn artifact(&self, tagged: &TaggedManifest) -> Result<Sent> {
        let start = Instant::now();
        let Some(any_sent) = self.failed.run_until_cancelled(self.blobs(tagged)).await else {
            return Ok(Sent::default());
        };
        // A store that lacked one of the blobs cannot have the manifest.
        let mode = if any_sent? { WriteMode::Always } else { WriteMode::UnlessPresent };
        let mut resent = artifact::put_manifest(tagged, mode, self.store, self.target).await?;
        if tagged.phase != Phase::RetentionTags && tagged.is_checked && start.elapsed() > SLOW {
            resent = resent + artifact::send_missing_blobs(tagged, self.store, self.target).await?;
        }
        self.progress.advance(tagged.descriptor.size);
        Ok(resent)
    }

    /// Says whether any was sent. The large ones go first, so that the others do not lie waiting.
    async fn blobs(&self, tagged: &TaggedManifest) -> Result<bool> {
        let planned =
            tagged.blobs.iter().filter_map(|blob| self.upload(&tagged.repository, blob.0));
        let (large, small): (Vec<&Upload<'_>>, Vec<&Upload<'_>>) =
            planned.partition(|upload| upload.blob.is_large());
        let mut any_sent = false;
        for uploads in [large, small] {
            let puts = uploads.into_iter().map(|upload| self.put_after_home(upload));
            any_sent |= try_join_all(puts).await?.contains(&true);
        }
        Ok(any_sent)
    }

    fn upload(&self, repository: &Repository, digest: Digest) -> Option<&Upload<'_>> {
        self.uploads.get(&(repository.clone(), digest))
    }

    /// A repeat waits for the blob's first repository, from which a registry can mount it.
    async fn put_after_home(&self, upload: &Upload<'_>) -> Result<bool> {
        let Blob { also_in, digest, .. } = upload.blob;
        if let Some(home) = also_in.as_ref().and_then(|home| self.upload(home, *digest)) {
            self.put(home).await?;
        }
        self.put(upload).await
    }

    async fn put(&self, Upload { blob, was_sent }: &Upload<'_>) -> Result<bool> {
        let put = || async {
            let _slot = if blob.is_large() { &self.large } else { &self.small }.acquire().await;
            let reader = BlobReader::new(self.store, blob, self.progress.clone());
            let sent = self.target.put_blob(blob, &reader).await?;
            reader.finish();
            Ok(sent)
        };
        was_sent.get_or_try_init(put).await.copied()
    }
}
