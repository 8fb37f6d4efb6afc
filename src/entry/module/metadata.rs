//! What a module's `metadata.json` says of its versions.
//!
//! Fields are declared in alphabetical order, because that is the order they are stored in.

use serde::{Deserialize, Serialize};

use crate::entry::metadata::{Content, Metadata, VersionMetadata};
use crate::model::{File, H1, Version};
use crate::oci::media;

pub type Module = Metadata<ModuleVersion>;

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

impl VersionMetadata for ModuleVersion {
    const ENTRY_TYPE: &'static str = media::MODULE_ENTRY;

    fn version(&self) -> &Version {
        &self.version
    }

    fn files(&self) -> Vec<File> {
        self.content.carried().into_iter().chain(&self.docs).cloned().collect()
    }
}
