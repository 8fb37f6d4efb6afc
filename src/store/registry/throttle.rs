//! Slows the uploads to one registry down, when large requests fail on a slow link.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use tokio::sync::{RwLock, RwLockReadGuard, RwLockWriteGuard};

/// The size of a chunk at each step. From the second step on, uploads go one at a time. 4 MiB is
/// the most that GHCR takes.
const CHUNKS: [usize; 5] = [4 << 20, 4 << 20, 1 << 20, 256 << 10, SMALLEST_CHUNK];
pub(super) const SMALLEST_CHUNK: usize = 64 << 10;

/// Zot gives a whole request a minute, however slow the link is and however many share it.
#[derive(Default)]
pub(super) struct Throttle {
    /// Set when the last large blob needed to go in chunks.
    pub prefers_chunks: AtomicBool,
    step: AtomicUsize,
    link: RwLock<()>,
}

/// One upload's use of the link.
pub(super) struct Permit<'a> {
    throttle: &'a Throttle,
    step: usize,
    _shared: Option<RwLockReadGuard<'a, ()>>,
    _alone: Option<RwLockWriteGuard<'a, ()>>,
}

impl Throttle {
    pub async fn acquire(&self, size: u64) -> Permit<'_> {
        let step = || self.step.load(Ordering::Relaxed);
        let (throttle, _shared, _alone) = (self, None, None);
        match step() {
            step if size <= SMALLEST_CHUNK as u64 => Permit { throttle, step, _shared, _alone },
            0 => Permit { throttle, step: 0, _shared: Some(self.link.read().await), _alone },
            _ => {
                let _alone = Some(self.link.write().await);
                Permit { throttle, step: step(), _shared, _alone }
            }
        }
    }
}

impl Permit<'_> {
    pub fn chunk(&self) -> usize {
        CHUNKS[self.step]
    }

    /// Has later uploads go one step slower than this one, and says whether there is such a step.
    pub fn slow_down(&self) -> bool {
        let next = self.step + 1;
        if next < CHUNKS.len() {
            self.throttle.step.fetch_max(next, Ordering::Relaxed);
        }
        next < CHUNKS.len()
    }
}
