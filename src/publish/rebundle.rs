//! Plans a copy of an existing bundle, so that it can be written again with a new signature.
//!
//! The plan comes from the bundle's own list of manifests, since a delta lacks much of what its
//! index names.

use std::collections::{HashMap, HashSet};

use super::plan::Plan;
use crate::error::{Problem, Result};
use crate::model::Digest;
use crate::oci::media::annotation;
use crate::oci::{Descriptor, Repository, Tag};
use crate::store::Fetch;
use crate::store::bundle::Bundle;
use crate::store::push::{Blob, Phase, TaggedManifest};

impl Plan {
    /// All that `bundle` holds, but for its referrers.
    pub async fn of_bundle(bundle: &Bundle) -> Result<Self> {
        let (store, mut plan): (&dyn Fetch, Self) = (bundle, Self::default());
        let mut seen: HashSet<(Repository, Digest)> = HashSet::new();
        for reference in bundle.listed() {
            let (repository, tag) = name(reference).ok_or_else(|| {
                Problem::corrupt(format!("{store}: {} has no name of ours", reference.digest))
            })?;
            if tag.subject().is_some() {
                continue;
            }
            let stored = store.manifest(&repository, reference.digest).await?;
            for &Descriptor { digest, size, .. } in stored.manifest.blobs() {
                let is_left_out = bundle.is_delta() && !bundle.has_blob(digest);
                if !is_left_out && seen.insert((repository.clone(), digest)) {
                    let repository = repository.clone();
                    plan.blobs.push(Blob { repository, digest, size, also_in: None });
                }
            }
            // A bundle is put in place all at once, so the phase makes no difference.
            plan.manifests.push(TaggedManifest::new(Phase::Entries, &repository, tag, &stored));
        }
        plan.find_repeats(HashMap::new());
        Ok(plan)
    }
}

fn name(reference: &Descriptor) -> Option<(Repository, Tag)> {
    let (name, tag) = reference.annotations.get(annotation::REFERENCE)?.rsplit_once(':')?;
    let repository = match name == Repository::index().as_str() {
        true => Repository::index(),
        false => Repository::of(&Repository::address(name)?),
    };
    Some((repository, Tag::parse(tag)?))
}
