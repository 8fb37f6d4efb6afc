//! Looks for the entries that are still arriving, and puts each in service once it is there.

use std::sync::Arc;
use std::time::Duration;

use futures_util::{StreamExt, stream};

use super::{Watch, WatchedSource};
use crate::model::Address;
use crate::serve::resolve::arrival::Served;

/// Entries that are looked for at once. Clients need the registry too.
const PROBES: usize = 4;
/// A round ends after this many entries were not there, which bounds the load of a long sync.
const MISSES: usize = 64;
/// Entries that arrive within this time go into one catalog.
const BATCH: Duration = Duration::from_millis(50);

impl Watch {
    /// Runs a round after each new index, and then every `interval`, until the runtime ends.
    pub(super) async fn settle(self: Arc<Self>, position: usize, interval: Duration) {
        let watched = &self.sources[position];
        let (mut resume_after, mut logged): (Option<Address>, usize) = (None, 0);
        loop {
            let round_and_pause = async {
                if let Some(served) = watched.served.load_full() {
                    self.round(watched, served, &mut resume_after, &mut logged).await;
                }
                tokio::time::sleep(interval).await;
            };
            tokio::select! { () = round_and_pause => (), () = watched.replaced.notified() => () }
        }
    }

    /// `logged` is how many entries the log last said were arriving.
    async fn round(
        &self,
        watched: &WatchedSource,
        served: Arc<Served>,
        resume_after: &mut Option<Address>,
        logged: &mut usize,
    ) {
        let mut addresses: Vec<Address> = served.arriving.keys().cloned().collect();
        let done = addresses.partition_point(|address| Some(address) <= resume_after.as_ref());
        addresses.rotate_left(done);
        let probe = |address: Address| {
            let served = served.clone();
            async move { (served.probe(&address).await, address) }
        };
        let mut probes = stream::iter(addresses).map(probe).buffer_unordered(PROBES).fuse();
        let (mut misses, mut cause): (usize, Option<String>) = (0, None);
        while !probes.is_done() && misses < MISSES {
            let batch: Vec<_> =
                probes.by_ref().take_until(tokio::time::sleep(BATCH)).collect().await;
            let mut arrived: Vec<Address> = Vec::new();
            for (result, address) in batch {
                *resume_after = Some(address.clone());
                match result {
                    Ok(()) => arrived.push(address),
                    Err(problem) => {
                        misses += 1;
                        cause = Some(problem.headline().to_string());
                    }
                }
            }
            if !arrived.is_empty() {
                self.release(watched, &served, &arrived);
            }
        }
        let entries = watched.served.load().as_ref().map_or(0, |now| now.arriving.len());
        match cause {
            _ if entries == *logged => {}
            Some(cause) => {
                tracing::warn!(source = %watched.source, entries, cause, "entries are still arriving; their earlier versions stay in service")
            }
            None => tracing::info!(source = %watched.source, "every entry has arrived"),
        }
        *logged = entries;
    }

    /// Does nothing if the index that was `probed` has been replaced in the meantime.
    fn release(&self, watched: &WatchedSource, probed: &Served, arrived: &[Address]) {
        self.publish(|| {
            let current = watched.served.load_full();
            if let Some(now) = current.filter(|now| Arc::ptr_eq(&now.snapshot, &probed.snapshot)) {
                let mut next = Served::clone(&now);
                for address in arrived {
                    next.arriving.remove(address);
                }
                watched.served.store(Some(Arc::new(next)));
            }
        });
    }
}
