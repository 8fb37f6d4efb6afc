//! Reads from a registry that syncs on demand.
//!
//! Zot has such a blob only once a manifest that names it has been asked for, and collects it again
//! later. The resolver knows a blob's digest without reading that manifest, so it asks after a 404.

use std::fmt;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use async_trait::async_trait;
use bytes::Bytes;

use crate::entry::Entry;
use crate::error::{Class, Problem, Result};
use crate::model::Digest;
use crate::oci::Repository;
use crate::store::registry::Registry;
use crate::store::{Fetch, Snapshot, Tags};
use crate::system::stream::ByteStream;

/// How long a registry is given to copy a package.
pub const LONGEST_COPY: Duration = Duration::from_secs(120);
/// A request that fails sooner than this was refused, and did not time out on a running copy.
const BLOCKED: Duration = Duration::from_secs(1);

/// Counts the requests that wait for a registry to copy something.
#[derive(Default)]
pub struct Copies {
    started: AtomicU64,
    ended: AtomicU64,
}

/// A copy counts as running until this is dropped.
struct Running(Arc<Copies>);

impl Drop for Running {
    fn drop(&mut self) {
        self.0.ended.fetch_add(1, Ordering::SeqCst);
    }
}

impl Copies {
    fn start(self: &Arc<Self>) -> Running {
        self.started.fetch_add(1, Ordering::SeqCst);
        Running(self.clone())
    }

    pub fn ended(&self) -> u64 {
        self.ended.load(Ordering::SeqCst)
    }

    /// Whether any has been running since [`Copies::ended`] gave `ended`.
    pub fn any_since(&self, ended: u64) -> bool {
        self.started.load(Ordering::SeqCst) > ended
    }
}

pub struct OnDemand {
    store: Arc<dyn Fetch>,
    registry: Registry,
    /// The snapshot that this is the store of.
    snapshot: Weak<Snapshot>,
    copies: Arc<Copies>,
}

impl OnDemand {
    pub fn wrap(snapshot: Snapshot, copies: &Arc<Copies>) -> Arc<Snapshot> {
        let Some(registry) = snapshot.location.registry().cloned() else {
            return Arc::new(snapshot);
        };
        Arc::new_cyclic(|own| {
            let (store, copies) = (snapshot.store.clone(), copies.clone());
            Snapshot {
                store: Arc::new(Self { store, registry, snapshot: own.clone(), copies }),
                ..snapshot
            }
        })
    }

    /// Runs `open`, and once more after asking for the blob's manifest if the blob is missing.
    async fn with_copy<F>(
        &self,
        repository: &Repository,
        blob: Digest,
        open: impl Fn() -> F,
    ) -> Result<ByteStream>
    where
        F: Future<Output = Result<ByteStream>>,
    {
        let missing = match open().await {
            Err(problem) if problem.class == Class::Missing => problem,
            opened => return opened,
        };
        let Some(owner) = self.owner(repository, blob).await? else { return Err(missing) };
        let (store, repository) = (self.store.clone(), repository.clone());
        let running = self.copies.start();
        // The copy goes on if the client hangs up, so that its next try succeeds.
        let copy = tokio::spawn(async move {
            let _running = running;
            wait_for_manifest(&*store, &repository, owner).await
        });
        copy.await.unwrap_or(Err(missing))?;
        open().await
    }

    /// A manifest that names `blob`, and that the index vouches for.
    async fn owner(&self, repository: &Repository, blob: Digest) -> Result<Option<Digest>> {
        let Some(snapshot) = self.snapshot.upgrade() else { return Ok(None) };
        let Some(address) = Repository::address(repository.as_str()) else {
            return Ok(Some(snapshot.head.digest));
        };
        let Some(element) = snapshot.index.get(&address) else { return Ok(None) };
        Ok(Entry::load(&*self.store, element).await?.holder_of(element, blob))
    }
}

/// The registry answers only when its copy is done, which may outlast many of our timeouts.
async fn wait_for_manifest(
    store: &dyn Fetch,
    repository: &Repository,
    digest: Digest,
) -> Result<Bytes> {
    let started = Instant::now();
    loop {
        let asked = Instant::now();
        let result = store.open_manifest(repository, digest).await;
        let timed_out =
            result.as_ref().is_err_and(Problem::is_transient) && asked.elapsed() >= BLOCKED;
        if !timed_out || started.elapsed() >= LONGEST_COPY {
            return result;
        }
    }
}

#[async_trait]
impl Fetch for OnDemand {
    async fn open_blob(&self, repository: &Repository, digest: Digest) -> Result<ByteStream> {
        self.with_copy(repository, digest, || self.store.open_blob(repository, digest)).await
    }

    async fn open_range(
        &self,
        repository: &Repository,
        digest: Digest,
        range: Range<u64>,
    ) -> Result<ByteStream> {
        let open = || self.store.open_range(repository, digest, range.clone());
        self.with_copy(repository, digest, open).await
    }

    async fn open_manifest(&self, repository: &Repository, digest: Digest) -> Result<Bytes> {
        let mut request = self.store.open_manifest(repository, digest);
        // A registry that holds this request back while it answers another is copying, not stalled.
        let answers_others = async {
            tokio::time::sleep(BLOCKED).await;
            self.registry.head().await
        };
        tokio::select! { result = &mut request => return result, Ok(_) = answers_others => () }
        let _running = self.copies.start();
        match request.await {
            Err(problem) if problem.is_transient() => {
                wait_for_manifest(&*self.store, repository, digest).await
            }
            result => result,
        }
    }
}

impl fmt::Display for OnDemand {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.store.fmt(f)
    }
}
