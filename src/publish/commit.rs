//! Carries a prepared push out, with the prefix locked from its first write to its last deletion.

use std::sync::Arc;

use async_trait::async_trait;

use super::copy;
use super::lock::{EXPIRY, Lease, Lock};
use super::lock_state::{Handover, State};
use super::prune::prune;
use super::push::{Consent, PreparedPush};
use super::withdrawn::Withdrawn;
use crate::error::{Code, Problem, Result};
use crate::store::artifact::Sent;
use crate::store::push::{Blob, BlobReader, Phase, Progress, Push, TaggedManifest, WriteMode};

/// How many times a push takes the lock, if its lease keeps running out.
const LEASES: usize = 3;

/// Told of what a push does, for the user to see.
pub trait Observer {
    fn note(&self, message: &str);

    /// A copy of `total` bytes starts.
    fn progress(&self, total: u64) -> Arc<dyn Progress>;
}

#[derive(Default)]
pub struct Outcome {
    pub sent: Sent,
    /// With `--prune`, how many tags were deleted. The index is published even if this failed.
    pub deleted: Option<Result<usize>>,
}

/// Tells one push from all others.
pub fn random_id() -> Result<u128> {
    let random = ring::rand::generate::<[u8; 16]>(&ring::rand::SystemRandom::new());
    let random =
        random.map_err(|_| Problem::machine_fault("the system gives no random numbers"))?;
    Ok(u128::from_be_bytes(random.expose()))
}

impl PreparedPush<'_> {
    /// Afterwards `self` describes what was done, which differs if another push came first.
    pub async fn run(
        &mut self,
        id: u128,
        observer: &dyn Observer,
    ) -> Result<Outcome, Vec<Problem>> {
        if self.plan.manifests.is_empty() && !self.consent.prune {
            return Ok(Outcome::default());
        }
        let (registry, new) = (self.registry.clone(), self.new);
        let lock = Lock::new(&*registry, &new.head.manifest, id);
        let waiting = || {
            observer.note(&format!(
                "Waiting for another push to {registry}. If that was killed, this one goes on in about {} seconds.",
                EXPIRY.as_secs()
            ));
        };
        // An everyday push saves this request, since the first push to the prefix sent the blob.
        if self.head.is_none() || self.consent.prune || self.consent.repair {
            lock.send_blob().await.map_err(problems)?;
        }
        let mut leases_left = LEASES;
        loop {
            let lease = lock.acquire(waiting).await.map_err(problems)?;
            leases_left -= 1;
            match lease.hold(self.run_locked(&lease, observer)).await {
                Err(_) if lease.has_run_out() && leases_left > 0 => {
                    observer.note("The lock could not be renewed in time. Taking it again.");
                }
                outcome => return outcome,
            }
        }
    }

    async fn run_locked(
        &mut self,
        lease: &Lease<'_>,
        observer: &dyn Observer,
    ) -> Result<(Outcome, Handover), Vec<Problem>> {
        let prunes = self.consent.prune;
        // A push that took no lock makes the handover wrong. That is noticed just before the index
        // moves, but a prune may not move it, and so must look.
        let handover = match lease.predecessor {
            Some(State::Free(last)) if !prunes && Some(last.index) == self.head => Some(last),
            _ => None,
        };
        if handover.is_none() && self.registry.head().await.map_err(problems)? != self.head {
            self.plan_again().await?;
        }
        // Someone else may have signed since the plan was made.
        self.plan
            .add_missing_referrers(self.new, &*self.registry, self.consent.rewrite())
            .await
            .map_err(problems)?;
        let mut may_have_withdrawals = handover.is_none_or(|last| last.may_have_withdrawals);
        let mut outcome = Outcome::default();
        if !self.plan.manifests.is_empty() {
            may_have_withdrawals =
                self.record_withdrawals(lease, may_have_withdrawals, observer).await?;
            let may_be_there = match lease.predecessor {
                Some(State::Held | State::Abandoned) => true,
                Some(State::Free(_)) => false,
                None => self.head.is_some(),
            };
            let asks_first = may_be_there || self.consent.repair || self.consent.restore;
            let target = Target { push: self, asks_first };
            let progress = observer.progress(self.plan.work());
            let copy = copy::copy(&self.plan, &*self.new.store, &target, progress);
            outcome.sent = lease.guard(copy).await.map_err(problems)?;
        }
        if prunes {
            let prune = prune(self.registry.clone(), self.new, self.old.as_ref());
            outcome.deleted = Some(lease.guard(prune).await);
        }
        Ok((outcome, Handover { index: self.new.head.digest, may_have_withdrawals }))
    }

    /// The user's consent was for the index that this push first saw, not for another's new one.
    async fn plan_again(&mut self) -> Result<(), Vec<Problem>> {
        let consent = Consent { repair: self.consent.repair, ..Consent::default() };
        match PreparedPush::prepare(self.new, self.registry.clone(), consent).await {
            Ok(push) => {
                *self = PreparedPush {
                    consent: Consent { prune: self.consent.prune, ..consent },
                    ..push
                };
                Ok(())
            }
            Err(refusals) if refusals.iter().all(PreparedPush::needs_consent) => {
                let losses: Vec<&str> = refusals.iter().map(|each| each.message.as_str()).collect();
                let message = format!("{}, and {}", self.overtaken(), losses.join("\nand "));
                Err(vec![
                    Problem::error(Code::Race, message).fix("update the tree, and push again"),
                ])
            }
            Err(problems) => Err(problems),
        }
    }

    fn overtaken(&self) -> String {
        format!("another push changed {} meanwhile", self.registry)
    }

    /// Checks the record if it `may_exist`, adds to it, and says whether there is one afterwards.
    async fn record_withdrawals(
        &self,
        lease: &Lease<'_>,
        may_exist: bool,
        observer: &dyn Observer,
    ) -> Result<bool, Vec<Problem>> {
        let Some(old) = &self.old else {
            let record = Withdrawn::read(&*self.registry).await.map_err(problems)?;
            let Some(mut record) = record else { return Ok(true) };
            if record.add_declared(self.new) {
                lease.guard(record.write(&*self.registry, self.new)).await.map_err(problems)?;
            }
            return Ok(!record.is_empty());
        };
        let (mut withdrawn, is_fresh) = match may_exist {
            true => self.check_withdrawn(observer).await?,
            false => Default::default(),
        };
        let has_grown = withdrawn.add(old, self.new, self.consent.prune).await.map_err(problems)?;
        if has_grown || is_fresh {
            lease.guard(withdrawn.write(&*self.registry, self.new)).await.map_err(problems)?;
        }
        Ok(!withdrawn.is_empty())
    }
}

