//! What replacing a published provider would drop or change.

use super::metadata::{Provider, ProviderVersion};
use crate::entry::compare::{Loss, changed, versions};

pub fn losses(old: &Provider, new: &Provider) -> Vec<Loss> {
    versions(old, new, version).into_iter().chain(keys(old, new)).collect()
}

fn version(old: &ProviderVersion, new: &ProviderVersion) -> Vec<Loss> {
    let judged = old.targets.iter().filter_map(|before| match new.target(&before.platform) {
        None => Some(Loss::Dropped(format!(" for {}", before.platform))),
        Some(after) if after.digest == before.digest => None,
        Some(after) => {
            Some(changed(&format!(" for {}", before.platform), &before.digest, &after.digest))
        }
    });
    judged.collect()
}

/// The build has checked carried versions against the keys that remain, if any do. A linked
/// version may have been signed with any.
fn keys(old: &Provider, new: &Provider) -> Vec<Loss> {
    let is_checked =
        !new.keys.is_empty() && new.versions.iter().all(|each| each.shasums.carried().is_some());
    let gone =
        old.keys.iter().filter(|key| !is_checked && new.keys.iter().all(|kept| kept.id != key.id));
    gone.map(|key| Loss::Dropped(format!("signing key {}, and so what it signed", key.id)))
        .collect()
}
