//! The manifest of a carried module version, whoever stores it.

use super::{Fetched, docs};
use crate::author::packing::Layers;
use crate::author::packing::entry::named_version;
use crate::entry::metadata::Content;
use crate::entry::module::metadata::ModuleVersion;
use crate::error::Result;
use crate::model::{Address, Version};
use crate::oci::media::{self, title};
use crate::oci::{Descriptor, Manifest};

/// The version's manifest, and what the entry's metadata says of it. `zip` holds what was `fetched`.
pub fn version(
    address: &Address,
    version: Version,
    fetched: &Fetched,
    zip: Descriptor,
    layers: &impl Layers,
) -> Result<(Manifest, ModuleVersion)> {
    let put = |json: Vec<u8>| layers.bytes(media::MODULE_DOCS, title::MODULE_DOCS, &json);
    let docs = docs::describe(&fetched.files, fetched.subdir.as_deref()).map(put).transpose()?;
    let release = ModuleVersion {
        commit: fetched.commit.clone(),
        content: Content::Carried(zip.file()),
        docs: docs.as_ref().map(Descriptor::file),
        h1: Some(fetched.h1),
        subdir: fetched.subdir.clone(),
        version,
    };
    let manifest =
        Manifest::artifact(media::MODULE_VERSION, [zip].into_iter().chain(docs).collect());
    Ok((named_version(manifest, address, &release.version), release))
}
