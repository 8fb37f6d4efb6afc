//! Lets one push at a time write to a prefix.
//!
//! This is Lamport's fast mutual exclusion (1987) on two tags, with a lease in place of its delay:
//!
//! 1. Write `Contender`.
//! 2. Read `Holder`. Unless it is free or has expired, wait until it is, and start again.
//! 3. Write `Holder`.
//! 4. Read `Contender`. The lock is ours if that is unchanged; otherwise wait as in step 2.
//!
//! Suppose that A and B both pass step 4, and that A did step 1 first. A found `Contender`
//! unchanged, so B did step 1 after A's step 4, and so read `Holder` after A had written it. B
//! passed, so it found `Holder` free or expired. Only a push that holds the lock writes "free", as
//! its last act. A value expires when B has watched it for [`EXPIRY`], and no value is written
//! twice, so A's last write is at least that old, and A stopped writing [`LEASE`] after it. Either
//! way A is done before B starts. No two machines' clocks are compared, but A's lease must go on
//! running out while A's machine sleeps, so its end is a [`Deadline`].
//!
//! If pushes meet so closely that none passes step 4, `Holder` expires as if a push had been killed.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::task::Poll;
use std::time::Duration;

use bytes::Bytes;
use tokio::sync::watch;
use tokio::time::{Instant, sleep, sleep_until, timeout};
use tokio_util::sync::CancellationToken;

use super::deadline::Deadline;
use super::lock_state::{Handover, State};
use super::register::{Record, Register};
use crate::error::{Code, Problem, Result};
use crate::model::Digest;
use crate::oci::Manifest;
use crate::store::Destination;
use crate::store::push::WriteMode;

/// How long `Holder` must stay the same before its writer counts as dead.
pub(super) const EXPIRY: Duration = Duration::from_secs(40);
/// How long a push may write after it last wrote `Holder`. What remains of [`EXPIRY`] is for
/// requests that are still on their way.
const LEASE: Duration = Duration::from_secs(25);
const RENEWAL: Duration = Duration::from_secs(4);
/// A renewal that takes longer is given up, so that there is time for another.
const RENEWAL_TIMEOUT: Duration = Duration::from_secs(8);
const RELEASE_TRIES: usize = 5;

pub(super) struct Lock<'a> {
    registry: &'a dyn Destination,
    index: &'a Manifest,
    id: u128,
    nonces: AtomicU64,
    has_sent_blob: AtomicBool,
}

impl<'a> Lock<'a> {
    /// No other push may have the same `id`. `index` is the manifest that is to be published.
    pub fn new(registry: &'a dyn Destination, index: &'a Manifest, id: u128) -> Self {
        Self {
            registry,
            index,
            id,
            nonces: AtomicU64::new(0),
            has_sent_blob: AtomicBool::new(false),
        }
    }

    fn nonce(&self) -> String {
        format!("{:032x}-{}", self.id, self.nonces.fetch_add(1, Ordering::Relaxed))
    }

    fn record(&self, state: State) -> Record {
        state.record(self.index, self.nonce())
    }

    async fn digest_in(&self, register: Register) -> Result<Option<Digest>> {
        let (name, tag) = register.names(self.registry);
        self.registry.resolve_raw(&name, &tag).await
    }

    /// Sends the one blob that all of the lock's manifests name, if the registry lacks it. Only
    /// the first call asks.
    pub async fn send_blob(&self) -> Result<()> {
        if self.has_sent_blob.swap(true, Ordering::Relaxed) {
            return Ok(());
        }
        Register::Holder.send_blobs(self.registry, &self.record(State::Held)).await
    }

    /// Waits for as long as another push is alive, and calls `waiting` once if it has to.
    pub async fn acquire(&self, waiting: impl FnOnce()) -> Result<Lease<'_>> {
        let (mut waiting, mut expired): (_, Option<Bytes>) = (Some(waiting), None);
        loop {
            if let Some(lease) = self.contend(expired.as_ref()).await? {
                return Ok(lease);
            }
            if let Some(waiting) = waiting.take() {
                waiting();
            }
            expired = self.wait().await?;
        }
    }

    async fn contend(&self, expired: Option<&Bytes>) -> Result<Option<Lease<'_>>> {
        let claim = self.record(State::Held);
        Register::Contender.put_manifest(self.registry, &claim).await?;
        let holder = Register::Holder.read(self.registry).await?;
        let predecessor = holder.as_deref().map(State::of);
        if predecessor == Some(State::Held) && holder.as_ref() != expired {
            return Ok(None);
        }
        // A prefix that another tool has copied has an index, but nothing of the lock.
        if holder.is_none() {
            self.send_blob().await?;
        }
        let term = Term { record: claim.digest(), end: Deadline::after(LEASE) };
        Register::Holder.put_manifest(self.registry, &claim).await?;
        let is_ours = self.digest_in(Register::Contender).await? == Some(claim.digest());
        let (term, has_run_out) = (watch::Sender::new(term), AtomicBool::new(false));
        Ok(is_ours.then_some(Lease { lock: self, predecessor, term, has_run_out }))
    }

    /// Returns when `Holder` is free, or with the value that has expired in it.
    async fn wait(&self) -> Result<Option<Bytes>> {
        let mut watched: Option<(Bytes, Instant)> = None;
        loop {
            // Uneven pauses keep the pushes that wait from contending at the same moment.
            let spread = u64::from_str_radix(&Digest::of(self.nonce()).short(), 16).unwrap_or(0);
            sleep(Duration::from_millis(250 + spread % 1500)).await;
            let asked = Instant::now();
            let holder = Register::Holder.read(self.registry).await?;
            let Some(holder) = holder.filter(|holder| State::of(holder) == State::Held) else {
                return Ok(None);
            };
            match &watched {
                Some((same, since)) if *same == holder && asked >= *since + EXPIRY => {
                    return Ok(Some(holder));
                }
                Some((same, _)) if *same == holder => {}
                _ => watched = Some((holder, Instant::now())),
            }
        }
    }
}

