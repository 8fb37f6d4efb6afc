//! Deletes the tags that a push with `--prune` has made needless.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use futures_util::future::ready;
use futures_util::{StreamExt, stream};

use super::needs::{Needed, Needs, Role};
use super::register::Register;
use crate::error::{Class, Problem, Result, found};
use crate::model::Digest;
use crate::oci::{Repository, Tag};
use crate::store::graph::{self, Descendant};
use crate::store::registry::Shape;
use crate::store::{CONCURRENCY, Destination, Fetch, Location, Snapshot};

/// Gives the number of tags deleted. `old` is the index before `new`. Without one there is no
/// telling which index that was, so every earlier one is treated as if it were.
pub(super) async fn prune(
    registry: Arc<dyn Destination>,
    new: &Snapshot,
    old: Option<&Snapshot>,
) -> Result<usize> {
    Pruner { registry }.run(new, old).await
}

/// The manifest whose referrers a tag holds.
fn subject(tag: &str) -> Option<Digest> {
    Tag::parse(tag)?.subject()
}

struct Pruner {
    registry: Arc<dyn Destination>,
}

impl Pruner {
    async fn run(&self, new: &Snapshot, old: Option<&Snapshot>) -> Result<usize> {
        let mut needs = self
            .earlier_indexes(old.map_or(Role::Previous(&new.index), |_| Role::Forgotten))
            .await?;
        needs.add(&*self.registry, new, Role::Current);
        if let Some(old) = old {
            needs.add(&*self.registry, old, Role::Previous(&new.index));
        }
        // The earlier indexes go last, so that a pruning that was broken off can be taken up.
        let last = needs.0.remove_entry(&self.registry.name(&Repository::index()));
        Ok(self.prune_all(needs.0).await? + self.prune_all(last).await?)
    }

    /// After a failure, the deletions that are on their way are waited for, so that none of them
    /// can land after the lock is freed.
    async fn prune_all(
        &self,
        repositories: impl IntoIterator<Item = (String, Vec<Needed>)>,
    ) -> Result<usize> {
        let failed = AtomicBool::new(false);
        let prune = async |(name, needed): (String, Vec<Needed>)| {
            let deleted = self.prune_one(&name, &needed).await;
            failed.fetch_or(deleted.is_err(), Ordering::Relaxed);
            deleted
        };
        let due = stream::iter(repositories).take_while(|_| ready(!failed.load(Ordering::Relaxed)));
        let counts: Vec<Result<usize>> =
            due.map(&prune).buffer_unordered(CONCURRENCY).collect().await;
        counts.into_iter().sum()
    }

    /// The tags of a repository, without those of the lock and of the record of withdrawals.
    async fn tags(&self, name: &str) -> Result<BTreeSet<String>> {
        let mut tags = self.registry.raw_tags(name).await?;
        for (repository, tag) in Register::ALL.map(|register| register.names(&*self.registry)) {
            if repository == name {
                tags.remove(&tag);
            }
        }
        Ok(tags)
    }

    /// The tag that Linkspan would have written as `tag` in the repository `name`.
    fn our_tag(&self, name: &str, tag: &str) -> Option<Tag> {
        let is_index = self.registry.shape() == Shape::Nested
            && name == self.registry.name(&Repository::index());
        self.registry
            .shape()
            .original(tag)
            .filter(|tag| !is_index || tag.is_was() || *tag == Tag::latest())
    }

    /// What the indexes that have a `was-` tag, or one of the user's, say. The first have the role
    /// `replaced`.
    async fn earlier_indexes(&self, replaced: Role<'_>) -> Result<Needs> {
        let (index, mut needs) = (Repository::index(), Needs::default());
        let name = self.registry.name(&index);
        for tag in self.tags(&name).await? {
            let role = match self.our_tag(&name, &tag) {
                None if subject(&tag).is_some() => continue,
                None => Role::Tagged,
                Some(ours) if ours.is_was() && self.registry.shape().tag(&index, &ours) == tag => {
                    replaced
                }
                Some(_) => continue,
            };
            let Some(digest) = self.registry.resolve_raw(&name, &tag).await? else { continue };
            match Snapshot::at(Location::Other(self.registry.clone()), digest).await {
                Ok(snapshot) => {
                    let unknown =
                        snapshot.index.unknown_kinds("a prune cannot tell what they need");
                    if let (Some(problem), Role::Tagged) = (unknown, role) {
                        return Err(problem.about(format_args!("{name}:{tag}")));
                    }
                    needs.add(&*self.registry, &snapshot, role);
                }
                // Something of the user's own.
                Err(Problem { class: Class::Corrupt | Class::Missing, .. }) => {}
                Err(failure) => return Err(failure),
            }
        }
        Ok(needs)
    }

    async fn prune_one(&self, name: &str, needed: &[Needed]) -> Result<usize> {
        let shape = self.registry.shape();
        let (mut unneeded, mut live): (BTreeMap<String, Tag>, HashSet<Digest>) = Default::default();
        let holds_index = name == self.registry.name(&Repository::index());
        let mut referrers: BTreeMap<Digest, Vec<String>> = BTreeMap::new();
        for tag in self.tags(name).await? {
            if let Some(subject) = subject(&tag).filter(|_| holds_index) {
                referrers.entry(subject).or_default().push(tag);
                continue;
            }
            match self.our_tag(name, &tag) {
                Some(ours) => {
                    unneeded.insert(tag, ours);
                }
                None => live.extend(self.registry.resolve_raw(name, &tag).await?),
            }
        }
        let mut read: HashSet<Digest> = HashSet::new();
        for each in needed {
            let mut tags: Vec<Tag> =
                each.tag.iter().cloned().chain([Tag::was(each.digest)]).collect();
            live.insert(each.digest);
            if each.has_children && read.insert(each.digest) {
                for child in found(self.descendants(each).await)?.into_iter().flatten() {
                    live.insert(child.descriptor.digest);
                    tags.push(child.descriptor.child_tag());
                }
            }
            for tag in &tags {
                unneeded.remove(&shape.tag(&each.repository, tag));
            }
        }
        // Zot deletes no child before its parent.
        let (children, parents): (Vec<_>, Vec<_>) =
            unneeded.iter().partition(|(_, tag)| tag.is_package());
        let mut deleted: usize = 0;
        for (tag, _) in parents.into_iter().chain(children) {
            deleted += usize::from(self.delete(name, tag, &live).await?);
        }
        // Referrers go only once their subject has, and their list, which sorts first, before them.
        for (subject, tags) in referrers.iter().filter(|(subject, _)| !live.contains(subject)) {
            if self.registry.resolve_raw(name, &subject.to_string()).await?.is_none() {
                for tag in tags {
                    deleted += usize::from(self.delete(name, tag, &live).await?);
                }
            }
        }
        Ok(deleted)
    }

    async fn descendants(&self, parent: &Needed) -> Result<Vec<Descendant>> {
        let store: &dyn Fetch = &*self.registry;
        let manifest = store.manifest(&parent.repository, parent.digest).await?.manifest;
        graph::descendants(store, &parent.repository, &manifest, &mut |_| true).await
    }

    async fn delete(&self, name: &str, tag: &str, live: &HashSet<Digest>) -> Result<bool> {
        match self.registry.resolve_raw(name, tag).await? {
            None => Ok(true),
            // Deleting this tag would take a manifest that another tag still needs.
            Some(digest) if live.contains(&digest) => Ok(false),
            Some(digest) => self.registry.delete(name, tag, digest).await.map(|()| true),
        }
    }
}
