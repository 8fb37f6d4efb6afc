//! The artifact of one stack version, with the bytes that the devfile registry gives it.

use std::io::Cursor;

use serde_json::{Value, json};

use super::folder::{self, GZIP};
use crate::archive::Files;
use crate::author::packing::packer::Packer;
use crate::entry::devfile::format;
use crate::entry::devfile::format::{ARCHIVE_NAME, DEVFILE_NAMES, DEVFILE_TITLE};
use crate::error::{AtPath, Problem, Result};
use crate::kinds::devfile::tree::{Devfile, StackVersion};
use crate::model::json;
use crate::oci::{Descriptor, Manifest, media};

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
pub(super) fn pack(
    packer: &Packer<'_>,
    version: &StackVersion,
    warnings: &mut Vec<Problem>,
) -> Result<Artifact, Vec<Problem>> {
    let files = folder::read(&packer.tree.root, version, warnings)?;
    store(packer, version, files).map_err(|problem| vec![problem.in_file(&version.folder)])
}

fn store(
    packer: &Packer<'_>,
    StackVersion { folder, devfile }: &StackVersion,
    mut files: Files,
) -> Result<Artifact> {
    let (mut layers, mut resources): (Vec<Descriptor>, Vec<String>) = Default::default();
    for name in files.paths() {
        match role(name, devfile) {
            Role::Devfile => {
                layers.push(packer.bytes(format::DEVFILE, DEVFILE_TITLE, &devfile.bytes)?);
                resources.push(DEVFILE_TITLE.to_owned());
                continue;
            }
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
        !matches!(role(name, devfile), Role::Omitted | Role::Devfile)
            && !resources.iter().any(|each| each == name)
    });
    let archive = archive(packer, &mut files).at(folder.join(ARCHIVE_NAME))?;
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

/// Packs `files`, and leaves in them what the archive holds. An `archive.tar` among them is
/// merged with the rest, or kept byte for byte if it is alone and clients can read it.
fn archive(packer: &Packer<'_>, files: &mut Files) -> Result<Option<Descriptor>> {
    if files.paths().any(|name| name == ARCHIVE_NAME) {
        let given = files.read(ARCHIVE_NAME)?;
        files.retain(|name| name != ARCHIVE_NAME);
        let is_ready = files.is_empty() && given.starts_with(GZIP);
        files.merge(&Files::unpack(Cursor::new(&given))?)?;
        if is_ready {
            return packer.bytes(format::ARCHIVE, ARCHIVE_NAME, &given).map(Some);
        }
    }
    if files.is_empty() {
        return Ok(None);
    }
    packer.archive(format::ARCHIVE, ARCHIVE_NAME, files.to_tar_gz()?).map(Some)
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
