//! Reads entries and small files on demand, through bounded caches.

use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::Bytes;
use moka::future::Cache;

use super::catalog::View;
use super::on_demand::LONGEST_COPY;
use super::{Catalog, Found, Watch};
use crate::entry::Entry;
use crate::error::{Class, Problem, Result, limits};
use crate::model::{Digest, File};
use crate::oci::Repository;
use crate::store::{Fetch, Referrers, Snapshot, StoredManifest};
use crate::system::stream;

/// What a cached value costs beyond its own bytes.
const OVERHEAD: usize = 512;

/// An index can gain a signature at any time, so its referrers are kept only for a moment.
const REFERRERS_LIFETIME: Duration = Duration::from_secs(1);

/// All else is cached by digest, so it cannot go stale. Requests that miss at the
/// same time share one fetch.
pub struct Resolver {
    pub watch: Arc<Watch>,
    /// How long a request may wait for its source.
    deadline: Duration,
    entries: Cache<Digest, Arc<Entry>>,
    manifests: Cache<Digest, Arc<StoredManifest>>,
    files: Cache<Digest, Bytes>,
    /// By the catalog's id.
    referrers: Cache<Digest, Arc<Referrers>>,
}

/// A cache of about `bytes` in all, where a value takes `size` of them.
pub fn bounded<K, V>(bytes: u64, size: fn(&V) -> usize) -> Cache<K, V>
where
    K: Eq + std::hash::Hash + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    let weigh = move |_: &K, value: &V| u32::try_from(size(value) + OVERHEAD).unwrap_or(u32::MAX);
    // The default policy turns newcomers away, and a newcomer is asked for again at once.
    let policy = moka::policy::EvictionPolicy::lru();
    Cache::builder().max_capacity(bytes).weigher(weigh).eviction_policy(policy).build()
}

/// The cached value, or else what `load` finds. Callers that miss at the same time share one load,
/// and only a value is kept.
pub async fn share<K, V>(
    cache: &Cache<K, V>,
    key: &K,
    load: impl Future<Output = Result<Option<V>>>,
) -> Result<Option<V>>
where
    K: Clone + Eq + std::hash::Hash + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    let load = async { load.await.map_err(Some)?.ok_or(None) };
    match cache.try_get_with_by_ref(key, load).await {
        Ok(value) => Ok(Some(value)),
        Err(problem) => Arc::unwrap_or_clone(problem).map_or(Ok(None), Err),
    }
}

impl Resolver {
    /// The largest file that is worth keeping in memory.
    pub const SMALL: u64 = 1 << 20;

    pub fn new(watch: Arc<Watch>, cache_bytes: u64, deadline: Duration) -> Self {
        Self {
            watch,
            deadline,
            entries: bounded(cache_bytes / 8 * 5, |entry| entry.size * 2),
            manifests: bounded(cache_bytes / 8, |stored| stored.bytes.len() * 3),
            files: bounded(cache_bytes / 4, Bytes::len),
            referrers: Cache::builder().max_capacity(2).time_to_live(REFERRERS_LIFETIME).build(),
        }
    }

    /// Runs `ask` on the current catalog. `None` means "not in the index".
    ///
    /// Where a digest is missing, or something `expected` is not in the index, a push may just
    /// have happened, or another replica may be ahead. Then the index is reloaded once. If that
    /// does not help, an entry that is still arriving is tried in place of its fallback.
    pub async fn look_up<T, F>(
        &self,
        expected: bool,
        ask: impl Fn(Arc<Catalog>) -> F,
    ) -> Result<Option<T>>
    where
        F: Future<Output = Result<Option<T>>>,
    {
        let is_final = |answer: &Result<Option<T>>| match answer {
            Ok(found) => found.is_some() || !expected,
            Err(problem) => problem.class != Class::Missing,
        };
        let catalog = self.watch.catalog()?;
        let id = catalog.id;
        let mut answer = self.in_time(ask(catalog)).await;
        if is_final(&answer) {
            return answer;
        }
        self.watch.catch_up().await;
        let catalog = self.watch.catalog()?;
        if catalog.id != id {
            answer = self.in_time(ask(catalog.clone())).await;
        }
        if is_final(&answer) || catalog.arriving() == 0 {
            return answer;
        }
        let current = self.in_time(ask(catalog.viewed(View::Current))).await;
        if answer.is_ok() && current.is_err() {
            // What the earlier version has and its fallback lacks was dropped, so it is not coming.
            if let Ok(Some(_)) = self.in_time(ask(catalog.viewed(View::Earlier))).await {
                return Ok(None);
            }
        }
        current
    }

    /// Gives up on `work` at the deadline, which is put off while a registry copies on demand.
    async fn in_time<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        let (mut work, started) = (std::pin::pin!(work), Instant::now());
        loop {
            let ended = self.watch.copies.ended();
            if let Ok(result) = tokio::time::timeout(self.deadline, &mut work).await {
                return result;
            }
            if !self.watch.copies.any_since(ended) || started.elapsed() >= LONGEST_COPY {
                return Err(Problem::transient("the source is too slow"));
            }
        }
    }

    pub async fn entry(&self, found: &Found) -> Result<Arc<Entry>> {
        let (key, store) = (found.cache_key(), &*found.snapshot.store);
        let load = Box::pin(async {
            match found.fallback() {
                Some(fallback) => fallback.load(store).await.map(Arc::new),
                None => Entry::load(store, found.element()).await.map(Arc::new),
            }
        });
        self.entries.try_get_with(key, load).await.map_err(Arc::unwrap_or_clone)
    }

    /// The caller has made sure that the index names `digest`.
    pub async fn manifest(
        &self,
        store: &dyn Fetch,
        repository: &Repository,
        digest: Digest,
    ) -> Result<Arc<StoredManifest>> {
        let load = async { store.manifest(repository, digest).await.map(Arc::new) };
        self.manifests.try_get_with(digest, load).await.map_err(Arc::unwrap_or_clone)
    }

    /// The referrers of `snapshot`, which is the first of `catalog`.
    pub async fn referrers(
        &self,
        catalog: &Catalog,
        snapshot: &Snapshot,
    ) -> Result<Arc<Referrers>> {
        let load = Box::pin(async {
            let store = snapshot.location.store();
            let read = Referrers::read(&*store, snapshot.head.digest);
            self.in_time(read).await.map(Arc::new)
        });
        self.referrers.try_get_with(catalog.id, load).await.map_err(Arc::unwrap_or_clone)
    }

    /// A whole file in memory. The caller has made sure that the index names it.
    pub async fn read(
        &self,
        store: &dyn Fetch,
        repository: &Repository,
        file: &File,
    ) -> Result<Bytes> {
        limits::ARCHIVE_MEMBER.check(file.size)?;
        let load = async {
            stream::collect(
                store.blob(repository, file.digest, file.size).await?,
                limits::ARCHIVE_MEMBER,
            )
            .await
        };
        match file.size {
            ..=Self::SMALL => {
                self.files.try_get_with(file.digest, load).await.map_err(Arc::unwrap_or_clone)
            }
            _ => load.await,
        }
    }

    pub fn cached_bytes(&self) -> u64 {
        self.entries.weighted_size() + self.manifests.weighted_size() + self.files.weighted_size()
    }
}
