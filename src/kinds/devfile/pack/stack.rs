//! Packs a stack: an artifact for each version, and its element in the index.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::assets::Assets;
use super::version::{self, Artifact};
use crate::author::packing::packer::Packer;
use crate::entry::devfile::ListedVersion;
use crate::error::{AtPath, Code, Problem, Result};
use crate::kinds::devfile::tree::{Dates, Stack, StackVersion};
use crate::model::{Digest, Element, Kind};
use crate::oci::{Repository, Tag, media};

/// `None` if the default version has errors, which are then among the `problems`.
pub(super) fn pack(
    packer: &Packer<'_>,
    folder: &Path,
    dates: Option<&Dates>,
    problems: &mut Vec<Problem>,
) -> Result<Option<Element>> {
    let mut stack = Stack::read(&packer.tree.root, folder, problems)?;
    problems.extend(stack.versions.iter().flat_map(|each| each.devfile.warnings()));
    let mut artifacts: Vec<Artifact> = Vec::new();
    stack.versions.retain(|each| match version::pack(packer, each, problems) {
        Ok(artifact) => {
            artifacts.push(artifact);
            true
        }
        Err(errors) => {
            problems.extend(errors);
            false
        }
    });
    let Some(default) = stack.versions.iter().position(|each| each.devfile.release.default) else {
        return Ok(None);
    };
    let (repository, mut listing) = (Repository::of(&stack.address), stack.listing());
    let mut assets = Assets::new(packer, &stack.address, problems);
    let mut packages: BTreeMap<String, Digest> = BTreeMap::new();
    for (StackVersion { folder, devfile }, artifact) in stack.versions.iter().zip(&artifacts) {
        let mut release = ListedVersion {
            resources: artifact.resources.clone(),
            images: artifact.images.clone(),
            ..devfile.release.clone()
        };
        let tag = Tag::version(&release.version).at(&devfile.path)?;
        packer.tag(&repository, &tag, &artifact.manifest);
        packages.insert(release.version.clone(), artifact.manifest.digest);
        release.links.insert("self".to_owned(), format!("{repository}:{tag}"));
        release.remote_projects = assets.starters(&release.version, devfile, Some(folder));
        assets.icon(&release.version, &release.icon, folder, &devfile.path);
        listing.versions.push(release);
    }
    let Artifact { manifest, layers, .. } = artifacts.swap_remove(default);
    let has_logo = media::LOGOS.iter().any(|(name, _)| layers.iter().any(|title| title == name));
    let has_icon = entry_icon(&mut assets, &stack, &listing.icon) || has_logo;
    (listing.remote, listing.images) = (assets.remote, images(&listing.versions));
    let assets = assets.finish().at(folder)?;
    if !has_icon {
        problems.push(
            Problem::warning(
                Code::NoIcon,
                "the stack has no icon, and Eclipse Che hides such stacks",
            )
            .fix("set `icon`, or put a logo.svg or logo.png beside this file")
            .in_file(&stack.file),
        );
    }
    if let Some(dates) = dates {
        dates.stamp(Kind::Stack, &mut listing);
    }
    let reference = listing.versions[default].links.get("self").cloned();
    let mut element = listing.into_element(stack.address);
    element.links.reference = reference;
    Ok(Some(Element { assets, digest: Some(manifest.digest), layers, packages, ..element }))
}

/// Carries the icon of the stack as a whole. Gives whether there is one.
fn entry_icon(assets: &mut Assets<'_>, stack: &Stack, icon: &str) -> bool {
    let is_single = stack.versions.iter().any(|each| each.folder == stack.folder);
    let mut logos = media::LOGOS.iter().map(|(name, _)| *name).filter(|_| !is_single);
    let icon = match icon {
        "" => logos.find(|name| stack.folder.join(name).is_file()).unwrap_or_default(),
        icon => icon,
    };
    // A path that came from a version is relative to that version's folder.
    let from = stack.versions.iter().find(|each| each.devfile.release.icon == icon);
    match from.filter(|_| !stack.folder.join(icon).is_file()) {
        Some(version) => assets.icon("", icon, &version.folder, &version.devfile.path),
        None => assets.icon("", icon, &stack.folder, &stack.file),
    }
    !icon.is_empty()
}

fn images(releases: &[ListedVersion]) -> Vec<String> {
    let all: BTreeSet<&String> = releases.iter().flat_map(|release| &release.images).collect();
    all.into_iter().cloned().collect()
}
