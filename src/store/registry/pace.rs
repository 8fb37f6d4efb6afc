//! What the uploads to one registry have learned of it, and of the link to it.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use tokio::sync::{RwLock, RwLockReadGuard, RwLockWriteGuard};

/// The size of a chunk at each step. From the second step on, uploads go one at a time. 4 MiB is
/// the most that GHCR takes.
const CHUNKS: [usize; 5] = [4 << 20, 4 << 20, 1 << 20, 256 << 10, SMALLEST_CHUNK];
pub(super) const SMALLEST_CHUNK: usize = 64 << 10;

/// Zot gives a whole request a minute, however slow the link is and however many share it.
#[derive(Default)]
pub(super) struct Pace {
    /// Set when the last large blob needed to go in chunks.
    pub prefers_chunks: AtomicBool,
    step: AtomicUsize,
    link: RwLock<()>,
}

/// One upload's use of the link.
pub(super) struct Turn<'a> {
    pace: &'a Pace,
    step: usize,
    _shared: Option<RwLockReadGuard<'a, ()>>,
    _alone: Option<RwLockWriteGuard<'a, ()>>,
}

impl Pace {
    pub async fn turn(&self, size: u64) -> Turn<'_> {
        let step = || self.step.load(Ordering::Relaxed);
        let (pace, _shared, _alone) = (self, None, None);
        match step() {
            step if size <= SMALLEST_CHUNK as u64 => Turn { pace, step, _shared, _alone },
            0 => Turn { pace, step: 0, _shared: Some(self.link.read().await), _alone },
            _ => {
                let _alone = Some(self.link.write().await);
                Turn { pace, step: step(), _shared, _alone }
            }
        }
    }
}

impl Turn<'_> {
    pub fn chunk(&self) -> usize {
        CHUNKS[self.step]
    }

    /// Has later uploads go one step slower than this one, and says whether there is such a step.
    pub fn slow_down(&self) -> bool {
        let next = self.step + 1;
        if next < CHUNKS.len() {
            self.pace.step.fetch_max(next, Ordering::Relaxed);
        }
        next < CHUNKS.len()
    }
}
