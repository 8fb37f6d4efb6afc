//! Deletes the tags that a push with `--prune` has made needless.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use futures_util::{StreamExt, TryStreamExt, stream};
use http::Method;
use serde::Deserialize;

use super::{Registry, found};
use crate::artifact::{Repository, Tag};
use crate::model::{Digest, Failure, Fault, Kind};
use crate::store::{CONCURRENCY, Snapshot, Store};

/// A manifest that must outlive the pruning.
struct Needed {
    repository: Repository,
    /// Its own tag, unless only the earlier index names it.
    tag: Option<Tag>,
    digest: Digest,
    /// Whether it is a provider version, whose children are needed too.
    has_children: bool,
}

/// What the two indexes need, by the registry's name for each repository that either has.
fn needs(
    registry: &Registry,
    new: &Snapshot,
    old: Option<&Snapshot>,
) -> BTreeMap<String, Vec<Needed>> {
    let mut needs: BTreeMap<String, Vec<Needed>> = BTreeMap::new();
    for (snapshot, current) in [(new, true)].into_iter().chain(old.map(|old| (old, false))) {
        let (repository, tag) = (Repository::index(), current.then(Tag::latest));
        let head = Needed { repository, tag, digest: snapshot.head.digest, has_children: false };
        needs.entry(registry.name(&head.repository)).or_default().push(head);
        for element in snapshot.index.elements() {
            let repository = Repository::of(&element.address);
            let now = new.index.get(&element.address).map(Tag::all_of).unwrap_or_default();
            // What was replaced stays, for resolvers still on the earlier index. What was dropped
            // goes, even if it was a module's `latest`.
            let stays = |tag: &Tag| {
                current || *tag != Tag::latest() && now.iter().any(|(kept, _)| kept == tag)
            };
            let tags = Tag::all_of(element).into_iter().filter(|(tag, _)| stays(tag));
            needs.entry(registry.name(&repository)).or_default().extend(tags.map(
                |(tag, digest)| Needed {
                    repository: repository.clone(),
                    has_children: element.address.kind == Kind::Provider && !tag.moves(),
                    tag: current.then_some(tag),
                    digest,
                },
            ));
        }
    }
    needs
}

impl Registry {
    /// Gives the number of tags deleted. `old` is the index before `new`; without one, the `was-`
    /// tags and the platforms under them are left, since there is no telling which it needs.
    pub async fn prune(&self, new: &Snapshot, old: Option<&Snapshot>) -> Result<usize, Failure> {
        let repositories = stream::iter(needs(self, new, old));
        let pruned = repositories
            .map(async |(name, needed)| self.prune_one(&name, &needed, old.is_some()).await);
        pruned.buffer_unordered(CONCURRENCY).try_fold(0, async |all, count| Ok(all + count)).await
    }

    async fn prune_one(
        &self,
        name: &str,
        needed: &[Needed],
        with_history: bool,
    ) -> Result<usize, Failure> {
        let shape = self.shape();
        let mut doomed: BTreeMap<String, Tag> = self
            .tags(name)
            .await?
            .into_iter()
            .filter_map(|tag| Some((tag.clone(), shape.original(&tag)?)))
            .collect();
        let mut live: HashSet<Digest> = HashSet::new();
        for each in needed {
            live.insert(each.digest);
            for tag in each.tag.iter().chain([&Tag::was(each.digest)]) {
                doomed.remove(&shape.tag(&each.repository, tag));
            }
        }
        let is_child = |tag: &Tag| tag.as_str().starts_with("pkg-");
        doomed
            .retain(|_, tag| with_history || !(is_child(tag) || tag.as_str().starts_with("was-")));
        let mut read: HashSet<Digest> = HashSet::new();
        for list in needed
            .iter()
            .filter(|each| each.has_children && with_history && read.insert(each.digest))
        {
            let stored = found((self as &dyn Store).manifest(&list.repository, list.digest).await)?;
            for child in stored.iter().flat_map(|stored| &stored.manifest.manifests) {
                live.insert(child.digest);
                child
                    .package_tag()
                    .and_then(|tag| doomed.remove(&shape.tag(&list.repository, &tag)));
            }
        }
        // Zot deletes no child before its parent.
        let (children, parents): (Vec<_>, Vec<_>) =
            doomed.iter().partition(|(_, tag)| is_child(tag));
        let mut deleted: usize = 0;
        for (tag, _) in parents.into_iter().chain(children) {
            deleted += usize::from(self.delete(name, tag, &live).await?);
        }
        Ok(deleted)
    }

    /// registry:2 and Harbor delete only by digest, which takes all of a manifest's tags.
    async fn delete(&self, name: &str, tag: &str, live: &HashSet<Digest>) -> Result<bool, Failure> {
        let delete = async |reference: &str| {
            let call = self.call(Method::DELETE, name, &format!("manifests/{reference}"));
            found(self.0.http.retry(|| self.send(&call, |request| request)).await).map(|_| true)
        };
        match self.resolve(name, tag).await? {
            None => Ok(true),
            // Some registries delete the manifest even when asked for the tag.
            Some(digest) if live.contains(&digest) => Ok(false),
            Some(digest) => match delete(&digest.to_string()).await {
                Err(Failure { fault: Fault::Refused(_), .. }) => delete(tag).await,
                deleted => deleted,
            },
        }
    }

    async fn tags(&self, name: &str) -> Result<BTreeSet<String>, Failure> {
        #[derive(Deserialize)]
        struct Page {
            tags: Option<Vec<String>>,
        }
        let mut call = self.call(Method::GET, name, "tags/list");
        let mut tags: BTreeSet<String> = BTreeSet::new();
        loop {
            let read = || async {
                let reply = self.send(&call, |request| request).await?;
                Ok((reply.next_page(), reply.json::<Page>().await?))
            };
            let Some((next, page)) = found(self.0.http.retry(read).await)? else { return Ok(tags) };
            let before = tags.len();
            tags.extend(page.tags.into_iter().flatten());
            match next {
                Some(next) if tags.len() > before => call.url = next,
                _ => return Ok(tags),
            }
        }
    }
}
