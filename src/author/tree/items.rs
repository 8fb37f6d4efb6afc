//! The versions that commands write into entry files. Fields are written in the order declared.

use serde::Serialize;

use crate::model::{Digest, H1, Platform, Version};

#[derive(Serialize)]
pub struct ProviderItem {
    pub version: Version,
    pub protocols: Vec<String>,
    #[serde(flatten)]
    pub checksums: ChecksumLocations,
    pub targets: Vec<TargetItem>,
}

/// Each is a URL, or a path from the entry's file.
#[derive(Default, Serialize)]
pub struct ChecksumLocations {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shasums_url: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shasums_signature_url: Option<String>,
}

/// One platform's zip.
#[derive(Serialize)]
pub struct TargetItem {
    os: String,
    arch: String,
    filename: String,
    download_url: String,
    shasum: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    h1: Option<H1>,
    #[serde(skip_serializing_if = "Option::is_none")]
    size: Option<u64>,
}

impl TargetItem {
    pub fn new(platform: &Platform, filename: &str, location: &str, digest: Digest) -> Self {
        Self {
            os: platform.os().to_owned(),
            arch: platform.arch().to_owned(),
            filename: filename.to_owned(),
            download_url: location.to_owned(),
            shasum: digest.hex().to_string(),
            h1: None,
            size: None,
        }
    }

    /// Adds what is known once the zip has been downloaded.
    pub fn measured(self, h1: H1, size: u64) -> Self {
        Self { h1: Some(h1), size: Some(size), ..self }
    }
}

#[derive(Default, Serialize)]
pub struct ModuleItem {
    /// Spelled as in its tag, if it has no `source`.
    pub version: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub source: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub commit: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub h1: Option<H1>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub whole: bool,
}
