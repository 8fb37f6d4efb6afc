//! Finds the published versions that a push would drop or change.

use std::collections::HashMap;

use super::inventory::Item;
use super::metadata::{Metadata, VersionMetadata};
use super::{kind, load};
use crate::error::{Class, Result};
use crate::model::Element;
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
    let found = match kind::of(address.kind).losses(old, new, fetched).await {
        Err(problem) if problem.class == Class::Missing => {
            vec![Loss::Changed(format!("cannot be compared: {}", problem.message))]
        }
        found => found?,
    };
    Ok(found.into_iter().map(|loss| loss.about(&format!("{} {address} ", address.kind))).collect())
}

/// Loads both sides if their `entry` manifests differ, and lets the old one judge the new.
pub(super) async fn of_details(
    old: Side<'_>,
    new: Side<'_>,
    fetched: Vec<StoredManifest>,
) -> Result<Vec<Loss>> {
    if old.1.digest == new.1.digest {
        return Ok(Vec::new());
    }
    let before = load::details(old.0, old.1, fetched).await?;
    let after = load::details(new.0, new.1, Vec::new()).await?;
    Ok(before.losses(old, &*after).await)
}

/// The rule for a kind whose published items must never change.
pub(super) fn inventories(old: &[Item], new: &[Item]) -> Vec<Loss> {
    let identities: HashMap<&str, &str> =
        new.iter().map(|item| (item.label.as_str(), item.identity.as_str())).collect();
    let judge = |Item { label, identity, .. }: &Item| match identities.get(label.as_str()) {
        None => Some(Loss::Dropped(label.clone())),
        Some(after) if after == identity => None,
        Some(after) => Some(changed(label, identity, after)),
    };
    old.iter().filter(|item| item.part.is_some()).filter_map(judge).collect()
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
