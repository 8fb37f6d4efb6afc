//! What replacing a published module would drop or change.

use super::metadata::{Module, ModuleVersion};
use crate::kinds::compare::{Loss, changed, versions};
use crate::kinds::metadata::Content;
use crate::net::without_passwords;
use crate::terraform::module_source::{ModulePackage, ModuleSource};

pub(in crate::kinds) fn losses(old: &Module, new: &Module) -> Vec<Loss> {
    versions(old, new, version)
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
