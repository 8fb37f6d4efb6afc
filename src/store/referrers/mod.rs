//! What refers to an index: its signatures, and whatever else has been attached to it.

mod made;
mod read;

use std::collections::{BTreeMap, HashMap};

use bytes::Bytes;
use serde_json::json;

use super::StoredManifest;
use crate::error::Problem;
use crate::model::{Digest, json};
use crate::oci::{Descriptor, Manifest, Tag, media};

/// The referrers of one index. Their manifests are here, and their blobs are in a store.
#[derive(Clone, Default)]
pub struct Referrers {
    /// The manifests whose `subject` is the index, by digest.
    pub artifacts: BTreeMap<Digest, StoredManifest>,
    /// The manifests of cosign's older format, which only their tags tie to the index.
    pub tagged: BTreeMap<Tag, StoredManifest>,
    /// What was listed as a referrer and is left out, since it cannot be read as one.
    pub unreadable: Vec<Problem>,
    /// The blobs that were made here, and that no store has yet.
    made: HashMap<Digest, Bytes>,
}

impl Referrers {
    pub fn is_empty(&self) -> bool {
        self.artifacts.is_empty() && self.tagged.is_empty()
    }

    pub fn manifests(&self) -> impl Iterator<Item = &StoredManifest> {
        self.artifacts.values().chain(self.tagged.values())
    }

    /// Holds a new blob for a manifest that is about to be added.
    pub fn make(&mut self, media_type: &'static str, bytes: Vec<u8>) -> Descriptor {
        let descriptor = Descriptor::of(media_type, &bytes);
        self.made.insert(descriptor.digest, bytes.into());
        descriptor
    }

    /// Appends the `layers` that are new to the manifest under one of cosign's tags. cosign reads
    /// that manifest as an image, whose config must list the layers.
    pub fn append(&mut self, tag: Tag, layers: &[Descriptor], mut manifest: Manifest) {
        if let Some(old) = self.tagged.get(&tag) {
            if layers.iter().all(|layer| old.manifest.layers.contains(layer)) {
                return;
            }
            manifest = old.manifest.clone();
        }
        for layer in layers {
            if !manifest.layers.contains(layer) {
                manifest.layers.push(layer.clone());
            }
        }
        let digests: Vec<Digest> = manifest.layers.iter().map(|layer| layer.digest).collect();
        let config = json!({
            "architecture": "", "os": "", "config": {},
            "rootfs": {"type": "layers", "diff_ids": digests},
        });
        manifest.config = Some(self.make(media::IMAGE_CONFIG, json::sorted(&config)));
        self.tagged.insert(tag, StoredManifest::of(manifest));
    }

    /// Adds all of `other`, and loses nothing of `self`.
    pub fn merge(&mut self, other: &Self) {
        self.artifacts.extend(other.artifacts.clone());
        self.made.extend(other.made.clone());
        for (tag, theirs) in &other.tagged {
            let layers = &theirs.manifest.layers;
            let has_more = |ours: &StoredManifest| {
                ours.digest == theirs.digest
                    || ours.manifest.layers.iter().any(|layer| !layers.contains(layer))
            };
            if self.tagged.get(tag).is_some_and(has_more) {
                self.append(tag.clone(), layers, Manifest::default());
            } else {
                self.tagged.insert(tag.clone(), theirs.clone());
            }
        }
    }

    /// What the referrers API answers, and what stands in for it under [`Tag::referrers`].
    pub fn list(&self) -> Manifest {
        let describe = |stored: &StoredManifest| {
            let Manifest { annotations, artifact_type, config, .. } = stored.manifest.clone();
            let artifact_type = artifact_type.or(config.map(|config| config.media_type));
            Descriptor { annotations, artifact_type, ..stored.descriptor() }
        };
        Manifest::list(None, self.artifacts.values().map(describe).collect())
    }

    /// Every tag that a copy has for these referrers of `subject`, with its manifest.
    pub fn tags(&self, subject: Digest) -> Vec<(Tag, StoredManifest)> {
        let own = |stored: &StoredManifest| (Tag::referrer(subject, stored.digest), stored.clone());
        let list = (!self.artifacts.is_empty())
            .then(|| (Tag::referrers(subject), StoredManifest::of(self.list())));
        self.artifacts.values().map(own).chain(self.tagged.clone()).chain(list).collect()
    }
}
