//! The versions that a registry lists for one provider or module.

use std::collections::BTreeMap;

use super::{Platform, Version};

#[derive(Default)]
pub struct VersionList {
    /// In the origin's order, which decides among the builds of a module's version.
    pub versions: Vec<Version>,
    /// As the origin spells them, those that a tree cannot hold included.
    pub spellings: Vec<String>,
    /// Of a provider's versions, as far as the origin tells.
    pub support: BTreeMap<Version, Support>,
    /// What the origin wants everyone who installs this to read.
    pub warnings: Vec<String>,
}

/// What a provider's version runs with.
#[derive(Default)]
pub struct Support {
    pub protocols: Vec<String>,
    pub platforms: Vec<Platform>,
}

impl VersionList {
    pub fn of(spellings: impl IntoIterator<Item = String>) -> Self {
        let spellings: Vec<String> = spellings.into_iter().collect();
        let versions = spellings.iter().filter_map(|each| each.parse().ok()).collect();
        Self { versions, spellings, ..Self::default() }
    }
}
