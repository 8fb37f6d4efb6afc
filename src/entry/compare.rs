//! Finds the published versions that a push would drop or change.

use super::metadata::{Metadata, VersionMetadata};
use super::{Details, Entry, devfile, git, module, provider};
use crate::error::{Class, Result};
use crate::model::{Element, Kind};
use crate::oci::Repository;
use crate::store::{Fetch, StoredManifest};

#[derive(Debug, PartialEq, Eq)]
pub enum Loss {
    /// Needs `--prune`.
    Dropped(String),
    /// Needs `--force`.
    Changed(String),
}

impl Loss {
    pub fn whole(element: &Element) -> Self {
        Self::Dropped(format!("{} {}: every version", element.address.kind, element.address))
    }

    fn about(self, subject: &str) -> Self {
        match self {
            Self::Dropped(what) => Self::Dropped(format!("{subject}{what}")),
            Self::Changed(what) => Self::Changed(format!("{subject}{what}")),
        }
    }
}

/// An element and the store that holds its artifacts.
pub type Side<'a> = (&'a dyn Fetch, &'a Element);

/// `fetched` are manifests of the old side that need not be asked for again.
pub async fn losses(
    old: Side<'_>,
    new: Side<'_>,
    fetched: Vec<StoredManifest>,
) -> Result<Vec<Loss>> {
    let address = &new.1.address;
    let found = match address.kind {
        Kind::Sample | Kind::Stack => devfile::compare::losses(old, new).await,
        Kind::Git | Kind::Module | Kind::Provider if old.1.digest == new.1.digest => Ok(Vec::new()),
        Kind::Git | Kind::Module | Kind::Provider => compare(old, new, fetched).await,
    };
    let found = match found {
        Err(problem) if problem.class == Class::Missing => {
            vec![Loss::Changed(format!("cannot be compared: {}", problem.message))]
        }
        found => found?,
    };
    Ok(found.into_iter().map(|loss| loss.about(&format!("{} {address} ", address.kind))).collect())
}

async fn details((store, element): Side<'_>, mut fetched: Vec<StoredManifest>) -> Result<Details> {
    fetched.retain(|stored| Some(stored.digest) == element.digest);
    if let (Some(digest), []) = (element.digest, fetched.as_slice()) {
        fetched.push(store.manifest(&Repository::of(&element.address), digest).await?);
    }
    Ok(Entry::without_keys(store, element, fetched).await?.details)
}

async fn compare(old: Side<'_>, new: Side<'_>, fetched: Vec<StoredManifest>) -> Result<Vec<Loss>> {
    Ok(match (details(old, fetched).await?, details(new, Vec::new()).await?) {
        (Details::Provider(old), Details::Provider(new)) => provider::compare::losses(&old, &new),
        (Details::Module(before), Details::Module(after)) => {
            module::compare::losses(old, &before, &after).await
        }
        (Details::Git(old), Details::Git(new)) => git::compare::losses(&old, &new),
        // Both sides have one address, and so one kind.
        (Details::Provider(..) | Details::Module(_) | Details::Git(_) | Details::Devfile, _) => {
            Vec::new()
        }
    })
}

pub(super) fn versions<V: VersionMetadata>(
    old: &Metadata<V>,
    new: &Metadata<V>,
    judge: impl Fn(&V, &V) -> Vec<Loss>,
) -> Vec<Loss> {
    let judged = |before: &V| {
        let found = match new.find(before.version()) {
            // The record in the tree is the consent.
            None if new.withdrawn.contains_key(before.version()) => Vec::new(),
            None => vec![Loss::Dropped(String::new())],
            Some(after) if after.files().is_empty() && !before.files().is_empty() => {
                let unpacked = Loss::Dropped(
                    ": its packages, as it would be linked (is --vendor missing?)".into(),
                );
                judge(before, after).into_iter().chain([unpacked]).collect()
            }
            Some(after) => judge(before, after),
        };
        let version = before.version().to_string();
        found.into_iter().map(move |loss| loss.about(&version))
    };
    old.versions.iter().flat_map(judged).collect()
}

pub(super) fn changed(
    what: &str,
    before: &dyn std::fmt::Display,
    after: &dyn std::fmt::Display,
) -> Loss {
    Loss::Changed(format!("{what}: {before} would become {after}"))
}
