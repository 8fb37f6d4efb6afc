//! Reads and writes manifests, through `oci-client`'s types.
//!
//! The same content must always give the same bytes, so keys are sorted on the way out. The
//! crate's own serialiser is not used: it leaves line breaks in annotations unescaped.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt::Display;

use oci_client::config::{Architecture, Os};
use oci_client::manifest::{
    self as wire, ImageIndexEntry, OciDescriptor, OciImageIndex, OciImageManifest,
};

use super::{Descriptor, Manifest, media};
use crate::error::{Problem, Result};
use crate::model::{Platform, json};

const SCHEMA_VERSION: u8 = 2;

type Annotations = BTreeMap<Cow<'static, str>, String>;

impl Manifest {
    /// Reads an image manifest or an image index.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let Ok(image) = serde_json::from_slice::<OciImageManifest>(bytes) else {
            return Self::parse_list(bytes);
        };
        Ok(Self {
            annotations: read_annotations(image.annotations),
            artifact_type: image.artifact_type.map(Cow::from),
            config: Some(read_descriptor(image.config)?),
            layers: image.layers.into_iter().map(read_descriptor).collect::<Result<_, _>>()?,
            manifests: Vec::new(),
            stated_media_type: image.media_type,
            subject: image.subject.map(read_descriptor).transpose()?,
        })
    }

    /// Reads an image index.
    pub fn parse_list(bytes: &[u8]) -> Result<Self> {
        let list: OciImageIndex = serde_json::from_slice(bytes).map_err(not_a_manifest)?;
        Ok(Self {
            annotations: read_annotations(list.annotations),
            artifact_type: list.artifact_type.map(Cow::from),
            stated_media_type: list.media_type,
            manifests: list.manifests.into_iter().map(read_child).collect::<Result<_, _>>()?,
            ..Self::default()
        })
    }

    pub fn to_json(&self) -> Vec<u8> {
        let Some(config) = &self.config else { return self.list_to_json() };
        json::sorted(&OciImageManifest {
            schema_version: SCHEMA_VERSION,
            media_type: Some(media::MANIFEST.to_owned()),
            config: descriptor(config),
            layers: self.layers.iter().map(descriptor).collect(),
            subject: self.subject.as_ref().map(descriptor),
            artifact_type: self.artifact_type.as_deref().map(str::to_owned),
            annotations: annotations(&self.annotations),
        })
    }

    /// A layout's index can have a million children, so each is sorted and written by itself.
    fn list_to_json(&self) -> Vec<u8> {
        let empty = OciImageIndex {
            schema_version: SCHEMA_VERSION,
            media_type: Some(media::MANIFEST_LIST.to_owned()),
            manifests: Vec::new(),
            artifact_type: self.artifact_type.as_deref().map(str::to_owned),
            annotations: annotations(&self.annotations),
        };
        let mut bytes = json::sorted(&empty);
        // Only the media type and the schema version follow the list, and neither has a bracket.
        let end = bytes.split_off(bytes.iter().rposition(|byte| *byte == b']').unwrap_or_default());
        for (position, each) in self.manifests.iter().enumerate() {
            if position > 0 {
                bytes.push(b',');
            }
            bytes.extend(json::sorted(&child(each)));
        }
        bytes.extend(end);
        bytes
    }
}

fn not_a_manifest(cause: impl Display) -> Problem {
    Problem::corrupt(format!("not an OCI manifest: {cause}"))
}

fn read_annotations(annotations: Option<BTreeMap<String, String>>) -> Annotations {
    annotations.into_iter().flatten().map(|(key, value)| (key.into(), value)).collect()
}

fn read_descriptor(read: OciDescriptor) -> Result<Descriptor> {
    Ok(Descriptor {
        annotations: read_annotations(read.annotations),
        artifact_type: read.artifact_type.map(Cow::from),
        digest: read
            .digest
            .parse()
            .map_err(|problem: crate::error::Problem| not_a_manifest(problem.message))?,
        media_type: read.media_type.into(),
        platform: None,
        size: read.size.try_into().map_err(|_| not_a_manifest("a size is negative"))?,
    })
}

fn read_child(read: ImageIndexEntry) -> Result<Descriptor> {
    let ImageIndexEntry { media_type, digest, size, platform, annotations, artifact_type } = read;
    let platform = platform
        .and_then(|read| Platform::new(&read.os.to_string(), &read.architecture.to_string()).ok());
    let plain = OciDescriptor { media_type, digest, size, urls: None, annotations, artifact_type };
    Ok(Descriptor { platform, ..read_descriptor(plain)? })
}

fn annotations(ours: &Annotations) -> Option<BTreeMap<String, String>> {
    (!ours.is_empty())
        .then(|| ours.iter().map(|(key, value)| (key.to_string(), value.clone())).collect())
}

fn descriptor(ours: &Descriptor) -> OciDescriptor {
    OciDescriptor {
        media_type: ours.media_type.to_string(),
        digest: ours.digest.to_string(),
        size: ours.size.cast_signed(),
        urls: None,
        annotations: annotations(&ours.annotations),
        artifact_type: ours.artifact_type.as_deref().map(str::to_owned),
    }
}

fn child(ours: &Descriptor) -> ImageIndexEntry {
    let OciDescriptor { media_type, digest, size, annotations, artifact_type, .. } =
        descriptor(ours);
    // `Other` writes any name as it is, where the crate's own table respells `armbe`.
    let platform = ours.platform.as_ref().map(|platform| wire::Platform {
        architecture: Architecture::Other(platform.arch().to_owned()),
        os: Os::Other(platform.os().to_owned()),
        os_version: None,
        os_features: None,
        variant: None,
        features: None,
    });
    ImageIndexEntry { media_type, digest, size, platform, annotations, artifact_type }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_is_read_back_as_it_was_written() {
        let child = |platform: &str| {
            Descriptor::of(media::MANIFEST, b"{}").for_platform(&platform.parse().unwrap())
        };
        let list = Manifest::list(Some("a/b"), vec![child("linux_386"), child("plan9_odd")])
            .annotated("note", "one]\ntwo");
        let read = Manifest::parse(&list.to_json()).unwrap();
        assert_eq!((read.manifests, read.annotations), (list.manifests, list.annotations));
    }
}
