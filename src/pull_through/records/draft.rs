//! Makes the artifacts of one package. The package's own manifest is the one that `build` makes.

use std::collections::BTreeMap;

use serde::Serialize;

use super::Package;
use crate::author::packing::Layers;
use crate::entry::Entry;
use crate::entry::metadata::{Metadata, VersionMetadata};
use crate::entry::provider::metadata::{Provider, Target};
use crate::error::Result;
use crate::kinds::module::{self, Fetched};
use crate::kinds::provider::artifacts::{VersionArtifacts, key_layer, key_metadata};
use crate::kinds::provider::file::DEFAULT_PROTOCOL;
use crate::model::{Digest, H1, Platform, json};
use crate::oci::media::{self, title};
use crate::oci::{Descriptor, Manifest, Tag};
use crate::signing::checksums::Checksums;
use crate::store::push::{Phase, TaggedManifest};
use crate::store::{Staged, StoredManifest};
use crate::upstream::Cached;
use crate::upstream::origin::PackageHashes;

impl Layers for Staged {
    fn bytes(&self, media_type: &'static str, title: &str, bytes: &[u8]) -> Result<Descriptor> {
        let layer = Descriptor::of(media_type, bytes).titled(title);
        self.put_bytes(layer.digest, bytes);
        Ok(layer)
    }
}

/// A package that is ready to be stored.
pub struct Draft {
    pub(super) package: Package,
    pub(super) staged: Staged,
    pub(super) content: TaggedManifest,
    pub(super) record: TaggedManifest,
}

impl Draft {
    /// `zip` holds what was `fetched`.
    pub fn module(package: &Package, fetched: &Fetched, zip: Cached) -> Result<Self> {
        let (Package { address, version, .. }, staged) = (package, Staged::default());
        let layer = zip_layer(&staged, title::MODULE, zip);
        let (manifest, release) =
            module::artifacts::version(address, version.clone(), fetched, layer, &staged)?;
        let content = (Tag::version(&version.to_string())?, StoredManifest::of(manifest));
        Self::new(package, staged, content, &Metadata::of_version(address, release), Vec::new())
    }

    fn new<V: VersionMetadata + Serialize>(
        package: &Package,
        staged: Staged,
        (tag, content): (Tag, StoredManifest),
        metadata: &Metadata<V>,
        keys: Vec<Descriptor>,
    ) -> Result<Self> {
        let layer = staged.bytes(media::METADATA, title::METADATA, &json::compact(metadata))?;
        let record = Manifest::artifact(V::ENTRY_TYPE, [layer].into_iter().chain(keys).collect());
        let (record, repository) = (StoredManifest::of(record), package.repository());
        Ok(Self {
            content: TaggedManifest::new(Phase::Versions, &repository, tag, &content),
            record: TaggedManifest::new(Phase::Entries, &repository, package.tag()?, &record),
            package: package.clone(),
            staged,
        })
    }
}

fn zip_layer(staged: &Staged, name: &str, zip: Cached) -> Descriptor {
    staged.put_file(zip.digest, zip.path);
    Descriptor::new(media::ZIP, zip.digest, zip.size).titled(name)
}

/// A provider's package whose checksum list has been checked, and names its zip.
pub struct ProviderOffer {
    pub package: Package,
    pub platform: Platform,
    pub protocols: Vec<String>,
    pub filename: String,
    pub digest: Digest,
    pub checksums: Checksums,
    /// As the origin states them. They are passed on, so that lock files get what they would from it.
    pub hashes: BTreeMap<Platform, PackageHashes>,
}

impl ProviderOffer {
    /// What can be answered before the zip is here. The files that it names are put into `staged`,
    /// but for the zip.
    pub fn entry(&self, staged: &Staged) -> Result<Entry> {
        let metadata = self.metadata(&self.artifacts(staged)?, self.target());
        Ok(Entry::new(self.package.repository(), Box::new(metadata), self.checksums.list.len()))
    }

    /// `zip` has the digest that was offered.
    pub fn draft(&self, zip: Cached, h1: H1) -> Result<Draft> {
        let (staged, size) = (Staged::default(), Some(zip.size));
        let artifacts = self.artifacts(&staged)?;
        let layer = zip_layer(&staged, &self.filename, zip);
        let content = StoredManifest::of(artifacts.package(&self.platform, layer));
        let target = Target { h1: Some(h1), manifest: Some(content.digest), size, ..self.target() };
        let key = self.checksums.signer.as_ref().map(|key| key_layer(key, &staged)).transpose()?;
        let content = (Tag::package(&self.platform, content.digest), content);
        let metadata = self.metadata(&artifacts, target);
        Draft::new(&self.package, staged, content, &metadata, Vec::from_iter(key))
    }

    fn artifacts(&self, staged: &Staged) -> Result<VersionArtifacts> {
        VersionArtifacts::new(&self.package.address, &self.package.version, &self.checksums, staged)
    }

    fn target(&self) -> Target {
        self.with_hashes(Target::unfetched(self.platform.clone(), &self.filename, self.digest))
    }

    fn with_hashes(&self, target: Target) -> Target {
        let stated = self.hashes.get(&target.platform).filter(|stated| stated.zip == target.digest);
        Target { h1: stated.map(|it| it.h1), size: stated.map(|it| it.size), ..target }
    }

    fn metadata(&self, artifacts: &VersionArtifacts, target: Target) -> Provider {
        let protocols = match self.protocols.is_empty() {
            true => vec![DEFAULT_PROTOCOL.to_owned()],
            false => self.protocols.clone(),
        };
        let others =
            self.checksums.shasums.zips().filter(|(platform, ..)| *platform != self.platform);
        let mut targets: Vec<Target> = others
            .map(|(platform, name, digest)| {
                self.with_hashes(Target::unfetched(platform, name, digest))
            })
            .filter(|other| other.h1.is_some())
            .chain([target])
            .collect();
        targets.sort_by(|a, b| a.platform.cmp(&b.platform));
        let release = artifacts.metadata(protocols, targets);
        let keys = self.checksums.signer.iter().map(key_metadata).collect();
        Metadata { keys, ..Metadata::of_version(&self.package.address, release) }
    }
}
