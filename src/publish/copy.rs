//! The one routine that moves artifacts from a store to a registry, a folder or a bundle.

use std::collections::HashSet;
use std::sync::Arc;

use futures_util::{StreamExt, TryStreamExt, stream};

use super::plan::Plan;
use crate::error::Failure;
use crate::oci::Repository;
use crate::store::sink::{Blob, BlobReader, Progress, Sink};
use crate::store::{CONCURRENCY, Store};

/// A small write is mostly a wait for the registry's disk, so many can be under way.
const SMALL_AT_ONCE: usize = 32;

/// The blobs that a copy really sent.
#[derive(Default)]
pub struct Sent {
    pub blobs: usize,
    pub bytes: u64,
}

impl Plan {
    /// What [`Progress`] adds up to.
    pub fn work(&self) -> u64 {
        let manifests = self.manifests.iter().map(|tagged| tagged.descriptor.size);
        self.blobs.iter().map(|blob| blob.size).chain(manifests).sum()
    }
}

/// Sends the blobs, then the manifests phase by phase, so the index comes last.
pub async fn copy(
    plan: &Plan,
    store: &dyn Store,
    sink: &dyn Sink,
    progress: Arc<dyn Progress>,
) -> Result<Sent, Failure> {
    let mut sent = Sent::default();
    let mut touched: HashSet<&Repository> = HashSet::new();
    // Repeats go second, when a registry can mount them from their first repository.
    for (repeats, large) in [(false, true), (false, false), (true, true), (true, false)] {
        let is_due = |blob: &&Blob| blob.also_in.is_some() == repeats && blob.is_large() == large;
        let blobs = plan.blobs.iter().filter(is_due);
        let mut puts = stream::iter(blobs)
            .map(|blob| put_blob(blob, store, sink, progress.clone()))
            .buffer_unordered(if large { CONCURRENCY } else { SMALL_AT_ONCE });
        while let Some(put) = puts.try_next().await? {
            if let Some(blob) = put {
                (sent.blobs, sent.bytes) = (sent.blobs + 1, sent.bytes + blob.size);
                touched.insert(&blob.repository);
            }
        }
    }
    for phase in plan.manifests.chunk_by(|a, b| a.phase == b.phase) {
        let (touched, progress) = (&touched, &progress);
        let puts = stream::iter(phase).map(Ok).try_for_each_concurrent(
            SMALL_AT_ONCE,
            |tagged| async move {
                sink.put_manifest(tagged, touched.contains(&tagged.repository)).await?;
                progress.advance(tagged.descriptor.size);
                Ok::<(), Failure>(())
            },
        );
        puts.await?;
    }
    Ok(sent)
}

async fn put_blob<'a>(
    blob: &'a Blob,
    store: &dyn Store,
    sink: &dyn Sink,
    progress: Arc<dyn Progress>,
) -> Result<Option<&'a Blob>, Failure> {
    let reader = BlobReader::new(store, blob, progress);
    let sent = sink.put_blob(blob, &reader).await?;
    reader.finish();
    Ok(sent.then_some(blob))
}
