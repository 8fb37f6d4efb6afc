//! One event loop for each core, each with its own connections.
//!
//! The workers of one Tokio runtime share a single wait for the network, and wake each other to pass
//! its events on. For answers as small as ours that costs a quarter of the throughput.

use std::io;
use std::sync::atomic::{AtomicUsize, Ordering};

use tokio::runtime::{Builder, Handle, Runtime};

pub struct EventLoops {
    runtimes: Vec<Runtime>,
    next: AtomicUsize,
}

impl EventLoops {
    /// As many as the current runtime has workers.
    pub fn start() -> io::Result<Self> {
        let mut loops = Self { runtimes: Vec::new(), next: AtomicUsize::new(0) };
        for _ in 0..Handle::current().metrics().num_workers() {
            loops
                .runtimes
                .push(Builder::new_multi_thread().worker_threads(1).enable_all().build()?);
        }
        Ok(loops)
    }

    /// Each in turn.
    pub fn next(&self) -> Handle {
        let turn = self.next.fetch_add(1, Ordering::Relaxed);
        self.runtimes[turn % self.runtimes.len()].handle().clone()
    }
}

/// A runtime that is simply dropped waits for its tasks, which is not allowed inside another.
impl Drop for EventLoops {
    fn drop(&mut self) {
        self.runtimes.drain(..).for_each(Runtime::shutdown_background);
    }
}
