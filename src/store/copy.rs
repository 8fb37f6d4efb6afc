//! The one routine that moves artifacts from a store to a registry, a folder or a bundle.

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use async_trait::async_trait;
use futures_util::{StreamExt, TryStreamExt, stream};

use super::plan::{Blob, Plan, Tagged};
use super::{CONCURRENCY, Store};
use crate::artifact::Repository;
use crate::model::Failure;
use crate::stream::ByteStream;

/// A small write is mostly a wait for the registry's disk, so many can be under way.
const SMALL_AT_ONCE: usize = 32;

/// Where a copy goes.
#[async_trait]
pub trait Sink: Sync {
    /// Says whether the bytes were sent; they are not if the sink has them.
    async fn put_blob(&self, blob: &Blob, source: &Feed<'_>) -> Result<bool, Failure>;

    /// `unseen` means that an earlier, broken-off copy cannot have got as far as this manifest.
    async fn put_manifest(&self, tagged: &Tagged, unseen: bool) -> Result<(), Failure>;
}

/// Told of each step, for a progress bar.
pub trait Progress: Send + Sync {
    fn advance(&self, bytes: u64);
}

/// Gives a sink a blob's verified bytes, as often as it needs them.
pub struct Feed<'a> {
    store: &'a dyn Store,
    blob: &'a Blob,
    meter: Arc<Meter>,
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

impl Feed<'_> {
    pub async fn open(&self) -> Result<ByteStream, Failure> {
        let bytes =
            self.store.blob(&self.blob.repository, self.blob.digest, self.blob.size).await?;
        let (meter, mut position) = (self.meter.clone(), 0);
        let metered = bytes.inspect_ok(move |chunk| {
            position += chunk.len() as u64;
            meter.reach(position);
        });
        Ok(metered.boxed())
    }
}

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

/// Sends the blobs, then the manifests wave by wave, so the index comes last.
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
    for wave in plan.manifests.chunk_by(|a, b| a.wave == b.wave) {
        let (touched, progress) = (&touched, &progress);
        let puts = stream::iter(wave).map(Ok).try_for_each_concurrent(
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
    let feed = Feed { store, blob, meter: Meter { progress, counted: 0.into() }.into() };
    let sent = sink.put_blob(blob, &feed).await?;
    feed.meter.reach(blob.size);
    Ok(sent.then_some(blob))
}
