//! Keeps the open connections within the limit on file descriptors, by closing the idlest ones.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use rustix::io::Errno;
use rustix::process::{Resource, getrlimit};
use tokio::sync::{Notify, OwnedSemaphorePermit, Semaphore};

/// Descriptors that are left for polling the sources and reading the token file.
const RESERVED: u64 = 32;
const FEWEST: u64 = 4;
const MOST: u64 = 1 << 20;
/// How long a client has for its next request before its connection may be closed for another's.
const GRACE: Duration = Duration::from_millis(250);
/// How long closed connections get to end before more are closed.
const PAUSE: Duration = Duration::from_millis(20);
const WARNING_INTERVAL: Duration = Duration::from_secs(60);

const RAISE_THE_LIMIT: &str = "raise the limit on open files, with `ulimit -n` or LimitNOFILE";

pub struct Connections {
    limit: u32,
    permits: Arc<Semaphore>,
    /// Those that have not been told to close. Some may have ended.
    open: Vec<Weak<Connection>>,
    full: Throttle,
    failed: Throttle,
}

/// One connection's place among the [`Connections`], which is free again when this is dropped.
pub struct Connection {
    opened: Instant,
    /// When the last request came, in microseconds after `opened`. Zero before the first.
    last_request: AtomicU64,
    close: Notify,
    _permit: Option<OwnedSemaphorePermit>,
}

impl Connection {
    pub fn note_request(&self) {
        let micros = self.opened.elapsed().as_micros() as u64;
        self.last_request.store(micros.max(1), Ordering::Relaxed);
    }

    pub fn has_had_request(&self) -> bool {
        self.last_request.load(Ordering::Relaxed) > 0
    }

    /// Returns when the connection is to be closed. An answer that has begun is still finished.
    pub async fn closing(&self) {
        self.close.notified().await;
    }

    fn last_used(&self) -> Instant {
        self.opened + Duration::from_micros(self.last_request.load(Ordering::Relaxed))
    }
}

impl Connections {
    /// Takes half of the descriptors that are free, since an answer may need one for its file or
    /// its source.
    pub fn within_descriptor_limit() -> Self {
        let in_use = std::fs::read_dir("/dev/fd").map_or(0, Iterator::count) as u64;
        let limit = (descriptor_limit().saturating_sub(in_use + RESERVED) / 2).clamp(FEWEST, MOST);
        Self {
            limit: limit as u32,
            permits: Arc::new(Semaphore::new(limit as usize)),
            open: Vec::new(),
            full: Throttle::default(),
            failed: Throttle::default(),
        }
    }

    /// Waits until there is room for one more connection, and makes room if it can.
    pub async fn admit(&mut self) -> Arc<Connection> {
        let mut permit = self.permits.clone().try_acquire_owned().ok();
        while permit.is_none() {
            if self.full.allows() {
                tracing::warn!(
                    connections = self.limit,
                    open_files = descriptor_limit(),
                    fix = RAISE_THE_LIMIT,
                    "the limit on open files allows no more connections, so idle ones are closed"
                );
            }
            self.close_idlest();
            let freed = tokio::time::timeout(PAUSE, self.permits.clone().acquire_owned()).await;
            permit = freed.ok().and_then(Result::ok);
        }
        let connection = Arc::new(Connection {
            opened: Instant::now(),
            last_request: AtomicU64::new(0),
            close: Notify::new(),
            _permit: permit,
        });
        if self.open.len() == self.open.capacity() {
            self.open.retain(|each| each.strong_count() > 0);
            self.open.reserve(self.open.len());
        }
        self.open.push(Arc::downgrade(&connection));
        connection
    }

    /// Reports why a connection could not be accepted, and waits before the next try.
    pub async fn recover(&mut self, cause: &std::io::Error) {
        let lacks_descriptors =
            matches!(Errno::from_io_error(cause), Some(Errno::MFILE | Errno::NFILE));
        if !lacks_descriptors {
            tracing::warn!(%cause, "a connection cannot be accepted");
        } else {
            if self.failed.allows() {
                tracing::warn!(
                    %cause,
                    open_files = descriptor_limit(),
                    fix = RAISE_THE_LIMIT,
                    "a connection cannot be accepted, since no file descriptor is free"
                );
            }
            self.close_idlest();
        }
        tokio::time::sleep(Duration::from_millis(100)).await;
    }

    /// Closes every connection, and waits for the answers that have begun.
    pub async fn close_all(self) {
        self.open.iter().filter_map(Weak::upgrade).for_each(|each| each.close.notify_one());
        let _ = self.permits.acquire_many(self.limit).await;
    }

    /// Closes up to an eighth of them at once, so that not every new client costs a search.
    fn close_idlest(&mut self) {
        let mut open: Vec<Arc<Connection>> = self.open.iter().filter_map(Weak::upgrade).collect();
        open.sort_by_cached_key(|each| each.last_used());
        let oldest = open.iter().take(open.len().div_ceil(8));
        let idle = oldest.take_while(|each| each.last_used().elapsed() >= GRACE).count();
        open.drain(..idle).for_each(|each| each.close.notify_one());
        self.open = open.iter().map(Arc::downgrade).collect();
    }
}

fn descriptor_limit() -> u64 {
    getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX)
}

/// Keeps a lasting fault from filling the log.
#[derive(Default)]
struct Throttle(Option<Instant>);

impl Throttle {
    fn allows(&mut self) -> bool {
        let is_due = self.0.is_none_or(|last| last.elapsed() >= WARNING_INTERVAL);
        if is_due {
            self.0 = Some(Instant::now());
        }
        is_due
    }
}
