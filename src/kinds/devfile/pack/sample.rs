//! Packs an extra entry. It has no version artifacts, only assets.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::assets::Assets;
use crate::archive::Files;
use crate::author::packing::packer::Packer;
use crate::entry::devfile::format::DEVFILE_NAMES;
use crate::entry::devfile::{Git, ListedVersion, Project};
use crate::error::{AtPath, Code, Problem, Result, limits};
use crate::kinds::devfile::tree::{Dates, Devfile, Extra};
use crate::model::Element;
use crate::system::disk;

pub(super) fn pack(
    packer: &Packer<'_>,
    mut extra: Extra,
    dates: Option<&Dates>,
    problems: &mut Vec<Problem>,
) -> Result<Element> {
    problems.extend(extra.devfiles.values().flat_map(Devfile::warnings));
    let mut releases = std::mem::take(&mut extra.listing.versions);
    let mut whole = releases
        .is_empty()
        .then(|| ListedVersion { git: extra.listing.git.clone(), ..ListedVersion::default() });
    let (mut assets, folder) =
        (Assets::new(packer, &extra.address, problems), packer.tree.root.path());
    let mut images: BTreeSet<String> = BTreeSet::new();
    for release in releases.iter_mut().chain(&mut whole) {
        carry(&mut assets, &extra, release)?;
        assets.icon(&release.version, &release.icon, folder, &extra.file);
        images.extend(release.images.iter().cloned());
    }
    assets.icon("", &extra.listing.icon, folder, &extra.file);
    let Extra { address, mut listing, file, .. } = extra;
    (listing.versions, listing.remote) = (releases, assets.remote);
    listing.images = images.into_iter().collect();
    if let Some(dates) = dates {
        dates.stamp(address.kind, &mut listing);
    }
    Ok(Element { assets: assets.finish().at(file)?, ..listing.into_element(address) })
}

/// Carries a version's files, its devfile, and that devfile's starter projects.
fn carry(assets: &mut Assets<'_>, extra: &Extra, release: &mut ListedVersion) -> Result<()> {
    let (name, version) = (extra.address.name(), release.version.as_str());
    let subject = format!("{name} {version}");
    let here = |problem| super::on_behalf(problem, subject.trim_end(), &extra.file, extra.line);
    let project = release.git.as_ref().and_then(Git::project);
    let (files, not_carried) =
        match project.map(|project| assets.sample(version, name, &project, &here)) {
            Some(Ok(files)) => (Some(files), None),
            Some(Err(project)) => (None, Some((name.to_owned(), *project))),
            None => (None, None),
        };
    let local = extra.devfiles.get(version);
    let cloned = match files.as_ref().filter(|_| local.is_none()).map(cloned_devfile) {
        Some(Ok(devfile)) => Some(devfile),
        Some(Err(errors)) => {
            return Err(errors.into_iter().map(here).min().unwrap_or_else(no_devfile));
        }
        None => None,
    };
    assets.warn(cloned.iter().flat_map(Devfile::passwords).map(here));
    let mut remote: BTreeMap<String, Project> = BTreeMap::new();
    if let Some(devfile) = local.or(cloned.as_ref()) {
        assets.devfile(version, devfile)?;
        remote = assets.starters(version, devfile, local.map(|each| disk::parent(&each.path)));
        release.images = devfile.images(files.as_ref().unwrap_or(&Files::default()))?;
    }
    remote.extend(not_carried);
    release.remote_projects = remote;
    Ok(())
}

fn no_devfile() -> Problem {
    Problem::error(
        Code::MissingDevfile,
        "the repository has no devfile.yaml, at its top or in .devfile/",
    )
    .fix("check `git.revision` and `git.subDir`")
}

fn cloned_devfile(files: &Files) -> Result<Devfile, Vec<Problem>> {
    let mut names = DEVFILE_NAMES.into_iter().chain([".devfile/devfile.yaml"]);
    let name = names.find(|name| files.paths().any(|path| path == *name));
    let name = name.ok_or_else(|| vec![no_devfile()])?;
    let bytes = files
        .read(name)
        .and_then(|bytes| limits::SMALL_FILE.check(bytes.len() as u64).at(name).map(|()| bytes));
    Devfile::parse(Path::new(name), bytes.map_err(|problem| vec![problem])?)
}
