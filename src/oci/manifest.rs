//! OCI manifests and descriptors.
//!
//! These are our own types because the same content must give the same bytes: fields are in
//! alphabetical order and annotations in a sorted map.

use std::borrow::Cow;
use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Tag;
use super::media::{self, annotation};
use crate::error::Failure;
use crate::model::{Digest, File, Platform};

type Text = Cow<'static, str>;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Descriptor {
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub annotations: BTreeMap<Text, String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub artifact_type: Option<Text>,
    pub digest: Digest,
    pub media_type: Text,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    platform: Option<Box<OciPlatform>>,
    pub size: u64,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct OciPlatform {
    architecture: String,
    os: String,
}

impl Descriptor {
    pub fn new(media_type: impl Into<Text>, digest: Digest, size: u64) -> Self {
        Self {
            annotations: BTreeMap::new(),
            artifact_type: None,
            digest,
            media_type: media_type.into(),
            platform: None,
            size,
        }
    }

    pub fn of(media_type: impl Into<Text>, bytes: &[u8]) -> Self {
        Self::new(media_type, Digest::of(bytes), bytes.len() as u64)
    }

    pub fn annotated(mut self, key: &'static str, value: impl Into<String>) -> Self {
        self.annotations.insert(key.into(), value.into());
        self
    }

    /// Gives a layer the file name that `oras pull` writes it under.
    pub fn titled(self, title: impl Into<String>) -> Self {
        self.annotated(annotation::TITLE, title)
    }

    pub fn for_platform(self, platform: &Platform) -> Self {
        let (os, architecture) = (platform.os().to_owned(), platform.arch().to_owned());
        Self { platform: Some(Box::new(OciPlatform { architecture, os })), ..self }
    }

    pub fn title(&self) -> &str {
        self.annotations.get(annotation::TITLE).map_or("", String::as_str)
    }

    /// The tag of a provider version's child.
    pub fn package_tag(&self) -> Option<Tag> {
        let platform = self.platform.as_ref()?;
        Some(Tag::package(&Platform::new(&platform.os, &platform.architecture).ok()?, self.digest))
    }

    pub fn file(&self) -> File {
        File { digest: self.digest, name: self.title().to_owned(), size: self.size }
    }
}

/// An image manifest, which has `config` and `layers`, or an image index, which has `manifests`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Manifest {
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub annotations: BTreeMap<Text, String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub artifact_type: Option<Text>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub config: Option<Descriptor>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub layers: Vec<Descriptor>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub manifests: Vec<Descriptor>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    media_type: Option<Text>,
    schema_version: u8,
}

impl Manifest {
    /// The content of the empty config.
    pub const EMPTY_CONFIG: &[u8] = b"{}";

    pub fn artifact(artifact_type: &'static str, layers: Vec<Descriptor>) -> Self {
        Self {
            artifact_type: Some(artifact_type.into()),
            config: Some(Descriptor::of(media::EMPTY, Self::EMPTY_CONFIG)),
            layers,
            media_type: Some(media::MANIFEST.into()),
            schema_version: 2,
            ..Self::default()
        }
    }

    pub fn list(artifact_type: Option<&'static str>, manifests: Vec<Descriptor>) -> Self {
        Self {
            artifact_type: artifact_type.map(Text::from),
            manifests,
            media_type: Some(media::MANIFEST_LIST.into()),
            schema_version: 2,
            ..Self::default()
        }
    }

    pub fn annotated(mut self, key: &'static str, value: impl ToString) -> Self {
        self.annotations.insert(key.into(), value.to_string());
        self
    }

    pub fn parse(bytes: &[u8]) -> Result<Self, Failure> {
        serde_json::from_slice(bytes)
            .map_err(|cause| Failure::corrupt(format!("not an OCI manifest: {cause}")))
    }

    pub fn media_type(&self) -> &'static str {
        if self.config.is_some() { media::MANIFEST } else { media::MANIFEST_LIST }
    }

    /// The config and the layers.
    pub fn blobs(&self) -> impl Iterator<Item = &Descriptor> {
        self.config.iter().chain(&self.layers)
    }

    pub fn layer(&self, title: &str) -> Option<&Descriptor> {
        self.layers.iter().find(|layer| layer.title() == title)
    }

    /// The descriptor of this manifest when it is stored as `bytes`.
    pub fn descriptor(&self, bytes: &[u8]) -> Descriptor {
        let artifact_type = self.artifact_type.clone();
        Descriptor { artifact_type, ..Descriptor::of(self.media_type(), bytes) }
    }
}
