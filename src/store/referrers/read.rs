//! Finds an index's referrers, wherever a tool may have left word of them.

use std::collections::BTreeSet;

use futures_util::future::{try_join, try_join_all};

use super::Referrers;
use crate::error::{Class, Code, Problem, Result};
use crate::model::Digest;
use crate::oci::{Repository, Tag};
use crate::store::{Fetch, Store, StoredManifest};

/// Far more than any index has, and few enough to hold in memory.
const MOST: usize = 256;

impl Referrers {
    /// Reads both the referrers API and the tag that stands in for it, since a registry may have
    /// gained the API after it was written to.
    pub async fn read(store: &dyn Store, subject: Digest) -> Result<Self> {
        let (repository, list_tag) = (Repository::index(), Tag::referrers(subject));
        let tags: Vec<Tag> = Tag::cosign(subject).into_iter().chain([list_tag.clone()]).collect();
        let resolved = try_join_all(tags.iter().map(|tag| store.resolve(&repository, tag)));
        let (resolved, listed) = try_join(resolved, store.listed_referrers(subject)).await?;
        let (mut referrers, mut listed) = (Self::default(), BTreeSet::from_iter(listed));
        for (tag, digest) in tags.into_iter().zip(resolved) {
            let Some(digest) = digest else { continue };
            let Some(stored) = referrers.manifest(store, digest).await? else { continue };
            if tag == list_tag {
                listed.extend(stored.manifest.manifests.iter().map(|child| child.digest));
            } else if stored.manifest.config.is_some() {
                referrers.tagged.insert(tag, stored);
            } else {
                referrers.leave_out(format!("{store}: {tag} is not an image manifest"));
            }
        }
        if listed.len() > MOST {
            let message = format!("{store}: the index has over {MOST} referrers");
            let fix = "delete those that are not needed, with `oras manifest delete`";
            return Err(Problem::error(Code::TooLarge, message).fix(fix));
        }
        for digest in listed {
            let Some(stored) = referrers.manifest(store, digest).await? else { continue };
            if stored.manifest.subject.as_ref().is_some_and(|its| its.digest == subject) {
                referrers.artifacts.insert(digest, stored);
            } else {
                referrers.leave_out(format!(
                    "{store}: {digest} is not an image manifest that refers to the index"
                ));
            }
        }
        Ok(referrers)
    }

    /// One referrer that is gone or damaged must not hide the others.
    async fn manifest(
        &mut self,
        store: &dyn Fetch,
        digest: Digest,
    ) -> Result<Option<StoredManifest>> {
        match store.manifest(&Repository::index(), digest).await {
            Err(Problem { class: Class::Missing | Class::Corrupt, message, .. }) => {
                self.leave_out(message);
                Ok(None)
            }
            stored => stored.map(Some),
        }
    }

    fn leave_out(&mut self, cause: String) {
        let problem = Problem::warning(Code::Corrupt, cause).about("a referrer is left out");
        self.unreadable.push(problem.fix("if it is needed, sign or attach it again"));
    }
}
