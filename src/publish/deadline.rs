//! A point in time that also passes while the machine sleeps.

use std::time::{Duration, SystemTime};

use tokio::time::Instant;

/// It has passed as soon as any of three clocks says so. A wall clock that is set forward can
/// therefore make it pass early, but no clock can make it pass late.
#[derive(Clone, Copy)]
pub(super) struct Deadline {
    /// Timers go by this clock, which stops while the machine sleeps.
    pub monotonic: Instant,
    since_boot: Option<Duration>,
    /// Every system has this clock, and it also catches up after a virtual machine was paused.
    wall: SystemTime,
}

impl Deadline {
    pub fn after(duration: Duration) -> Self {
        Self {
            monotonic: Instant::now() + duration,
            since_boot: since_boot().map(|now| now + duration),
            wall: SystemTime::now() + duration,
        }
    }

    pub fn has_passed(&self) -> bool {
        Instant::now() >= self.monotonic
            || since_boot().zip(self.since_boot).is_some_and(|(now, end)| now >= end)
            || SystemTime::now() >= self.wall
    }
}

/// The time since the machine started, sleep included. Nobody can set this clock back.
#[cfg(target_os = "linux")]
fn since_boot() -> Option<Duration> {
    rustix::time::clock_gettime(rustix::time::ClockId::Boottime).try_into().ok()
}

#[cfg(not(target_os = "linux"))]
fn since_boot() -> Option<Duration> {
    None
}
