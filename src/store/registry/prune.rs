//! Deletes the tags that a push with `--prune` has made needless.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::sync::Arc;

use futures_util::{StreamExt, TryStreamExt, stream};
use http::Method;
use serde::Deserialize;

use super::needs::{Needed, Needs, Role};
use super::{Registry, Shape, found};
use crate::error::{Failure, Fault};
use crate::model::Digest;
use crate::oci::{Repository, Tag};
use crate::store::{CONCURRENCY, Snapshot, Store};

impl Registry {
    /// Gives the number of tags deleted. `old` is the index before `new`. Without one there is no
    /// telling which `was-` tags it needs, so those of entries that still exist are left.
    pub async fn prune(&self, new: &Snapshot, old: Option<&Snapshot>) -> Result<usize, Failure> {
        let mut needs = self.earlier_indexes().await?;
        needs.add(self, new, Role::Current);
        old.inspect(|old| needs.add(self, old, Role::Previous(&new.index)));
        let prune = async |(name, needed): (String, Vec<Needed>)| {
            self.prune_one(&name, &needed, old.is_some() || needed.is_empty()).await
        };
        // The earlier indexes go last, so that a pruning that was broken off can be taken up.
        let last = needs.0.remove_entry(&self.name(&Repository::index()));
        let entries = stream::iter(needs.0).map(&prune).buffer_unordered(CONCURRENCY);
        entries
            .chain(stream::iter(last).then(&prune))
            .try_fold(0, async |all, count| Ok(all + count))
            .await
    }

    /// The tag that Linkspan would have written as `tag` in the repository `name`.
    fn our_tag(&self, name: &str, tag: &str) -> Option<Tag> {
        let is_index = self.shape() == Shape::Nested && name == self.name(&Repository::index());
        self.shape().original(tag).filter(|tag| !is_index || tag.is_was() || *tag == Tag::latest())
    }

    /// What the indexes that have a `was-` tag, or one of the user's, say.
    async fn earlier_indexes(&self) -> Result<Needs, Failure> {
        let (index, mut needs) = (Repository::index(), Needs::default());
        let name = self.name(&index);
        for tag in self.tags(&name).await? {
            let role = match self.our_tag(&name, &tag) {
                None => Role::Tagged,
                Some(ours) if ours.is_was() && self.shape().tag(&index, &ours) == tag => {
                    Role::Forgotten
                }
                Some(_) => continue,
            };
            let Some(digest) = self.resolve(&name, &tag).await? else { continue };
            match Snapshot::at(Arc::new(self.clone()), digest).await {
                Ok(snapshot) => needs.add(self, &snapshot, role),
                // A signature, say.
                Err(Failure { fault: Fault::Corrupt | Fault::Missing, .. }) => {}
                Err(failure) => return Err(failure),
            }
        }
        Ok(needs)
    }

    async fn prune_one(
        &self,
        name: &str,
        needed: &[Needed],
        with_history: bool,
    ) -> Result<usize, Failure> {
        let shape = self.shape();
        let (mut doomed, mut live): (BTreeMap<String, Tag>, HashSet<Digest>) = Default::default();
        for tag in self.tags(name).await? {
            match self.our_tag(name, &tag) {
                Some(ours) => _ = doomed.insert(tag, ours),
                None => live.extend(self.resolve(name, &tag).await?),
            }
        }
        doomed.retain(|_, tag| with_history || !(tag.is_package() || tag.is_was()));
        let mut read: HashSet<Digest> = HashSet::new();
        for each in needed {
            let mut tags: Vec<Tag> =
                each.tag.iter().cloned().chain([Tag::was(each.digest)]).collect();
            live.insert(each.digest);
            if each.has_children && with_history && read.insert(each.digest) {
                let stored =
                    found((self as &dyn Store).manifest(&each.repository, each.digest).await)?;
                for child in stored.iter().flat_map(|stored| &stored.manifest.manifests) {
                    live.insert(child.digest);
                    tags.extend(child.package_tag());
                }
            }
            tags.iter().for_each(|tag| _ = doomed.remove(&shape.tag(&each.repository, tag)));
        }
        // Zot deletes no child before its parent.
        let (children, parents): (Vec<_>, Vec<_>) =
            doomed.iter().partition(|(_, tag)| tag.is_package());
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
