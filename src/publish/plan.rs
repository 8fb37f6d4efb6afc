//! Works out what a copy must send, from the two indexes and the manifests that differ.

use std::collections::{BTreeMap, HashMap, HashSet};

use futures_util::{StreamExt, TryStreamExt, stream};

use crate::entry;
use crate::entry::compare;
use crate::entry::compare::Loss;
use crate::error::{Class, Code, Problem, Result};
use crate::model::{Digest, Element, Index, text};
use crate::oci::{Descriptor, Repository, Tag};
use crate::store::push::{Blob, Phase, TaggedManifest};
use crate::store::{CONCURRENCY, Fetch, Referrers, Snapshot, StoredManifest, graph};

/// What the destination holds already.
#[derive(Clone, Copy)]
pub enum Base<'a> {
    Nothing,
    /// All that this index names, by the user's word.
    Index(&'a Index),
    /// A registry whose published versions must not be lost unnoticed.
    Published {
        old: &'a Snapshot,
        trusted: bool,
        judged: bool,
    },
}

#[derive(Default)]
pub struct Plan {
    pub blobs: Vec<Blob>,
    /// In the order of their phases.
    pub manifests: Vec<TaggedManifest>,
    /// The published versions that would vanish or change.
    pub losses: Vec<Loss>,
    /// The referrers that the destination has afterwards.
    pub referrers: Referrers,
    missing: Vec<String>,
}

impl Plan {
    pub async fn new(new: &Snapshot, base: Base<'_>) -> Result<Self> {
        if let Some(problem) = new.index.unknown_kinds("a copy would lose them") {
            return Err(problem.about(&new.store));
        }
        let planner = Planner { source: &*new.store, base };
        let parts = stream::iter(new.index.elements()).map(|element| planner.element(element));
        let mut plan = parts.buffered(CONCURRENCY).try_fold(Self::default(), Self::merge).await?;
        if !plan.missing.is_empty() {
            return Err(incomplete(new, &plan.missing));
        }
        let index = Repository::index();
        let mut held: HashSet<Digest> = HashSet::new();
        if let Base::Published { old, trusted, .. } = base {
            let dropped =
                old.index.elements().iter().filter(|each| new.index.get(&each.address).is_none());
            plan.losses.extend(dropped.map(Loss::whole));
            if old.head.digest != new.head.digest {
                plan.manifests.push(TaggedManifest::new(
                    Phase::RetentionTags,
                    &index,
                    Tag::was(old.head.digest),
                    &old.head,
                ));
            }
            held.extend(old.head.manifest.blobs().map(|blob| blob.digest).filter(|_| trusted));
        }
        let homes = held.iter().map(|digest| (*digest, index.clone())).collect();
        plan.add(Phase::Index, &index, Tag::latest(), &new.head, &mut held);
        plan.manifests.sort_by_key(|tagged| tagged.phase);
        plan.find_repeats(homes);
        Ok(plan)
    }

    /// A blob's home is the repository that has it already, or else the first that is sent it.
    pub(super) fn find_repeats(&mut self, mut homes: HashMap<Digest, Repository>) {
        let planned: HashSet<(&Repository, Digest)> =
            self.blobs.iter().map(|blob| (&blob.repository, blob.digest)).collect();
        for TaggedManifest { repository, blobs, .. } in &self.manifests {
            for (digest, _) in blobs.iter().filter(|blob| planned.contains(&(repository, blob.0))) {
                homes.entry(*digest).or_insert_with(|| repository.clone());
            }
        }
        for blob in &mut self.blobs {
            blob.also_in =
                homes.get(&blob.digest).filter(|home| **home != blob.repository).cloned();
        }
    }

    async fn merge(mut self, other: Self) -> Result<Self> {
        self.blobs.extend(other.blobs);
        self.manifests.extend(other.manifests);
        self.losses.extend(other.losses);
        self.missing.extend(other.missing);
        Ok(self)
    }

    /// Adds a tag, and those of its manifest's blobs that are not `held` yet.
    fn add(
        &mut self,
        phase: Phase,
        repository: &Repository,
        tag: Tag,
        stored: &StoredManifest,
        held: &mut HashSet<Digest>,
    ) {
        for &Descriptor { digest, size, .. } in
            stored.manifest.blobs().filter(|blob| held.insert(blob.digest))
        {
            self.blobs.push(Blob { repository: repository.clone(), digest, size, also_in: None });
        }
        self.manifests.push(TaggedManifest::new(phase, repository, tag, stored));
    }

    /// The size of the blobs, each counted once.
    pub fn bytes(&self) -> u64 {
        self.blobs.iter().filter(|blob| blob.also_in.is_none()).map(|blob| blob.size).sum()
    }
}

