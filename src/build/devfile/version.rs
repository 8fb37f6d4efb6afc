//! The artifact of one stack version, with the bytes that the devfile registry gives it.

use std::io::Cursor;

use serde_json::{Value, json};

use crate::artifact::archive::Files;
use crate::artifact::{Descriptor, Manifest, media};
use crate::build::entry::under;
use crate::build::packer::Packer;
use crate::model::devfile::format::{self, ARCHIVE_NAME, DEVFILE_NAMES};
use crate::model::{AtPath, Problem, Result, json};
use crate::tree::devfile::{Devfile, StackVersion};

pub(super) struct Artifact {
    pub manifest: Descriptor,
    /// The titles, in the manifest's order.
    pub layers: Vec<String>,
    pub resources: Vec<String>,
    pub images: Vec<String>,
}

/// What becomes of a file in a version's folder.
#[derive(PartialEq)]
enum Role {
    Devfile,
    Layer(&'static str),
    /// Named in `resources`, but in no layer.
    Listed,
    Omitted,
    Archived,
}

fn role(name: &str, devfile: &Devfile) -> Role {
    let logo = media::LOGOS.iter().find(|(title, _)| *title == name);
    let mut zips = devfile.starters.iter().map(|each| each.project.zip.trim_start_matches("./"));
    match (name, logo) {
        (_, Some((_, media_type))) => Role::Layer(media_type),
        _ if name.contains('/') => Role::Archived,
        _ if DEVFILE_NAMES.contains(&name) => Role::Devfile,
        _ if name.ends_with(".vsx") => Role::Layer(format::VSX),
        // It is served as a starter project, and would be in the way in the user's own folder.
        _ if name.ends_with("-offline.zip") && zips.any(|zip| zip == name) => Role::Listed,
        ("meta.yaml", _) => Role::Listed,
        ("OWNERS", _) => Role::Omitted,
        _ => Role::Archived,
    }
}

/// Stores the artifact, and leaves the tagging to the caller.
pub(super) fn pack(packer: &Packer<'_>, version: &StackVersion) -> Result<Artifact, Vec<Problem>> {
    let folder = &version.folder;
    let one = |problem: Problem| vec![problem.in_file(folder)];
    let files = packer.tree.root.files(folder, &|_| false).map_err(one)?;
    let mut keys = under(folder, files.private_keys());
    let path = folder.join(ARCHIVE_NAME);
    let given = files.paths().any(|name| name == ARCHIVE_NAME).then(|| {
        files.read(ARCHIVE_NAME).and_then(|bytes| Files::unpack(Cursor::new(bytes))).at(&path)
    });
    let given = given.transpose().map_err(one)?;
    keys.extend(given.iter().flat_map(|inside| under(&path, inside.private_keys())));
    if keys.is_empty() { store(packer, version, files, given).map_err(one) } else { Err(keys) }
}

/// `given` is the content of an `archive.tar` among the `files`.
fn store(
    packer: &Packer<'_>,
    StackVersion { folder, devfile }: &StackVersion,
    mut files: Files,
    given: Option<Files>,
) -> Result<Artifact> {
    let (mut layers, mut resources): (Vec<Descriptor>, Vec<String>) = Default::default();
    for name in files.paths() {
        match role(name, devfile) {
            Role::Devfile => layers.push(packer.bytes(format::DEVFILE, name, &devfile.bytes)?),
            Role::Layer(media_type) => match files.read(name)?.as_slice() {
                // Not every registry takes an empty blob, so this goes in the archive.
                [] => continue,
                bytes => layers.push(packer.bytes(media_type, name, bytes)?),
            },
            Role::Listed => {}
            Role::Omitted | Role::Archived => continue,
        }
        resources.push(name.to_owned());
    }
    files.retain(|name| {
        role(name, devfile) != Role::Omitted && !resources.iter().any(|each| each == name)
    });
    let packed = given.as_ref().map(|_| files.read(ARCHIVE_NAME)).transpose()?;
    files.retain(|name| name != ARCHIVE_NAME);
    let as_it_is = packed.filter(|bytes| files.is_empty() && bytes.starts_with(b"\x1f\x8b"));
    if let Some(given) = given {
        files.merge(&given).at(folder.join(ARCHIVE_NAME))?;
    }
    let archive = match as_it_is {
        Some(bytes) => Some(packer.bytes(format::ARCHIVE, ARCHIVE_NAME, &bytes)?),
        None if files.is_empty() => None,
        None => Some(packer.archive(format::ARCHIVE, ARCHIVE_NAME, files.to_tar_gz()?)?),
    };
    resources.extend(archive.as_ref().map(|_| ARCHIVE_NAME.to_owned()));
    resources.sort();
    layers.extend(archive);
    layers.sort_by_key(|layer| layer.digest);
    let bytes = manifest(&layers);
    Ok(Artifact {
        manifest: packer.untagged(&Manifest::parse(&bytes)?, &bytes)?,
        layers: layers.iter().map(|layer| layer.title().to_owned()).collect(),
        resources,
        images: devfile.images(&files)?,
    })
}

/// Has the devfile registry's key order, and so its digests.
fn manifest(layers: &[Descriptor]) -> Vec<u8> {
    let describe = |blob: &Descriptor| {
        let mut json =
            json!({"mediaType": blob.media_type, "digest": blob.digest, "size": blob.size});
        if !blob.annotations.is_empty() {
            json["annotations"] = json!(blob.annotations);
        }
        json
    };
    json::compact(&json!({
        "schemaVersion": 2,
        "config": describe(&Descriptor::of(format::CONFIG, Manifest::EMPTY_CONFIG)),
        "layers": layers.iter().map(describe).collect::<Vec<Value>>(),
    }))
}
