//! An entry's `metadata.json`: all that the protocols need to answer for it.
//!
//! Fields are declared in alphabetical order, because that is the order they are stored in.

use serde::{Deserialize, Serialize};

use super::{Digest, H1, Hostname, Platform, Version};

/// A carried file.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct File {
    pub digest: Digest,
    pub name: String,
    pub size: u64,
}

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
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Metadata<V> {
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
}

pub type Provider = Metadata<ProviderVersion>;
pub type Module = Metadata<ModuleVersion>;

/// What provider and module versions have in common.
pub trait Release {
    fn version(&self) -> &Version;
    /// The files that the artifacts hold for this version; none if it is linked.
    fn files(&self) -> Vec<File>;
}

impl<V: Release> Metadata<V> {
    pub fn find(&self, version: &Version) -> Option<&V> {
        let found = self.versions.binary_search_by(|each| version.cmp(each.version()));
        self.versions.get(found.ok()?)
    }

    pub fn files(&self) -> impl Iterator<Item = File> {
        self.versions.iter().flat_map(V::files)
    }
}

/// A signing key. The key itself is the layer `keys/<id>.asc`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Key {
    /// RFC 3339, in UTC.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub expires: Option<String>,
    pub fingerprint: String,
    pub id: String,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct ProviderVersion {
    pub protocols: Vec<String>,
    pub shasums: Content,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub signature: Option<Content>,
    /// Sorted by platform.
    pub targets: Vec<Target>,
    pub version: Version,
}

/// One platform's zip.
#[derive(Debug, Serialize, Deserialize)]
pub struct Target {
    pub digest: Digest,
    pub filename: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub h1: Option<H1>,
    /// The platform's manifest, if the zip is carried.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub manifest: Option<Digest>,
    pub platform: Platform,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub size: Option<u64>,
    /// Where clients get the zip, if it is linked.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub url: Option<String>,
}

impl Target {
    pub fn carried(&self) -> Option<File> {
        self.manifest?;
        Some(File { digest: self.digest, name: self.filename.clone(), size: self.size? })
    }

    /// The hashes for a lock file. `zh:` is always there: with `h1:` alone, Terraform refuses a
    /// zip that has folder entries.
    pub fn hashes(&self) -> Vec<String> {
        self.h1.iter().map(H1::to_string).chain([format!("zh:{}", self.digest.hex())]).collect()
    }
}

impl ProviderVersion {
    pub fn target(&self, platform: &Platform) -> Option<&Target> {
        self.targets.iter().find(|target| target.platform == *platform)
    }
}

impl Release for ProviderVersion {
    fn version(&self) -> &Version {
        &self.version
    }

    fn files(&self) -> Vec<File> {
        let documents = [&self.shasums].into_iter().chain(&self.signature);
        let zips = self.targets.iter().filter_map(Target::carried);
        documents.filter_map(Content::carried).cloned().chain(zips).collect()
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct ModuleVersion {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub commit: Option<String>,
    pub content: Content,
    /// What the pages show of a carried version.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub docs: Option<File>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub h1: Option<H1>,
    /// The module's folder in the zip, where it needs files outside that folder.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub subdir: Option<String>,
    pub version: Version,
}

impl Release for ModuleVersion {
    fn version(&self) -> &Version {
        &self.version
    }

    fn files(&self) -> Vec<File> {
        self.content.carried().into_iter().chain(&self.docs).cloned().collect()
    }
}
