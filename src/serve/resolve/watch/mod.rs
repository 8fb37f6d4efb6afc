//! Keeps a catalog current, and the last good one in service when a source fails.

mod poll;
mod settle;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use arc_swap::ArcSwapOption;
use futures_util::future::join_all;
use poll::Polled;
use tokio::sync::{Notify, watch};

use super::Catalog;
use super::arrival::Served;
use super::on_demand::{Copies, OnDemand};
use crate::error::{Code, Problem, Result};
use crate::model::Hostname;
use crate::signing::Policy;
use crate::store::{IndexSource, Revision, Snapshot};

/// The least time between two polls of a source that requests have asked for.
const SPACING: Duration = Duration::from_millis(200);
/// How long a request waits for such a poll.
const CATCH_UP: Duration = Duration::from_secs(3);
/// How often a source that has never loaded is tried.
const STARTING: Duration = Duration::from_secs(1);
/// How long a poll waits for the entries of a new index to be found.
const SETTLING: Duration = Duration::from_secs(1);

pub struct Watch {
    sources: Vec<WatchedSource>,
    /// With the keys as they were at the start.
    policy: Policy,
    /// For [`Catalog::pulled`].
    pulled: Arc<[Hostname]>,
    /// Counts the catalogs that have been published.
    changes: watch::Sender<u64>,
    pub(super) copies: Arc<Copies>,
    current: ArcSwapOption<Catalog>,
    /// How many polls of a source have failed.
    pub failures: AtomicU64,
}

struct WatchedSource {
    source: Box<dyn IndexSource>,
    served: ArcSwapOption<Served>,
    /// Told when `served` gets a new index.
    replaced: Notify,
    /// Why the last poll failed, if it did.
    last_error: ArcSwapOption<Code>,
    wanted: Notify,
    started: AtomicU64,
    finished: watch::Sender<u64>,
}

