//! Adds an index's referrers to a plan, and to a registry that has the index already.

use std::collections::HashSet;

use super::commit::Observer;
use super::copy::copy;
use super::lock::Lock;
use super::lock_state::Handover;
use super::plan::Plan;
use crate::error::Result;
use crate::model::Digest;
use crate::oci::{Descriptor, Repository, Tag};
use crate::store::push::{Blob, Phase, TaggedManifest};
use crate::store::{Destination, Referrers, Snapshot, StoredManifest};

/// Which referrers a plan writes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Rewrite {
    /// Only those that the destination lacks.
    Missing,
    /// All of the source's, as a repair does.
    All,
}

impl Plan {
    /// Plans the `referrers` of an index for a destination that has none.
    pub fn add_referrers(&mut self, index: Digest, referrers: &Referrers) {
        self.merge_referrers(index, referrers, &Referrers::default(), Rewrite::Missing);
    }

    /// Replaces the referrers that were planned so far. The destination keeps its `existing` ones,
    /// and gains those of the `source`.
    fn merge_referrers(
        &mut self,
        index: Digest,
        source: &Referrers,
        existing: &Referrers,
        rewrite: Rewrite,
    ) {
        let repository = Repository::index();
        let mut merged = existing.clone();
        merged.merge(source);
        let blobs = |referrers: &Referrers| -> HashSet<Digest> {
            let blobs = referrers.manifests().flat_map(|stored| stored.manifest.blobs());
            blobs.map(|blob| blob.digest).collect()
        };
        let mut held: HashSet<Digest> = if rewrite == Rewrite::All {
            &blobs(existing) - &blobs(source)
        } else {
            blobs(existing)
        };
        let planned = self.blobs.iter().filter(|blob| blob.repository == repository);
        held.extend(planned.map(|blob| blob.digest));
        let written: Vec<(Tag, StoredManifest)> =
            if rewrite == Rewrite::All { Vec::new() } else { existing.tags(index) };
        self.manifests.retain(|tagged| !tagged.phase.is_for_referrers());
        for (tag, stored) in merged.tags(index) {
            if written.iter().any(|(_, old)| old.digest == stored.digest) {
                continue;
            }
            for &Descriptor { digest, size, .. } in stored.manifest.blobs() {
                if held.insert(digest) {
                    let repository = repository.clone();
                    self.blobs.push(Blob { repository, digest, size, also_in: None });
                }
            }
            let is_list = tag == Tag::referrers(index);
            let phase = if is_list { Phase::ReferrerList } else { Phase::Referrers };
            self.manifests.push(TaggedManifest::new(phase, &repository, tag, &stored));
        }
        self.manifests.sort_by_key(|tagged| tagged.phase);
        self.referrers = merged;
    }

    /// Plans the referrers of `new` that `registry` lacks now. Without any, nothing is asked.
    pub(super) async fn add_missing_referrers(
        &mut self,
        new: &Snapshot,
        registry: &dyn Destination,
        rewrite: Rewrite,
    ) -> Result<()> {
        if !new.referrers.is_empty() {
            let existing = Referrers::read(registry, new.head.digest).await?;
            self.merge_referrers(new.head.digest, &new.referrers, &existing, rewrite);
        }
        Ok(())
    }
}

/// Writes the referrers of `snapshot` and nothing else, so the index need not be the latest. This
/// takes the lock of a push, since two writers of one list would lose one's signature.
pub async fn attach(
    snapshot: &Snapshot,
    registry: &dyn Destination,
    id: u128,
    observer: &dyn Observer,
) -> Result<()> {
    let lock = Lock::new(registry, &snapshot.head.manifest, id);
    let waiting = || observer.note(&format!("Waiting for a push to {registry}."));
    lock.send_blob().await?;
    let lease = lock.acquire(waiting).await?;
    let write = async {
        let mut plan = Plan::default();
        plan.add_missing_referrers(snapshot, registry, Rewrite::Missing).await?;
        lease
            .guard(copy(&plan, &*snapshot.store, registry, observer.progress(plan.work())))
            .await?;
        // The next push then looks for itself whether anything has been withdrawn.
        Ok(((), Handover { index: snapshot.head.digest, may_have_withdrawals: true }))
    };
    lease.hold(write).await
}