pub(super) fn problems(problem: Problem) -> Vec<Problem> {
    vec![problem]
}

/// The registry as a push writes to it.
struct Target<'a> {
    push: &'a PreparedPush<'a>,
    /// Whether the registry may have some of the plan already, which is worth a request each.
    asks_first: bool,
}

#[async_trait]
impl Push for Target<'_> {
    async fn put_blob(&self, blob: &Blob, reader: &BlobReader<'_>) -> Result<bool> {
        // A registry asks for a large blob by itself, and mounts a repeat.
        let asks = self.asks_first && !blob.is_large() && blob.also_in.is_none();
        if asks && !self.lacks(blob).await? {
            return Ok(false);
        }
        self.push.registry.put_blob(blob, reader).await
    }

    async fn lacks(&self, blob: &Blob) -> Result<bool> {
        self.push.registry.lacks(blob).await
    }

    async fn put_manifest(&self, tagged: &TaggedManifest, mode: WriteMode) -> Result<()> {
        let PreparedPush { registry, head, .. } = self.push;
        let is_index = tagged.phase == Phase::Index;
        // The first release takes no lock. Looking again catches all but the closest race with it.
        if is_index {
            let now = registry.head().await?;
            if now == Some(tagged.descriptor.digest) {
                return Ok(());
            } else if now != *head {
                let problem = Problem::error(Code::Race, self.push.overtaken());
                let fix = "upgrade every linkspan that pushes here, update the tree, and push again with --repair";
                return Err(problem.fix(fix));
            }
        }
        let mode = if self.asks_first && !is_index { mode } else { WriteMode::Always };
        registry.put_manifest(tagged, mode).await
    }
}
