//! The fetches that are running. Each is a task of its own, which any number of requests follow
//! and none can end.

use std::collections::HashMap;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use futures_util::{StreamExt, TryStreamExt, stream};
use tokio::sync::{Semaphore, watch};

use super::PullThrough;
use crate::error::{Problem, Result};
use crate::model::Digest;
use crate::pull_through::records::{Draft, Package};
use crate::system::scratch::ScratchFolder;
use crate::system::stream::{ByteStream, Extent};
use crate::upstream::Cache;

/// How many providers, and how many modules, are fetched at once. This bounds the disk that
/// downloads take, and the threads that unpack them.
const MAX_RUNNING: usize = 8;
/// The most fetches, counting those that wait for a permit.
const MAX_QUEUED: usize = 256;
/// A zip is passed on once this much has come. A smaller one is refused with a proper status.
const HEAD_START: u64 = 1 << 20;

/// A package, and the digest that its zip must have if that is known.
type Key = (Package, Option<Digest>);

#[derive(Clone, Default)]
pub(super) struct Progress {
    /// The part of a provider's zip that clients may have. It lacks the end until it is verified.
    pub zip: Option<Extent>,
    pub is_verified: bool,
    pub ended: Option<Result<()>>,
}

impl Progress {
    fn readable(&self) -> u64 {
        self.zip.as_ref().map_or(0, |zip| zip.size)
    }

    fn is_settled(&self) -> bool {
        self.is_verified || self.ended.is_some()
    }
}

/// What the work of a fetch is given.
pub(super) struct Workspace {
    pub progress: watch::Sender<Progress>,
    /// Is removed once the package is stored.
    pub folder: ScratchFolder,
}

pub(super) struct Transfers {
    running: Mutex<HashMap<Key, Transfer>>,
    /// Modules have permits of their own, so that they do not wait for large providers.
    provider_permits: Semaphore,
    module_permits: Semaphore,
}

impl Default for Transfers {
    fn default() -> Self {
        Self {
            running: Mutex::default(),
            provider_permits: Semaphore::new(MAX_RUNNING),
            module_permits: Semaphore::new(MAX_RUNNING),
        }
    }
}

impl Transfers {
    fn running(&self) -> MutexGuard<'_, HashMap<Key, Transfer>> {
        self.running.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub async fn finish(&self) {
        let running: Vec<Transfer> = self.running().values().cloned().collect();
        for mut fetch in running {
            // Each has logged its own failure.
            let _ = fetch.end().await;
        }
    }
}

impl PullThrough {
    /// Joins the fetch of this package, or starts one in which `work` makes what is then stored.
    pub(super) fn fetch<F>(
        self: &Arc<Self>,
        key: Key,
        work: impl FnOnce(Arc<Workspace>) -> F + Send + 'static,
    ) -> Result<Transfer>
    where
        F: Future<Output = Result<Draft>> + Send + 'static,
    {
        let mut running = self.fetches.running();
        if let Some(fetch) = running.get(&key) {
            return Ok(fetch.clone());
        }
        if running.len() >= MAX_QUEUED {
            return Err(Problem::transient(format!(
                "{MAX_QUEUED} packages are being fetched already"
            )));
        }
        let (progress, follower) = watch::channel(Progress::default());
        running.insert(key.clone(), Transfer(follower.clone()));
        let (this, package) = (self.clone(), key.0.clone());
        // In a task of its own, so that a panic too leaves no fetch behind that never ends.
        let task = tokio::spawn(self.clone().run(package, progress.clone(), work));
        tokio::spawn(async move {
            let ended = task.await.unwrap_or_else(|_| Err(interrupted()));
            if let Err(problem) = &ended {
                this.counts.failed.fetch_add(1, Ordering::Relaxed);
                let (cause, fix) = (problem.headline(), problem.fix.as_deref());
                tracing::warn!(package = %key.0, cause, fix, "a package was not pulled through");
            }
            // A location may be good for one download only.
            this.offers.invalidate(&key.0).await;
            this.locations.invalidate(&key.0).await;
            this.fetches.running().remove(&key);
            progress.send_modify(|progress| progress.ended = Some(ended));
        });
        Ok(Transfer(follower))
    }

    async fn run<F>(
        self: Arc<Self>,
        package: Package,
        progress: watch::Sender<Progress>,
        work: impl FnOnce(Arc<Workspace>) -> F,
    ) -> Result<()>
    where
        F: Future<Output = Result<Draft>>,
    {
        let _permit = match package.platform {
            Some(_) => self.fetches.provider_permits.acquire().await,
            None => self.fetches.module_permits.acquire().await,
        };
        // An earlier fetch may have ended since the request looked.
        if self.options.reader.read(&package).await?.is_some() {
            return Ok(());
        }
        let workspace =
            Arc::new(Workspace { progress, folder: Cache::default().scratch_folder()? });
        self.store(&work(workspace.clone()).await?).await?;
        self.counts.stored.fetch_add(1, Ordering::Relaxed);
        tracing::info!(%package, "pulled through and stored");
        Ok(())
    }
}

fn interrupted() -> Problem {
    Problem::transient("the download was interrupted")
}

/// One request's view of a fetch.
#[derive(Clone)]
pub struct Transfer(watch::Receiver<Progress>);

/// A provider's zip while it is fetched.
pub struct Arriving {
    /// They end in an error before the last one if the zip is refused.
    pub bytes: ByteStream,
    pub size: Option<u64>,
}

impl Transfer {
    async fn until(&mut self, holds: impl Fn(&Progress) -> bool) -> Result<Progress> {
        let seen = self.0.wait_for(|progress| holds(progress) || progress.ended.is_some()).await;
        let progress = seen.map_err(|_| interrupted())?.clone();
        match &progress.ended {
            // A zip that is good is passed on, even if the store will not take it.
            Some(Err(problem)) if !progress.is_verified => Err(problem.clone()),
            _ => Ok(progress),
        }
    }

    /// Waits until the package is stored.
    pub(super) async fn end(&mut self) -> Result<()> {
        self.until(|_| false).await?.ended.unwrap_or(Ok(()))
    }

    /// `None` if the package turns out to be stored already.
    pub async fn zip(mut self) -> Result<Option<Arriving>> {
        let first = self.until(|now| now.is_settled() || now.readable() >= HEAD_START).await?;
        if first.zip.is_none() {
            return Ok(None);
        }
        let step = |(mut fetch, position): (Self, u64)| async move {
            let now = fetch.until(|now| now.is_settled() || now.readable() > position).await?;
            let more = now.zip.filter(|zip| zip.size > position);
            Ok::<_, Problem>(
                more.map(|zip| (zip.stream_range(position..zip.size), (fetch, zip.size))),
            )
        };
        let bytes = stream::try_unfold((self, 0), step).try_flatten().boxed();
        Ok(Some(Arriving { bytes, size: first.is_verified.then(|| first.readable()) }))
    }
}
