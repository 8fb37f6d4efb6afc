//! The parts of an entry that a publisher can take back one by one.

use std::collections::BTreeSet;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::metadata::VersionMetadata;
use super::{Details, Entry};
use crate::error::{Result, found};
use crate::model::{Element, Kind};
use crate::oci::Repository;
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
    match element.address.kind {
        Kind::Sample => parts.extend([Part::Whole]),
        Kind::Stack => parts.extend(carried(element)),
        // Packs are only how the refs are stored.
        Kind::Git => parts.extend(element.refs.iter().cloned().map(Part::Version)),
        Kind::Module | Kind::Provider => match found(listed(store, element).await)? {
            Some(listed) => parts.extend(listed),
            None => parts.extend(carried(element)),
        },
    }
    Ok(parts)
}

fn carried(element: &Element) -> impl Iterator<Item = Part> {
    element.packages.keys().cloned().map(Part::Version)
}

/// The versions and platforms in an entry's metadata, whether carried or linked.
async fn listed(store: &dyn Fetch, element: &Element) -> Result<Vec<Part>> {
    let mut parts: Vec<Part> = Vec::new();
    let Some(digest) = element.digest else { return Ok(parts) };
    let manifest = store.manifest(&Repository::of(&element.address), digest).await?;
    match Entry::without_keys(store, element, vec![manifest]).await?.details {
        Details::Module(module) => {
            parts.extend(
                module.versions.iter().map(|each| Part::Version(each.version().to_string())),
            );
        }
        Details::Provider(provider) => {
            for each in &provider.versions {
                let version = each.version().to_string();
                parts.extend(each.targets.iter().map(|target| Part::Platform {
                    version: version.clone(),
                    platform: target.platform.to_string(),
                }));
                parts.push(Part::Version(version));
            }
        }
        Details::Git(_) | Details::Devfile => {}
    }
    Ok(parts)
}
