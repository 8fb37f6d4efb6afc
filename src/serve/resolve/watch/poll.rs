//! One look at a source: whether it has a new index, and whether that may be served.

use super::{Watch, WatchedSource};
use crate::error::{Class, Code, Problem};
use crate::signing::Policy;
use crate::store::{Revision, bundle};

/// What one poll of a source leaves for the next.
pub(super) struct Polled {
    /// The revision that there is no use in opening again.
    pub seen: Option<Revision>,
    /// The keys as they were last read, unless that failed.
    pub policy: Option<Policy>,
    /// Whether those keys admit the index in service.
    pub is_admitted: bool,
}

impl Watch {
    /// Loads the source if it or the trusted keys have changed. Gives its errors, or `None` if
    /// nothing has changed. While the keys cannot be read, no new index is taken.
    pub(super) async fn poll(
        &self,
        watched: &WatchedSource,
        last: &mut Polled,
    ) -> Option<Vec<Problem>> {
        let policy = match self.policy.read_again() {
            Err(problem) => {
                last.policy = None;
                return Some(vec![problem]);
            }
            Ok(policy) => policy,
        };
        if last.policy.as_ref() != Some(&policy) {
            *last = Polled { seen: None, policy: Some(policy.clone()), is_admitted: false };
        }
        let revision = match watched.source.revision().await {
            Err(failure) => return Some(vec![failure]),
            Ok(revision) => revision,
        };
        let in_service = watched.served.load().as_ref().map(|served| served.snapshot.head.digest);
        let is_in_service = in_service.map(Revision::Head) == Some(revision);
        if is_in_service && last.is_admitted {
            return Some(Vec::new());
        } else if last.seen == Some(revision) {
            return None;
        }
        // A registry's index is judged before it is fetched, since each poll would fetch it again.
        if let (Some(registry), Revision::Head(head)) = (watched.source.registry(), revision) {
            if let Err(failure) = policy.admit(registry, head).await {
                return Some(vec![failure]);
            } else if is_in_service {
                last.is_admitted = true;
                return Some(Vec::new());
            }
        }
        let mut opened = watched.source.open(Some(revision)).await;
        for warning in opened
            .problems
            .iter()
            .filter(|problem| problem.code == Code::NewerFormat && !problem.is_error())
        {
            tracing::warn!(cause = warning.headline(), "some entries are not served");
        }
        opened.problems.retain(Problem::is_error);
        // Files fail in the same way until they change. A server may have had a bad moment.
        let may_recover =
            |problem: &Problem| !problem.is_about_content() && problem.class != Class::File;
        let is_registry = matches!(revision, Revision::Head(_));
        let may_pass = is_registry || opened.problems.iter().any(may_recover);
        last.seen = (!may_pass).then_some(revision);
        let Some(snapshot) = opened.snapshot else { return Some(opened.problems) };
        if snapshot.location.is_delta() {
            return Some(vec![bundle::incomplete(&*snapshot.store)]);
        }
        if !is_registry
            && let Err(failure) =
                policy.admit(&*snapshot.location.store(), snapshot.head.digest).await
        {
            return Some(vec![failure]);
        }
        let entries = snapshot.index.elements().len();
        tracing::info!(source = %watched.source, index = %snapshot.head.digest, entries, "index loaded");
        self.replace(watched, snapshot).await;
        last.is_admitted = true;
        Some(opened.problems)
    }
}
