//! What replacing a published module would drop or change.

use std::collections::BTreeMap;
use std::io::Cursor;

use super::metadata::{Module, ModuleVersion};
use crate::archive::Files;
use crate::entry::compare::{Loss, Side, changed, versions};
use crate::entry::metadata::Content;
use crate::error::limits;
use crate::model::{H1, Version};
use crate::net::module_source::{ModulePackage, ModuleSource};
use crate::net::without_passwords;
use crate::oci::{Descriptor, Repository, media};
use crate::system::disk;

/// `published` holds the `old` module's zips.
pub async fn losses(published: Side<'_>, old: &Module, new: &Module) -> Vec<Loss> {
    let mut explained: BTreeMap<&Version, String> = BTreeMap::new();
    for before in &old.versions {
        let after = new.find(&before.version).and_then(|after| after.h1);
        let Some(after) = after.filter(|after| before.h1.is_some_and(|h1| h1 != *after)) else {
            continue;
        };
        if let Some(state) = state_files_that_explain(published, before, after).await {
            explained.insert(&before.version, state.join(", "));
        }
    }
    versions(old, new, |before, after| match explained.get(&before.version) {
        Some(state) => {
            vec![Loss::Changed(format!(": its state files are no longer published ({state})"))]
        }
        None => version(before, after),
    })
}

/// The state files of a published version, if without them its files have the hash `after`. This
/// only explains a change that is reported anyway, so a zip that cannot be read is no error.
async fn state_files_that_explain(
    (store, element): Side<'_>,
    before: &ModuleVersion,
    after: H1,
) -> Option<Vec<String>> {
    let zip = before.content.carried()?;
    let layer = Descriptor::new(media::ZIP, zip.digest, zip.size);
    let zip = store.read(&Repository::of(&element.address), &layer, limits::ARCHIVE).await.ok()?;
    disk::blocking(move || {
        let mut files = Files::unpack(Cursor::new(zip)).ok()?;
        let state = files.state_files().ok()?;
        files.retain(|path| !state.iter().any(|name| name == path));
        (files.h1().ok()? == after).then_some(state)
    })
    .await
}

/// Judges by the best evidence that both sides have.
fn version(old: &ModuleVersion, new: &ModuleVersion) -> Vec<Loss> {
    // The ref and the folder of a git location: with a commit, the repository itself may move.
    let in_git = |location: &str| match ModuleSource::parse(location).ok()? {
        ModuleSource { package: ModulePackage::Git { reference, .. }, subdir } => {
            Some((reference, subdir))
        }
        _ => None,
    };
    let commits = old.commit.as_ref().zip(new.commit.as_ref());
    let loss = match (&old.content, &new.content, old.h1.zip(new.h1), commits) {
        (.., Some((before, after)), _) if before != after => changed("", &before, &after),
        (.., Some(_), _) if old.subdir != new.subdir => {
            Loss::Changed(": another folder of the same files".into())
        }
        (.., None, Some((before, after))) if before != after => changed("", before, after),
        (Content::Linked(before), Content::Linked(after), None, _)
            if before != after && (commits.is_none() || in_git(before) != in_git(after)) =>
        {
            changed("", &without_passwords(before), &without_passwords(after))
        }
        (Content::Linked(before), Content::Carried(_), None, _)
            if in_git(before).is_some() && new.commit.is_none() =>
        {
            changed("", &without_passwords(before), &"files that are not from git")
        }
        _ => return Vec::new(),
    };
    vec![loss]
}
