//! Packs a provider's entry: its keys, its documentation and each of its versions.

use std::collections::BTreeMap;

use super::artifacts::{key_layer, key_metadata};
use super::docs;
use super::file::ProviderRelease;
use super::pack_version::{VersionPacker, local_paths};
use crate::author::packing::packer::Packer;
use crate::author::packing::{Packed, entry};
use crate::author::tree;
use crate::author::tree::{Document, EntryFile, Listed, paths};
use crate::entry::metadata::Metadata;
use crate::error::{Code, Problem, Result};
use crate::model::Version;
use crate::net;
use crate::oci::Descriptor;

pub fn pack(packer: &Packer<'_>, file: &EntryFile, document: &Document) -> Result<Packed> {
    let tree::Definition {
        description,
        repository,
        warnings,
        keys,
        versions,
        withheld,
        notices,
        mut problems,
        ..
    } = super::file::read(document)?;
    let lacks_a_key = packer.tree.keys.is_incomplete(&file.address);
    let keys = packer.tree.keys.of(&file.address, &keys);
    if keys.is_empty() && !versions.is_empty() && !lacks_a_key {
        problems.push(keyless(file));
    }
    let mut named: Vec<&str> =
        versions.iter().flat_map(|listed| local_paths(&listed.release)).collect();
    let carried = !named.is_empty() || packer.vendors(&file.address);
    named.extend(withheld.iter().flat_map(|listed| local_paths(&listed.release)));
    named.extend(
        versions.iter().chain(&withheld).filter_map(|listed| listed.release.docs.as_deref()),
    );
    let extras = entry::extras(packer, file, &named, &mut problems);
    let mut manuals = manuals(packer, file, document, &versions, &mut problems);
    let version_packer = VersionPacker { packer, file, keys: &keys, source: repository.as_deref() };
    let versions = entry::resolve_all(document, versions, carried, &mut problems, |listed| {
        version_packer.resolve(listed)
    });
    if lacks_a_key {
        let problem = Problem::error(Code::BadKey, "one of its key files cannot be read")
            .fix("mend or remove that file");
        problems.extend(extras.err());
        return Ok(Packed::new(Err(problem), problems, file));
    }
    let metadata = Metadata {
        deprecated: notices.deprecated,
        description,
        keys: keys.iter().map(|key| key_metadata(key)).collect(),
        name: file.address.name().to_owned(),
        origin: file.address.origin.clone(),
        repository: repository.as_deref().map(net::without_passwords),
        versions: Vec::new(),
        warnings,
        withdrawn: notices.withdrawn,
    };
    let mut layers: Vec<Descriptor> =
        keys.iter().map(|key| key_layer(key, packer)).collect::<Result<_>>()?;
    // In the entry and not in the version, so that a published version can be given them later.
    layers.extend(versions.iter().filter_map(|each| manuals.remove(&each.release.version)));
    let element =
        extras.and_then(|extras| entry::finish(packer, file, metadata, versions, layers, extras));
    Ok(Packed::new(element, problems, file))
}

/// The layer of each version that has documentation of its own.
fn manuals(
    packer: &Packer<'_>,
    file: &EntryFile,
    document: &Document,
    versions: &[Listed<ProviderRelease>],
    problems: &mut Vec<Problem>,
) -> BTreeMap<Version, Descriptor> {
    let mut layers: BTreeMap<Version, Descriptor> = BTreeMap::new();
    for Listed { version, release, position, spelling, .. } in versions {
        let Some(path) = &release.docs else { continue };
        match docs::layer(packer, file, version, path) {
            Ok(layer) => {
                layers.insert(version.clone(), layer);
            }
            Err(problem) => problems.push(document.locate(problem, *position, spelling)),
        }
    }
    layers
}

fn keyless(file: &EntryFile) -> Problem {
    let message = "no signing key: clients refuse this provider through the registry protocol, \
                   and install it only through a mirror";
    let folder = paths::namespace_keys(&file.address);
    Problem::warning(Code::NoKey, message)
        .fix(format!("put the publisher's public key in {}/", folder.display()))
        .in_file(&file.path)
}