/// What a push last wrote to `Holder`, and until when that lets it write.
#[derive(Clone, Copy)]
struct Term {
    record: Digest,
    end: Deadline,
}

/// The right to write. Once it has run out, it is never renewed.
pub(super) struct Lease<'a> {
    lock: &'a Lock<'a>,
    /// How the push before this one left the lock, if there was one.
    pub predecessor: Option<State>,
    term: watch::Sender<Term>,
    /// Stays set, even if the wall clock is put back.
    has_run_out: AtomicBool,
}

impl Lease<'_> {
    fn end(&self) -> Deadline {
        self.term.borrow().end
    }

    pub fn has_run_out(&self) -> bool {
        self.has_run_out.fetch_or(self.end().has_passed(), Ordering::Relaxed);
        self.has_run_out.load(Ordering::Relaxed)
    }

    /// Runs `write` only for as long as the lease lasts. Every write and deletion under the lock
    /// goes through here.
    ///
    /// The clocks are read each time before `write` is polled, because no timer fires for the time
    /// that the machine slept. So `write` cannot go on to another request, or retry one, once the
    /// lease is over. It must not spawn tasks that write.
    pub async fn guard<T>(&self, write: impl Future<Output = Result<T>>) -> Result<T> {
        let mut write = pin!(write);
        let mut timer = pin!(async {
            while !self.has_run_out() {
                sleep_until(self.end().monotonic).await;
            }
        });
        poll_fn(|context| {
            if timer.as_mut().poll(context).is_ready() || self.has_run_out() {
                return Poll::Ready(Err(self.lost()));
            }
            write.as_mut().poll(context)
        })
        .await
    }

    fn lost(&self) -> Problem {
        let message = format!("the lock on {} could not be renewed in time", self.lock.registry);
        let fix =
            "check the network and the registry's load, keep this machine awake, and push again";
        Problem::unavailable(Code::Unreachable, message).fix(fix)
    }

    /// Renews the lease while `work` runs, and then frees the lock.
    pub async fn hold<T, E>(
        &self,
        work: impl Future<Output = Result<(T, Handover), E>>,
    ) -> Result<T, E> {
        let done = CancellationToken::new();
        let work = async {
            let _done = done.drop_guard_ref();
            work.await
        };
        // A renewal that has begun is waited for, so that it cannot land on top of the release.
        let renewals = async {
            while done.run_until_cancelled(sleep(RENEWAL)).await.is_some() {
                self.renew().await;
            }
        };
        let (outcome, ()) = tokio::join!(work, renewals);
        let state =
            outcome.as_ref().map_or(State::Abandoned, |(_, handover)| State::Free(*handover));
        // A lock that cannot be freed expires, so the outcome of the work stands.
        let _ = self.guard(self.release(state)).await;
        outcome.map(|(value, _)| value)
    }

    async fn renew(&self) {
        let record = self.lock.record(State::Held);
        let term = Term { record: record.digest(), end: Deadline::after(LEASE) };
        let write = self.guard(Register::Holder.put_manifest(self.lock.registry, &record));
        if matches!(timeout(RENEWAL_TIMEOUT, write).await, Ok(Ok(()))) && !self.has_run_out() {
            self.term.send_replace(term);
        }
    }

    /// A write whose answer was lost may have let the next push in, whose lock a blind retry would
    /// free. So it is sent again only while `Holder` is still ours.
    async fn release(&self, state: State) -> Result<()> {
        let tagged = Register::Holder.tagged(&self.lock.record(state));
        let ours = self.term.borrow().record;
        for _ in 0..RELEASE_TRIES {
            if self.lock.registry.put_manifest(&tagged, WriteMode::Once).await.is_ok() {
                break;
            }
            sleep(Duration::from_secs(1)).await;
            if self.lock.digest_in(Register::Holder).await? != Some(ours) {
                break;
            }
        }
        Ok(())
    }
}
