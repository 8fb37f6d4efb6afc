//! Which manifests must outlive a pruning.

use std::collections::BTreeMap;

use crate::entry;
use crate::model::{Digest, Index};
use crate::oci::{Repository, Tag};
use crate::store::{Destination, Snapshot};

pub(super) struct Needed {
    pub repository: Repository,
    /// Its own tag, unless only an earlier index names it.
    pub tag: Option<Tag>,
    pub digest: Digest,
    /// Whether it is a provider version, whose children are needed too.
    pub has_children: bool,
}

/// Why an index is looked at.
#[derive(Clone, Copy)]
pub(super) enum Role<'a> {
    Current,
    /// Resolvers may still be on it, so what this newer index replaced stays. What it dropped goes.
    Previous(&'a Index),
    /// Someone has given it a tag of their own, so all of it stays.
    Tagged,
    /// It only tells which repositories there are.
    Forgotten,
}

/// By the registry's name for each repository that any of the indexes has.
#[derive(Default)]
pub(super) struct Needs(pub BTreeMap<String, Vec<Needed>>);

impl Needs {
    pub fn add(&mut self, registry: &dyn Destination, snapshot: &Snapshot, role: Role<'_>) {
        let own = |tag: Tag| matches!(role, Role::Current).then_some(tag);
        if !matches!(role, Role::Forgotten) {
            let (repository, digest) = (Repository::index(), snapshot.head.digest);
            let head = Needed { repository, tag: own(Tag::latest()), digest, has_children: false };
            self.0.entry(registry.name(&head.repository)).or_default().push(head);
        }
        for element in snapshot.index.elements() {
            let mut tags = entry::tags(element);
            match role {
                Role::Current | Role::Tagged => {}
                Role::Forgotten => tags.clear(),
                Role::Previous(newer) => {
                    let now = newer.get(&element.address).map(entry::tags).unwrap_or_default();
                    // A module's `latest` may be on the very version that was dropped.
                    tags.retain(|(tag, _)| {
                        *tag != Tag::latest() && now.iter().any(|(kept, _)| kept == tag)
                    });
                }
            }
            let repository = Repository::of(&element.address);
            let needed = tags.into_iter().map(|(tag, digest)| Needed {
                repository: repository.clone(),
                has_children: entry::kind::of(element.address.kind).has_children(&tag),
                tag: own(tag),
                digest,
            });
            self.0.entry(registry.name(&repository)).or_default().extend(needed);
        }
    }
}
