//! The layers and manifests of a carried provider version, whoever stores it.

use crate::author::packing::Layers;
use crate::author::packing::entry::named_version;
use crate::entry::metadata::{Content, Key};
use crate::entry::provider::metadata::{ProviderVersion, Target};
use crate::error::Result;
use crate::model::{Address, Platform, Version};
use crate::oci::media::{self, annotation, title};
use crate::oci::{Descriptor, Manifest};
use crate::signing::checksums::Checksums;
use crate::signing::openpgp::PublicKey;

/// A version, with the checksum list and the signature that each of its platforms carries.
pub struct VersionArtifacts {
    address: Address,
    version: Version,
    shasums: Descriptor,
    signature: Option<Descriptor>,
}

impl VersionArtifacts {
    pub fn new(
        address: &Address,
        version: &Version,
        checksums: &Checksums,
        layers: &impl Layers,
    ) -> Result<Self> {
        let name = list_name(address, version);
        let shasums = layers.bytes(media::SHASUMS, &name, &checksums.list)?;
        let put = |bytes| layers.bytes(media::SHASUMS_SIGNATURE, &format!("{name}.sig"), bytes);
        let signature = checksums.signature.as_deref().map(put).transpose()?;
        Ok(Self { address: address.clone(), version: version.clone(), shasums, signature })
    }

    /// The manifest of one platform.
    pub fn package(&self, platform: &Platform, zip: Descriptor) -> Manifest {
        let layers = [zip, self.shasums.clone()].into_iter().chain(self.signature.clone());
        let manifest = Manifest::artifact(media::PROVIDER_TARGET, layers.collect());
        named_version(manifest, &self.address, &self.version)
            .annotated(annotation::PLATFORM, platform)
    }

    /// The image index of all platforms.
    pub fn index(&self, packages: Vec<Descriptor>) -> Manifest {
        let index = Manifest::list(Some(media::PROVIDER_VERSION), packages);
        named_version(index, &self.address, &self.version)
    }

    pub fn metadata(&self, protocols: Vec<String>, targets: Vec<Target>) -> ProviderVersion {
        let carried = |layer: &Descriptor| Content::Carried(layer.file());
        ProviderVersion {
            protocols,
            shasums: carried(&self.shasums),
            signature: self.signature.as_ref().map(carried),
            targets,
            version: self.version.clone(),
        }
    }
}

/// The conventional name of a version's checksum list.
pub fn list_name(address: &Address, version: &Version) -> String {
    format!("terraform-provider-{}_{version}_SHA256SUMS", address.last_part())
}

pub fn key_layer(key: &PublicKey, layers: &impl Layers) -> Result<Descriptor> {
    layers.bytes(media::SIGNING_KEY, &title::key(&key.id), key.armor.as_bytes())
}

pub fn key_metadata(key: &PublicKey) -> Key {
    let expires = key.expires.map(|time| humantime::format_rfc3339_seconds(time).to_string());
    Key {
        armor: key.armor.clone(),
        expires,
        fingerprint: key.fingerprint.clone(),
        id: key.id.clone(),
    }
}
