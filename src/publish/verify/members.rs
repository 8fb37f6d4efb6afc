//! Refuses a bundle that holds anything which its index, or a referrer of that, does not reach.

use std::collections::HashSet;

use serde_json::Value;

use super::Findings;
use crate::error::{Code, Problem, Result};
use crate::model::{Digest, text};
use crate::oci::media::annotation;
use crate::oci::{Descriptor, Manifest, Repository};
use crate::store::bundle::Bundle;
use crate::store::{Snapshot, graph};

pub(super) async fn check(snapshot: &Snapshot, bundle: &Bundle, found: &Findings) -> Result<()> {
    let mut accounted: HashSet<Digest> = found.reached.clone();
    let mut surplus: Vec<String> = Vec::new();
    for listed in bundle.listed() {
        let name = listed.annotations.get(annotation::REFERENCE).map_or("", String::as_str);
        if found.tags.get(name) == Some(&listed.digest) {
            continue;
        }
        if is_referrer(snapshot, name, listed).await? {
            reach(snapshot, listed.digest, &mut accounted).await?;
        } else {
            surplus.push(format!("the tag {name:?} on {}", listed.digest));
        }
    }
    surplus.extend(bundle.surplus(&accounted, Digest::of(snapshot.index_json().await?))?);
    if surplus.is_empty() {
        return Ok(());
    }
    let message =
        format!("{bundle} holds what its index does not account for:{}", text::listing(&surplus));
    let fix =
        "find out who added it; `linkspan bundle` makes a copy that has only what the index names";
    Err(Problem::error(Code::BadBundle, message).fix(fix))
}

/// Whether a manifest is about the index, as a signature is. It has no tag outside the index's
/// repository, where a client would take it for a package.
async fn is_referrer(snapshot: &Snapshot, name: &str, listed: &Descriptor) -> Result<bool> {
    let index = Repository::index();
    match name.split_once([':', '@']) {
        Some((repository, _)) if repository != index.as_str() => return Ok(false),
        Some((_, tag)) if tag.starts_with("sha256-") => return Ok(true),
        Some((_, "latest")) => return Ok(false),
        Some(_) | None => {}
    }
    let stored = snapshot.store.manifest(&index, listed.digest).await?;
    let json: Value = serde_json::from_slice(&stored.bytes).unwrap_or_default();
    Ok(json["subject"]["digest"] == snapshot.head.digest.to_string())
}

/// Checks all that a referrer names against its digest, and accounts for it.
async fn reach(
    snapshot: &Snapshot,
    referrer: Digest,
    accounted: &mut HashSet<Digest>,
) -> Result<()> {
    let (store, index) = (&*snapshot.store, Repository::index());
    let top = store.manifest(&index, referrer).await?.manifest;
    accounted.insert(referrer);
    let below = graph::descendants(store, &index, &top, &mut |it| accounted.insert(it)).await?;
    let mut manifests: Vec<Manifest> = vec![top];
    for child in below {
        manifests.push(store.manifest(&index, child.descriptor.digest).await?.manifest);
    }
    for blob in manifests.iter().flat_map(Manifest::blobs) {
        if accounted.insert(blob.digest) {
            store.verify_blob(&index, blob.digest, blob.size).await?;
        }
    }
    Ok(())
}
