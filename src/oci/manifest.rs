//! OCI manifests and descriptors.
//!
//! These are checked views of `oci-client`'s types, in which a digest is a [`Digest`] and a size
//! cannot be negative. [`super::wire`] converts between the two.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::Tag;
use super::media::{self, annotation};
use crate::model::{Digest, File, Platform};

type Text = Cow<'static, str>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Descriptor {
    pub annotations: BTreeMap<Text, String>,
    pub artifact_type: Option<Text>,
    pub digest: Digest,
    pub media_type: Text,
    pub platform: Option<Platform>,
    pub size: u64,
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
        Self { platform: Some(platform.clone()), ..self }
    }

    pub fn title(&self) -> &str {
        self.annotations.get(annotation::TITLE).map_or("", String::as_str)
    }

    /// Whether this describes an image index, or Docker's equivalent.
    pub fn is_index(&self) -> bool {
        matches!(&*self.media_type, media::MANIFEST_LIST | media::DOCKER_MANIFEST_LIST)
    }

    /// The tag that keeps this manifest alive as the child of an image index.
    pub fn child_tag(&self) -> Tag {
        match &self.platform {
            Some(platform) => Tag::package(platform, self.digest),
            None => Tag::child(self.digest),
        }
    }

    pub fn file(&self) -> File {
        File { digest: self.digest, name: self.title().to_owned(), size: self.size }
    }
}

/// An image manifest, which has `config` and `layers`, or an image index, which has `manifests`.
#[derive(Clone, Debug, Default)]
pub struct Manifest {
    pub annotations: BTreeMap<Text, String>,
    pub artifact_type: Option<Text>,
    pub config: Option<Descriptor>,
    pub layers: Vec<Descriptor>,
    pub manifests: Vec<Descriptor>,
    /// What an image manifest refers to, if it is a signature or another attachment.
    pub subject: Option<Descriptor>,
    /// The `mediaType` that it was read with, which a copy must be sent with too.
    pub stated_media_type: Option<String>,
}

impl Manifest {
    /// The content of the empty config.
    pub const EMPTY_CONFIG: &[u8] = b"{}";

    pub fn artifact(artifact_type: &'static str, layers: Vec<Descriptor>) -> Self {
        Self {
            artifact_type: Some(artifact_type.into()),
            config: Some(Descriptor::of(media::EMPTY, Self::EMPTY_CONFIG)),
            layers,
            ..Self::default()
        }
    }

    pub fn list(artifact_type: Option<&'static str>, manifests: Vec<Descriptor>) -> Self {
        Self { artifact_type: artifact_type.map(Text::from), manifests, ..Self::default() }
    }

    pub fn annotated(mut self, key: &'static str, value: impl ToString) -> Self {
        self.annotations.insert(key.into(), value.to_string());
        self
    }

    pub fn media_type(&self) -> &'static str {
        match (self.stated_media_type.as_deref(), &self.config) {
            (Some(media::DOCKER_MANIFEST), _) => media::DOCKER_MANIFEST,
            (Some(media::DOCKER_MANIFEST_LIST), _) => media::DOCKER_MANIFEST_LIST,
            (_, Some(_)) => media::MANIFEST,
            (_, None) => media::MANIFEST_LIST,
        }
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
