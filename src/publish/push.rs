//! Decides whether and how a snapshot may replace what a registry publishes.

use std::sync::Arc;

use async_trait::async_trait;

use super::copy::{self, Sent};
use super::plan::{Base, Plan};
use crate::error::{Code, Failure, Fault, Problem};
use crate::kinds::compare::Loss;
use crate::model::{Digest, text};
use crate::store::sink::{Blob, BlobReader, Phase, Progress, Sink, TaggedManifest};
use crate::store::{Destination, Snapshot, Store};

#[derive(Clone, Copy, Default)]
pub struct Consent {
    /// Published versions may be dropped.
    pub prune: bool,
    /// Published versions may change, and an unreadable index may be replaced.
    pub force: bool,
    /// Check for every blob and tag, whatever the published index says.
    pub repair: bool,
}

pub struct Push<'a> {
    new: &'a Snapshot,
    registry: Arc<dyn Destination>,
    head: Option<Digest>,
    /// What was published, if that is something else and can be read.
    pub old: Option<Snapshot>,
    pub plan: Plan,
}

impl<'a> Push<'a> {
    /// Only reads. Fails, naming the versions, where the push needs more consent.
    pub async fn prepare(
        new: &'a Snapshot,
        registry: Arc<dyn Destination>,
        consent: Consent,
    ) -> Result<Self, Vec<Problem>> {
        let planned =
            Self::plan(new, registry, consent).await.map_err(|failure| vec![failure.into()])?;
        let refusals = planned.refusals(consent);
        if refusals.is_empty() { Ok(planned) } else { Err(refusals) }
    }

    async fn plan(
        new: &'a Snapshot,
        registry: Arc<dyn Destination>,
        consent: Consent,
    ) -> Result<Self, Failure> {
        let head = registry.head().await?;
        let old = match head.filter(|head| *head != new.head.digest) {
            None => None,
            Some(head) => match Snapshot::at(registry.clone(), head).await {
                Err(failure) if matches!(failure.fault, Fault::Corrupt | Fault::Missing) => {
                    let fix = "upgrade linkspan if the format is newer; else --force replaces this index unread";
                    consent.force.then_some(None).ok_or(failure.map(|problem| problem.fix(fix)))?
                }
                old => Some(old?),
            },
        };
        let unknown =
            old.as_ref().and_then(|old| old.index.unknown_kinds("this push would drop them"));
        if let Some(problem) = unknown.filter(|_| !consent.force) {
            return Err(problem
                .about(&registry)
                .fix("upgrade linkspan, or pass --force to drop them")
                .into());
        }
        let plan = match &old {
            Some(old) => {
                let (trusted, judged) = (!consent.repair, !(consent.prune && consent.force));
                Plan::new(new, Base::Published { old, trusted, judged }).await?
            }
            None if head == Some(new.head.digest) && !consent.repair => Plan::default(),
            None => Plan::new(new, Base::Nothing).await?,
        };
        plan.manifests.iter().try_for_each(|tagged| registry.check_name(&tagged.repository))?;
        Ok(Self { new, registry, head, old, plan })
    }

    /// The versions that would be dropped, and those that would change.
    pub fn losses(&self) -> (Vec<String>, Vec<String>) {
        let (mut dropped, mut changed) = (Vec::new(), Vec::new());
        for loss in &self.plan.losses {
            match loss {
                Loss::Dropped(what) => dropped.push(what.clone()),
                Loss::Changed(what) => changed.push(what.clone()),
            }
        }
        (dropped, changed)
    }

    fn refusals(&self, consent: Consent) -> Vec<Problem> {
        let (dropped, changed) = self.losses();
        let cases = [
            (
                dropped,
                consent.prune,
                Code::WouldDrop,
                "drop",
                "put them back, or pass --prune to drop them",
            ),
            (
                changed,
                consent.force,
                Code::WouldChange,
                "change",
                "publish a new version, or pass --force to replace them",
            ),
        ];
        let refused =
            cases.into_iter().filter(|(losses, allowed, ..)| !losses.is_empty() && !allowed);
        let refusal = |(losses, _, code, verb, fix): (Vec<String>, bool, Code, &str, &str)| {
            let message =
                format!("this push would {verb} published versions:{}", text::listing(&losses));
            Problem::error(code, message).fix(fix)
        };
        refused.map(refusal).collect()
    }

    pub async fn run(&self, progress: Arc<dyn Progress>) -> Result<Sent, Failure> {
        copy::copy(&self.plan, &*self.new.store, self, progress).await
    }
}

#[async_trait]
impl Sink for Push<'_> {
    async fn put_blob(&self, blob: &Blob, reader: &BlobReader<'_>) -> Result<bool, Failure> {
        self.registry.put_blob(blob, reader).await
    }

    /// Registries have no compare-and-swap. Looking again just before the index moves catches all
    /// but the closest race with another push.
    async fn put_manifest(&self, tagged: &TaggedManifest, unseen: bool) -> Result<(), Failure> {
        if tagged.phase == Phase::Index {
            let now = self.registry.head().await?;
            if now == Some(tagged.descriptor.digest) {
                return Ok(());
            } else if now != self.head {
                return Err(Problem::error(
                    Code::Race,
                    format!("another push changed {} meanwhile", self.registry),
                )
                .fix("update the tree, and push again with --repair")
                .into());
            }
        }
        self.registry.put_manifest(tagged, unseen || tagged.phase == Phase::Index).await
    }
}
