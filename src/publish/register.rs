//! Reads and writes the small records that pushes leave for each other, each under a tag that is allowed to move.

use bytes::Bytes;

use crate::error::Result;
use crate::model::Digest;
use crate::oci::{Descriptor, Manifest, Repository, Tag};
use crate::store::push::{Phase, TaggedManifest, WriteMode};
use crate::store::{Destination, Staged, StoredManifest, artifact};

/// Every register is an `entry` or a `latest`, since immutability rules let no other tag move.
#[derive(Clone, Copy)]
pub(super) enum Register {
    /// The push that asked for the lock last.
    Contender,
    /// The push that holds the lock, if any does.
    Holder,
    /// What has been taken back.
    Withdrawn,
}

impl Register {
    pub const ALL: [Self; 3] = [Self::Contender, Self::Holder, Self::Withdrawn];

    fn place(self) -> (Repository, Tag) {
        match self {
            Self::Contender => (Repository::lock(), Tag::entry()),
            Self::Holder => (Repository::lock(), Tag::latest()),
            Self::Withdrawn => (Repository::index(), Tag::entry()),
        }
    }

    /// The registry's own names for the repository and the tag.
    pub fn names(self, registry: &dyn Destination) -> (String, String) {
        let (repository, tag) = self.place();
        (registry.name(&repository), registry.shape().tag(&repository, &tag))
    }

    pub async fn read(self, registry: &dyn Destination) -> Result<Option<Bytes>> {
        let (repository, tag) = self.place();
        registry.tagged_manifest(&repository, &tag).await
    }

    pub fn tagged(self, record: &Record) -> TaggedManifest {
        let (repository, tag) = self.place();
        TaggedManifest::new(Phase::Entries, &repository, tag, &record.stored)
    }

    /// Sends the record's blobs and then its manifest. Some registries accept a manifest whose
    /// blobs they lack, so a refusal cannot be waited for.
    pub async fn write(self, registry: &dyn Destination, record: &Record) -> Result<()> {
        self.send_blobs(registry, record).await?;
        self.put_manifest(registry, record).await
    }

    /// Sends those of the record's blobs that the registry lacks.
    pub async fn send_blobs(self, registry: &dyn Destination, record: &Record) -> Result<()> {
        artifact::send_missing_blobs(&self.tagged(record), &record.blobs, registry).await.map(drop)
    }

    /// Writes a record whose blobs have been sent before.
    pub async fn put_manifest(self, registry: &dyn Destination, record: &Record) -> Result<()> {
        artifact::put_manifest(&self.tagged(record), WriteMode::Always, &record.blobs, registry)
            .await
            .map(drop)
    }
}

/// A manifest with one layer of JSON, held in memory.
pub(super) struct Record {
    stored: StoredManifest,
    blobs: Staged,
}

impl Record {
    /// It has the annotations of the `index`, since a registry may require those of every manifest.
    pub fn new(
        index: &Manifest,
        artifact_type: &'static str,
        annotations: &[(&'static str, String)],
        json: Bytes,
    ) -> Self {
        let layer = Descriptor::of("application/json", &json);
        let blobs = Staged::default();
        blobs.put_bytes(layer.digest, &json);
        let mut manifest = Manifest::artifact(artifact_type, vec![layer]);
        manifest.annotations.clone_from(&index.annotations);
        for (key, value) in annotations {
            manifest = manifest.annotated(key, value);
        }
        Self { stored: StoredManifest::of(manifest), blobs }
    }

    pub fn digest(&self) -> Digest {
        self.stored.digest
    }
}
