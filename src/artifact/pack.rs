//! The manifest of each kind of artifact.
//!
//! Version manifests name their entry, version and platform. That keeps each one distinct even
//! where two share a zip: Harbor refuses an index with the same child twice, and a registry that
//! deletes by digest would otherwise take both.

use super::media::{self, annotation};
use super::{Descriptor, Manifest};
use crate::model::{Address, Hostname, Kind, Platform, Version};

pub fn index(index_json: Descriptor, hostname: Option<&Hostname>) -> Manifest {
    let manifest = Manifest::artifact(media::INDEX, vec![index_json]);
    match hostname {
        Some(hostname) => manifest.annotated(annotation::HOSTNAME, hostname),
        None => manifest,
    }
}

pub fn entry(kind: Kind, layers: Vec<Descriptor>) -> Manifest {
    let is_provider = kind == Kind::Provider;
    Manifest::artifact(
        if is_provider { media::PROVIDER_ENTRY } else { media::MODULE_ENTRY },
        layers,
    )
}

pub fn provider_target(
    address: &Address,
    version: &Version,
    platform: &Platform,
    layers: Vec<Descriptor>,
) -> Manifest {
    named(Manifest::artifact(media::PROVIDER_TARGET, layers), address, version)
        .annotated(annotation::PLATFORM, platform)
}

pub fn provider_version(
    address: &Address,
    version: &Version,
    targets: Vec<Descriptor>,
) -> Manifest {
    named(Manifest::list(Some(media::PROVIDER_VERSION), targets), address, version)
}

pub fn module_version(address: &Address, version: &Version, layers: Vec<Descriptor>) -> Manifest {
    named(Manifest::artifact(media::MODULE_VERSION, layers), address, version)
}

fn named(manifest: Manifest, address: &Address, version: &Version) -> Manifest {
    manifest.annotated(annotation::ADDRESS, address).annotated(annotation::VERSION, version)
}
