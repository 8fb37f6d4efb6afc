//! Decides whether and how a snapshot may replace what a registry publishes.

use std::sync::Arc;

use super::commit::{Observer, problems};
use super::plan::{Base, Plan};
use super::referrers::Rewrite;
use super::withdrawn::Withdrawn;
use crate::entry::compare::Loss;
use crate::error::{Class, Code, Problem, Result};
use crate::model::{Digest, text};
use crate::store::{Destination, Location, Snapshot};

#[derive(Clone, Copy, Default)]
pub struct Consent {
    /// Published versions may be dropped.
    pub prune: bool,
    /// Published versions may change, and an unreadable index may be replaced.
    pub force: bool,
    /// What an earlier push took back may be published again.
    pub restore: bool,
    /// Check for every blob and tag, whatever the published index says.
    pub repair: bool,
}

impl Consent {
    pub(super) fn rewrite(self) -> Rewrite {
        if self.repair { Rewrite::All } else { Rewrite::Missing }
    }
}

pub struct PreparedPush<'a> {
    pub(super) new: &'a Snapshot,
    pub(super) registry: Arc<dyn Destination>,
    pub(super) consent: Consent,
    /// The index that the plan starts from.
    pub(super) head: Option<Digest>,
    /// What was published, if that is something else and can be read.
    pub old: Option<Snapshot>,
    pub plan: Plan,
}

impl<'a> PreparedPush<'a> {
    /// Only reads. Fails, naming the versions, where the push needs more consent.
    pub async fn prepare(
        new: &'a Snapshot,
        registry: Arc<dyn Destination>,
        consent: Consent,
    ) -> Result<Self, Vec<Problem>> {
        let planned = Self::plan(new, registry, consent).await.map_err(problems)?;
        let refusals = planned.refusals();
        if refusals.is_empty() { Ok(planned) } else { Err(refusals) }
    }

    async fn plan(
        new: &'a Snapshot,
        registry: Arc<dyn Destination>,
        consent: Consent,
    ) -> Result<Self> {
        let head = registry.head().await?;
        let old = match head.filter(|head| *head != new.head.digest) {
            None => None,
            Some(head) => match Snapshot::at(Location::Other(registry.clone()), head).await {
                Err(failure) if matches!(failure.class, Class::Corrupt | Class::Missing) => {
                    let fix = "upgrade linkspan if the format is newer; else --force replaces this index unread";
                    consent.force.then_some(None).ok_or(failure.fix(fix))?
                }
                old => Some(old?),
            },
        };
        let unknown =
            old.as_ref().and_then(|old| old.index.unknown_kinds("this push would drop them"));
        if let Some(problem) = unknown.filter(|_| !consent.force) {
            return Err(problem
                .about(&registry)
                .fix("upgrade linkspan, or pass --force to drop them"));
        }
        let mut plan = match &old {
            Some(old) => {
                let (trusted, judged) = (!consent.repair, !(consent.prune && consent.force));
                Plan::new(new, Base::Published { old, trusted, judged }).await?
            }
            None if head == Some(new.head.digest) && !consent.repair => Plan::default(),
            None => Plan::new(new, Base::Nothing).await?,
        };
        plan.add_missing_referrers(new, &*registry, consent.rewrite()).await?;
        plan.manifests.iter().try_for_each(|tagged| registry.check_name(&tagged.repository))?;
        Ok(Self { new, registry, consent, head, old, plan })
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

    /// Whether `refusal` is one that a flag would overrule.
    pub(super) fn needs_consent(refusal: &Problem) -> bool {
        matches!(refusal.code, Code::WouldChange | Code::WouldDrop | Code::WouldRestore)
    }

    fn refusals(&self) -> Vec<Problem> {
        let consent = self.consent;
        let has_entries = |snapshot: &Snapshot| !snapshot.index.elements().is_empty();
        // Any folder with a `modules/` in it passes for a tree, such as a module's own.
        if !has_entries(self.new)
            && self.old.as_ref().is_some_and(has_entries)
            && !(consent.prune && consent.force)
        {
            let message = format!(
                "{} has no entries, so this push would drop all that {} holds",
                self.new.store, self.registry
            );
            let fix = "check that the source is the tree's top folder; to empty the registry, pass --prune and --force";
            return vec![Problem::error(Code::WouldDrop, message).fix(fix)];
        }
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

    /// Only reads. Fails if the push would bring back, without consent, what was taken back.
    /// [`Push::run`] checks this itself, once no other push can add to the record.
    pub async fn check_restores(&self, observer: &dyn Observer) -> Result<(), Vec<Problem>> {
        self.check_withdrawn(observer).await.map(drop)
    }

    /// Gives the record, and whether it replaces one that cannot be read.
    pub(super) async fn check_withdrawn(
        &self,
        observer: &dyn Observer,
    ) -> Result<(Withdrawn, bool), Vec<Problem>> {
        let Some(old) = &self.old else { return Ok(Default::default()) };
        let withdrawn = match Withdrawn::read(&*self.registry).await.map_err(problems)? {
            Some(withdrawn) => withdrawn,
            None if self.consent.force => return Ok((Withdrawn::default(), true)),
            None => return Err(vec![Withdrawn::unreadable(&*self.registry)]),
        };
        let returning = withdrawn.returning(old, self.new).await.map_err(problems)?;
        if !returning.is_empty() {
            let listing = text::listing(&returning);
            if !self.consent.restore {
                let message =
                    format!("this push would publish again what was taken back:{listing}");
                let fix = "update the tree, or pass --restore to publish them again";
                return Err(vec![Problem::error(Code::WouldRestore, message).fix(fix)]);
            }
            observer.note(&format!("Restoring:{listing}"));
        }
        Ok((withdrawn, false))
    }
}
