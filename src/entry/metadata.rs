//! An entry's `metadata.json`: all that the protocols need to answer for it.
//!
//! Fields are declared in alphabetical order, because that is the order they are stored in.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use url::Position;

use crate::model::{Address, File, Hostname, Version};
use crate::net::git_url::GitUrl;
use crate::net::module_source::{ModulePackage, ModuleSource};
use crate::net::without_passwords;

/// Stands for the whole entry in `deprecated`.
pub const EVERY_VERSION: &str = "*";

/// Where the bytes of a checksum list, a signature or a module are.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Content {
    Carried(File),
    Linked(String),
}

impl Content {
    pub fn carried(&self) -> Option<&File> {
        match self {
            Content::Carried(file) => Some(file),
            Content::Linked(_) => None,
        }
    }

    /// Says where the bytes are, for a report.
    pub fn describe(&self) -> String {
        match self {
            Content::Carried(file) => format!("carried as {}", file.digest),
            Content::Linked(url) => format!("linked to {}", without_passwords(url)),
        }
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Metadata<V> {
    /// The reason for each deprecated version, or under `*` for the whole entry.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub deprecated: BTreeMap<String, String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub keys: Vec<Key>,
    pub name: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub origin: Option<Hostname>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub repository: Option<String>,
    /// Newest first, each once.
    pub versions: Vec<V>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    /// The reason for each version that was taken back. None of them is in `versions`.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub withdrawn: BTreeMap<Version, String>,
}

/// What provider and module versions have in common.
pub trait VersionMetadata {
    /// The artifact type of the entry's own manifest.
    const ENTRY_TYPE: &'static str;

    fn version(&self) -> &Version;
    /// The files that the artifacts hold for this version; none if it is linked.
    fn files(&self) -> Vec<File>;
}

impl<V: VersionMetadata> Metadata<V> {
    /// An entry that has this one version, and says nothing else.
    pub fn of_version(address: &Address, version: V) -> Self {
        Self {
            deprecated: BTreeMap::new(),
            description: None,
            keys: Vec::new(),
            name: address.name().to_owned(),
            origin: address.origin.clone(),
            repository: None,
            versions: vec![version],
            warnings: Vec::new(),
            withdrawn: BTreeMap::new(),
        }
    }

    /// Whether the entry has this version, or has taken it back.
    pub fn decides(&self, version: &Version) -> bool {
        self.find(version).is_some() || self.withdrawn.contains_key(version)
    }

    pub fn find(&self, version: &Version) -> Option<&V> {
        let found = self.versions.binary_search_by(|each| version.cmp(each.version()));
        self.versions.get(found.ok()?)
    }

    /// Why `version`, or else the whole entry, is deprecated.
    pub fn deprecation(&self, version: Option<&Version>) -> Option<&str> {
        let own = version.and_then(|version| self.deprecated.get(&version.to_string()));
        own.or(self.deprecated.get(EVERY_VERSION)).map(String::as_str)
    }

    /// The web address of its repository, if it has one.
    pub fn web_url(&self) -> Option<String> {
        web_url(self.repository.as_deref()?)
    }

    pub fn retain_versions(&mut self, keep: &dyn Fn(&str) -> bool) {
        self.versions.retain(|each| keep(&each.version().to_string()));
    }
}

/// A signing key. The key itself is the layer `keys/<id>.asc`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Key {
    /// The text of that layer. It is empty in an entry that was loaded without its keys.
    #[serde(skip)]
    pub armor: String,
    /// RFC 3339, in UTC.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub expires: Option<String>,
    pub fingerprint: String,
    pub id: String,
}

/// A plain web address for any spelling of a repository: no login, `.git`, folder or ref.
pub fn web_url(repository: &str) -> Option<String> {
    let url = match ModuleSource::parse(repository).ok()?.package {
        ModulePackage::Git { url, .. } => url,
        ModulePackage::Archive(url) => url[..Position::AfterPath].to_owned(),
        ModulePackage::Other(_) => repository.to_owned(),
        ModulePackage::Path(_) => return None,
    };
    Some(GitUrl::parse(&url)?.web_url())
}
