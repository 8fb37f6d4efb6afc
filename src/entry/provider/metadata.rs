//! What a provider's `metadata.json` says of its versions.
//!
//! Fields are declared in alphabetical order, because that is the order they are stored in.

use serde::{Deserialize, Serialize};

use crate::entry::metadata::{Content, Metadata, VersionMetadata};
use crate::model::{Digest, File, H1, Platform, Version};
use crate::oci::media;

pub type Provider = Metadata<ProviderVersion>;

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
    /// A zip that is neither carried nor linked, as a resolver has yet to fetch it.
    pub fn unfetched(platform: Platform, filename: &str, digest: Digest) -> Self {
        let filename = filename.to_owned();
        Self { digest, filename, h1: None, manifest: None, platform, size: None, url: None }
    }

    /// The zip as a file of ours. Its size is 0 where that is not known.
    pub fn file(&self) -> File {
        File {
            digest: self.digest,
            name: self.filename.clone(),
            size: self.size.unwrap_or_default(),
        }
    }

    pub fn carried(&self) -> Option<File> {
        self.manifest.and(self.size).map(|_| self.file())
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

impl VersionMetadata for ProviderVersion {
    const ENTRY_TYPE: &'static str = media::PROVIDER_ENTRY;

    fn version(&self) -> &Version {
        &self.version
    }

    fn files(&self) -> Vec<File> {
        let documents = [&self.shasums].into_iter().chain(&self.signature);
        let zips = self.targets.iter().filter_map(Target::carried);
        documents.filter_map(Content::carried).cloned().chain(zips).collect()
    }
}
