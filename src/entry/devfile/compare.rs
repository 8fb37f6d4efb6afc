//! What replacing a published stack or sample would drop or change.

use std::collections::BTreeMap;
use std::io::Cursor;

use super::Listing;
use super::format::{self, ARCHIVE_NAME, DEVFILE_TITLE};
use crate::archive::Files;
use crate::entry::compare::{Loss, Side, changed};
use crate::error::{Result, limits};
use crate::model::Digest;
use crate::oci::Repository;

pub async fn losses(old: Side<'_>, new: Side<'_>) -> Result<Vec<Loss>> {
    let mut found: Vec<Loss> = Vec::new();
    for (version, before) in &old.1.packages {
        match new.1.packages.get(version) {
            None => found.push(Loss::Dropped(version.clone())),
            Some(after) if after == before => {}
            Some(after) if content(old, *before).await? == content(new, *after).await? => {}
            Some(after) => found.push(changed(version, before, after)),
        }
    }
    if old.1.assets.is_some() && new.1.assets.is_none() {
        found.push(Loss::Dropped(
            "icons and projects, as they would be linked (is --vendor missing, or a URL dead?)"
                .into(),
        ));
    } else {
        let (before, after) = (Listing::of(old.1)?, Listing::of(new.1)?);
        found.extend(after.no_longer_carried(&before).into_iter().map(|(version, name)| {
            Loss::Dropped(format!(
                "{version}: project {name}, as it would be linked (is --vendor missing?)"
            ))
        }));
    }
    Ok(found)
}

/// A hash of each layer of a stack version that does not depend on how it was compressed.
async fn content((store, element): Side<'_>, digest: Digest) -> Result<BTreeMap<String, String>> {
    let repository = Repository::of(&element.address);
    let mut hashes: BTreeMap<String, String> = BTreeMap::new();
    for layer in &store.manifest(&repository, digest).await?.manifest.layers {
        let hash = match layer.title() {
            ARCHIVE_NAME => {
                let archive = store.read(&repository, layer, limits::ARCHIVE).await?;
                Files::unpack(Cursor::new(archive))?.h1()?.to_string()
            }
            _ => layer.digest.to_string(),
        };
        // Earlier releases gave a `.devfile.yaml` that title, and it is the same devfile.
        let title = if format::is_devfile(layer) { DEVFILE_TITLE } else { layer.title() };
        hashes.insert(title.to_owned(), hash);
    }
    Ok(hashes)
}
