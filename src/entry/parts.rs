//! The parts of an entry that a publisher can take back one by one.

use std::collections::BTreeSet;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::{kind, load};
use crate::error::{Result, found};
use crate::model::Element;
use crate::store::Fetch;

/// Registries store these, so their spelling in JSON never changes.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Part {
    /// All of an entry that has no versions.
    Whole,
    Version(String),
    Platform {
        version: String,
        platform: String,
    },
    Key(String),
}

impl fmt::Display for Part {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Whole => f.write_str("as a whole"),
            Self::Version(version) => f.write_str(version),
            Self::Platform { version, platform } => write!(f, "{version} for {platform}"),
            Self::Key(id) => write!(f, "signing key {id}"),
        }
    }
}

/// The signing keys, which the index itself names.
pub fn keys(element: &Element) -> BTreeSet<Part> {
    let ids =
        element.layers.iter().filter_map(|title| title.strip_prefix("keys/")?.strip_suffix(".asc"));
    ids.map(|id| Part::Key(id.to_owned())).collect()
}

/// Every part. Of an entry that `store` has lost, these are the ones that the index names.
pub async fn all(store: &dyn Fetch, element: &Element) -> Result<BTreeSet<Part>> {
    let mut parts = keys(element);
    parts.extend(kind::of(element.address.kind).parts(store, element).await?);
    Ok(parts)
}

/// The versions that the index itself names.
pub(super) fn carried(element: &Element) -> BTreeSet<Part> {
    let names = kind::of(element.address.kind).carried(element);
    names.into_iter().map(|name| Part::Version(name.to_owned())).collect()
}

/// The parts in an entry's inventory, whether they are carried or linked.
pub(super) async fn of_inventory(store: &dyn Fetch, element: &Element) -> Result<BTreeSet<Part>> {
    Ok(match found(load::details(store, element, Vec::new()).await)? {
        Some(details) => details.inventory().into_iter().filter_map(|item| item.part).collect(),
        None => carried(element),
    })
}