fn incomplete(source: &Snapshot, missing: &[String]) -> Problem {
    let (what, fix) = match source.location.is_delta() {
        true => (
            "is a delta, and the destination lacks what it leaves out",
            "push the earlier bundles first, or bundle again with --since the destination's own index.json",
        ),
        false => ("lacks what its own index names", "make it again from its tree"),
    };
    let message = format!("{} {what}:{}", source.store, text::listing(missing));
    Problem::error(Code::Missing, message).fix(fix).with_class(Class::Missing)
}

struct Planner<'a> {
    source: &'a dyn Fetch,
    base: Base<'a>,
}

type TagMap = BTreeMap<Tag, Digest>;

impl Planner<'_> {
    async fn element(&self, new: &Element) -> Result<Plan> {
        let (old, trusted) = match self.base {
            Base::Nothing => (None, true),
            Base::Index(index) => (index.get(&new.address), true),
            Base::Published { old, trusted, .. } => (old.index.get(&new.address), trusted),
        };
        let mut plan = Plan::default();
        if old == Some(new) && trusted {
            return Ok(plan);
        }
        let repository = Repository::of(&new.address);
        let before: TagMap = old.map(entry::tags).into_iter().flatten().collect();
        let after: TagMap = entry::tags(new).into_iter().collect();
        let replaced = self.replaced(&repository, &before, &after).await?;
        let mut held: HashSet<Digest> = HashSet::new();
        if trusted {
            let parts =
                replaced.iter().flat_map(|old| old.manifest.blobs().chain(&old.manifest.manifests));
            held.extend(parts.map(|part| part.digest).chain(before.values().copied()));
        }
        for (tag, digest) in
            after.iter().filter(|(tag, digest)| !trusted || before.get(tag) != Some(digest))
        {
            let is_published = before.get(tag).is_some_and(|old| old != digest);
            let phase = if tag.moves() || is_published { Phase::Entries } else { Phase::Versions };
            match self.artifact(&mut plan, &repository, (phase, tag), *digest, &mut held).await {
                Err(Problem { class: Class::Missing, .. }) => {
                    plan.missing.push(format!("{repository}:{tag}"))
                }
                other => other?,
            }
        }
        let retention_tag = |old: &StoredManifest| {
            TaggedManifest::new(Phase::RetentionTags, &repository, Tag::was(old.digest), old)
        };
        plan.manifests.extend(replaced.iter().map(retention_tag));
        if let (Base::Published { old: published, judged: true, .. }, Some(old), []) =
            (self.base, old, &*plan.missing)
        {
            plan.losses =
                compare::losses((&*published.store, old), (self.source, new), replaced).await?;
        }
        Ok(plan)
    }

    /// The destination's manifests whose tag moves, and that no other tag holds afterwards.
    async fn replaced(
        &self,
        repository: &Repository,
        before: &TagMap,
        after: &TagMap,
    ) -> Result<Vec<StoredManifest>> {
        let Base::Published { old, .. } = self.base else { return Ok(Vec::new()) };
        let stays = |digest: &Digest| {
            before
                .iter()
                .any(|(tag, held)| held == digest && after.get(tag).is_none_or(|now| now == digest))
        };
        let mut replaced: Vec<StoredManifest> = Vec::new();
        for digest in before
            .values()
            .filter(|digest| !stays(digest))
            .collect::<std::collections::BTreeSet<_>>()
        {
            match old.store.manifest(repository, *digest).await {
                Err(Problem { class: Class::Missing, .. }) => {}
                stored => replaced.push(stored?),
            }
        }
        Ok(replaced)
    }

    async fn artifact(
        &self,
        plan: &mut Plan,
        repository: &Repository,
        (phase, tag): (Phase, &Tag),
        digest: Digest,
        held: &mut HashSet<Digest>,
    ) -> Result<()> {
        let stored = self.source.manifest(repository, digest).await?;
        if !held.insert(digest) {
            plan.manifests.push(TaggedManifest::new(phase, repository, tag.clone(), &stored));
            return Ok(());
        }
        let is_new = &mut |child: Digest| held.insert(child);
        for child in graph::descendants(self.source, repository, &stored.manifest, is_new).await? {
            let manifest = self.source.manifest(repository, child.descriptor.digest).await?;
            let (phase, tag) = (Phase::Children(child.height), child.descriptor.child_tag());
            plan.add(phase, repository, tag, &manifest, held);
        }
        plan.add(phase, repository, tag.clone(), &stored, held);
        Ok(())
    }
}