impl Watch {
    /// Polls each source every `interval`, until the runtime ends. A source may come with
    /// what it was just opened as, which `policy` has admitted.
    pub fn start<S: IndexSource + 'static>(
        sources: Vec<(S, Option<(Revision, Snapshot)>)>,
        interval: Duration,
        policy: Policy,
        pulled: &[Hostname],
    ) -> Arc<Self> {
        let revisions: Vec<Option<Revision>> = sources
            .iter()
            .map(|(_, opened)| opened.as_ref().map(|(revision, _)| *revision))
            .collect();
        let copies: Arc<Copies> = Arc::default();
        let serve = |(_, snapshot)| Served::complete(OnDemand::wrap(snapshot, &copies));
        let watched = |(source, opened): (S, Option<(Revision, Snapshot)>)| WatchedSource {
            source: Box::new(source),
            served: ArcSwapOption::from_pointee(opened.map(serve)),
            replaced: Notify::new(),
            last_error: ArcSwapOption::empty(),
            wanted: Notify::new(),
            started: AtomicU64::new(0),
            finished: watch::Sender::new(0),
        };
        let sources = sources.into_iter().map(watched).collect();
        let (changes, current) = (watch::Sender::new(0), ArcSwapOption::empty());
        let watch = Arc::new(Self {
            sources,
            policy,
            pulled: pulled.into(),
            changes,
            copies,
            current,
            failures: AtomicU64::new(0),
        });
        watch.publish(|| ());
        for (position, revision) in revisions.into_iter().enumerate() {
            tokio::spawn(watch.clone().follow(position, revision, interval));
            tokio::spawn(watch.clone().settle(position, interval));
        }
        watch
    }

    /// Until every source has loaded there is no telling which one owns an address.
    pub fn catalog(&self) -> Result<Arc<Catalog>> {
        self.current
            .load_full()
            .ok_or_else(|| Problem::transient("the index has not been loaded yet"))
    }

    pub async fn ready(&self) -> Arc<Catalog> {
        let mut changes = self.changes.subscribe();
        loop {
            match self.catalog() {
                Ok(catalog) => return catalog,
                // The sender is `self`, so this cannot fail.
                Err(_) => changes.changed().await.unwrap_or_default(),
            }
        }
    }

    /// For each source whose last poll failed, the kind of problem.
    pub fn refresh_errors(&self) -> Vec<String> {
        let last_error = |(position, watched): (usize, &WatchedSource)| {
            Some(format!("source {}: {}", position + 1, watched.last_error.load_full()?))
        };
        self.sources.iter().enumerate().filter_map(last_error).collect()
    }

    /// How many sources offer an index that `--trust` or `--expect` refuses.
    pub fn untrusted(&self) -> usize {
        let refusals = [Code::Untrusted, Code::BadSignature, Code::UnexpectedIndex];
        let errors = self.sources.iter().filter_map(|watched| watched.last_error.load_full());
        errors.filter(|code| refusals.contains(code)).count()
    }

    /// Waits briefly until the sources have been polled again. It skips those that are slow to poll,
    /// and those whose last poll failed, since the request would wait for their timeout.
    pub async fn catch_up(&self) {
        let is_quick = |watched: &&WatchedSource| {
            !watched.source.is_slow_to_poll() && watched.last_error.load().is_none()
        };
        let polls = self.sources.iter().filter(is_quick).map(WatchedSource::next_poll);
        let _ = tokio::time::timeout(CATCH_UP, join_all(polls)).await;
    }

    /// Polls every source. If this succeeds, the catalog has all that was published before the call.
    pub async fn refresh_within(&self, deadline: Duration) -> Result<()> {
        let polls = join_all(self.sources.iter().map(WatchedSource::next_poll));
        let has_failed = |watched: &WatchedSource| watched.last_error.load().is_some();
        if tokio::time::timeout(deadline, polls).await.is_err()
            || self.sources.iter().any(has_failed)
        {
            return Err(Problem::transient(
                "a source cannot be refreshed, so it is not known which namespaces it has",
            ));
        }
        Ok(())
    }

    /// Has every source polled now, without waiting for the result.
    pub fn refresh_now(&self) {
        self.sources.iter().for_each(|watched| watched.wanted.notify_one());
    }

    /// Makes a change to what the sources have in service, and a catalog of the result.
    fn publish(&self, change: impl FnOnce()) {
        // The channel's lock keeps two changes from being published over each other.
        self.changes.send_modify(|generation| {
            change();
            *generation += 1;
            let served: Option<Vec<_>> =
                self.sources.iter().map(|watched| watched.served.load_full()).collect();
            self.current.store(
                served
                    .map(|served| Arc::new(Catalog::of(served, self.pulled.clone(), *generation))),
            );
        });
    }

    /// Puts a new index in service, and gives its entries a moment to be found.
    async fn replace(&self, watched: &WatchedSource, snapshot: Snapshot) {
        let snapshot = OnDemand::wrap(snapshot, &self.copies);
        self.publish(|| {
            let next = match watched.served.load_full() {
                Some(before) if watched.source.fills_gradually() => before.followed_by(snapshot),
                _ => Served::complete(snapshot),
            };
            watched.served.store(Some(Arc::new(next)));
        });
        watched.replaced.notify_one();
        let is_settled =
            |_: &u64| watched.served.load().as_ref().is_none_or(|now| now.arriving.is_empty());
        let _ = tokio::time::timeout(SETTLING, self.changes.subscribe().wait_for(is_settled)).await;
    }

    async fn follow(
        self: Arc<Self>,
        position: usize,
        revision: Option<Revision>,
        interval: Duration,
    ) {
        let watched = &self.sources[position];
        let mut last =
            Polled { seen: revision, policy: Some(self.policy.clone()), is_admitted: true };
        let mut logged: Vec<Problem> = Vec::new();
        loop {
            let poll = watched.started.fetch_add(1, Ordering::SeqCst) + 1;
            if let Some(errors) = self.poll(watched, &mut last).await {
                self.failures.fetch_add(u64::from(!errors.is_empty()), Ordering::Relaxed);
                watched.last_error.store(errors.first().map(|problem| Arc::new(problem.code)));
                if errors != logged {
                    watched.log(&errors);
                    logged = errors;
                }
            }
            watched.finished.send_replace(poll);
            let pause =
                if watched.served.load().is_some() { interval } else { interval.min(STARTING) };
            tokio::time::sleep(pause.min(SPACING)).await;
            let _ = tokio::time::timeout(pause.saturating_sub(SPACING), watched.wanted.notified())
                .await;
        }
    }
}

impl WatchedSource {
    /// Asks for a poll, and waits for the end of one that starts after this call.
    async fn next_poll(&self) {
        let before = self.started.load(Ordering::SeqCst);
        self.wanted.notify_one();
        let _ = self.finished.subscribe().wait_for(|finished| *finished > before).await;
    }

    fn log(&self, errors: &[Problem]) {
        let effect = match self.served.load().is_some() {
            true => "cannot refresh; the last good index stays in service",
            false => "not ready; waiting for the source",
        };
        for problem in errors {
            let fix = problem.fix.as_deref().unwrap_or_default();
            tracing::warn!(source = %self.source, cause = problem.headline(), fix, "{effect}");
        }
        if errors.is_empty() {
            tracing::info!(source = %self.source, "the source is in order again");
        }
    }
}
