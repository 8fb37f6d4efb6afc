//! Packs a module. A carried version is a reproducible zip, wherever its files came from.

use std::sync::OnceLock;

use super::fetched::{Fetched, not_carriable};
use super::file::ModuleRelease;
use super::{ArchiveMaker, artifacts};
use crate::author::packing::entry::Resolved;
use crate::author::packing::packer::Packer;
use crate::author::packing::{Packed, entry};
use crate::author::tree;
use crate::author::tree::{Document, EntryFile, Listed};
use crate::entry::metadata::{Content, Metadata};
use crate::entry::module::metadata::ModuleVersion;
use crate::error::{Code, Problem, Result};
use crate::model::Version;
use crate::net;
use crate::net::module_source::{ModulePackage, ModuleSource, local_repository_warning};
use crate::oci::media::{self, title};
use crate::oci::{Repository, Tag};
use crate::upstream::checksum::StatedChecksum;

pub fn pack(packer: &Packer<'_>, file: &EntryFile, document: &Document) -> Result<Packed> {
    let tree::Definition {
        description, repository, versions, withheld, notices, mut problems, ..
    } = super::file::read(document)?;
    let known =
        repository.is_some() || versions.iter().any(|listed| listed.release.source.is_none());
    let repository = repository
        .unwrap_or_else(|| super::default_repository(&packer.tree.settings, &file.address));
    if versions.iter().any(|listed| listed.release.source.is_none()) {
        let warning = local_git(&format!("git::{}", repository.trim_start_matches("git::")));
        problems.extend(warning.map(|warning| warning.in_file(&file.path)));
    }
    let path = |listed: &Listed<ModuleRelease>| {
        ModuleSource::parse(listed.release.source.as_ref()?).ok()?.package.into_path()
    };
    let mut named: Vec<String> = versions.iter().filter_map(path).collect();
    let carried = !named.is_empty() || packer.vendors(&file.address);
    named.extend(withheld.iter().filter_map(path));
    let extras = entry::extras(
        packer,
        file,
        &named.iter().map(String::as_str).collect::<Vec<_>>(),
        &mut problems,
    );
    let newest = Version::newest(versions.iter().map(|listed| &listed.version)).cloned();
    let version_packer = VersionPacker {
        packer,
        file,
        repository: &repository,
        is_known: known,
        newest,
        summary: OnceLock::new(),
    };
    let versions = entry::resolve_all(document, versions, carried, &mut problems, |listed| {
        version_packer.resolve(listed)
    });
    let mut stable = versions.iter().filter(|each| each.release.version.is_stable());
    if let Some(latest) = stable.find_map(|each| each.manifest.as_ref()) {
        packer.tag(&Repository::of(&file.address), &Tag::latest(), latest);
    }
    let from_extras = extras.as_ref().ok().and_then(entry::summary);
    let metadata = Metadata {
        deprecated: notices.deprecated,
        description: description.or(from_extras).or(version_packer.summary.into_inner().flatten()),
        keys: Vec::new(),
        name: file.address.name().to_owned(),
        origin: file.address.origin.clone(),
        repository: known.then(|| net::without_passwords(&repository)),
        versions: Vec::new(),
        warnings: Vec::new(),
        withdrawn: notices.withdrawn,
    };
    let element = extras
        .and_then(|extras| entry::finish(packer, file, metadata, versions, Vec::new(), extras));
    Ok(Packed::new(element, problems, file))
}

struct VersionPacker<'a> {
    packer: &'a Packer<'a>,
    file: &'a EntryFile,
    repository: &'a str,
    /// Whether `repository` is more than a guess.
    is_known: bool,
    newest: Option<Version>,
    /// From the README of the newest version.
    summary: OnceLock<Option<String>>,
}

impl VersionPacker<'_> {
    fn resolve(
        &self,
        listed: Listed<ModuleRelease>,
    ) -> Result<Resolved<ModuleVersion>, Vec<Problem>> {
        let location = listed.location(self.repository);
        let Some(mut fetched) = self.fetch(&listed, &location)? else {
            let is_linked = !self.packer.vendors(&self.file.address);
            let mut warnings = Vec::from_iter(local_source(&listed));
            if is_linked {
                warnings.extend(net::published_password(&location));
                warnings.extend(listed.release.source.as_deref().and_then(unexpanded_pattern));
            }
            let (ModuleRelease { commit, h1, .. }, version) = (listed.release, listed.version);
            let release = ModuleVersion {
                commit,
                content: Content::Linked(location),
                docs: None,
                h1,
                subdir: None,
                version,
            };
            return Ok(Resolved { release, manifest: None, warnings });
        };
        fetched.warnings.extend(local_source(&listed));
        self.carry(listed.version, fetched).map_err(|problem| vec![problem])
    }

    /// The version's files, or `None` if it is linked or cannot be
    /// downloaded now.
    fn fetch(
        &self,
        listed: &Listed<ModuleRelease>,
        location: &str,
    ) -> Result<Option<Fetched>, Vec<Problem>> {
        let Self { packer, file, .. } = self;
        let vendors = packer.vendors(&file.address);
        if listed.release.source.is_none() && !vendors {
            return Ok(None);
        }
        let one = |problem: Problem| vec![problem];
        let source = ModuleSource::parse(location).map_err(one)?;
        match &source.package {
            ModulePackage::Path(relative) => {
                let path = entry::local(packer, file, relative).map_err(one)?;
                if path.is_file()
                    && let Some(StatedChecksum::Value(checksum)) =
                        StatedChecksum::of(location).map_err(one)?
                {
                    checksum.verify(&path, relative).map_err(one)?;
                }
                let (root, subdir) = (&packer.tree.root, source.subdir.as_deref());
                let mut fetched = Fetched::local(
                    root,
                    &path,
                    subdir,
                    &listed.release,
                    ArchiveMaker::of(&file.address),
                )
                .map_err(one)?;
                fetched.warnings = entry::under(&path, fetched.warnings);
                match entry::under(&path, fetched.files.private_keys()) {
                    keys if keys.is_empty() => Ok(Some(fetched)),
                    keys => Err(keys),
                }
            }
            ModulePackage::Other(scheme) if vendors => Err(one(not_carriable(scheme))),
            _ if !vendors || packer.is_offline() => Ok(None),
            _ => {
                let mut fetched = Fetched::download(
                    &packer.options.downloader,
                    location,
                    &listed.release,
                    ArchiveMaker::of(&file.address),
                )
                .map_err(one)?;
                // Public modules ship keys as test fixtures, and these are published already.
                let keys = fetched.files.private_keys().into_iter();
                fetched.warnings.extend(keys.map(Problem::into_warning));
                Ok(Some(fetched))
            }
        }
    }

    fn carry(&self, version: Version, mut fetched: Fetched) -> Result<Resolved<ModuleVersion>> {
        let (Self { packer, file, .. }, zip) = (self, fetched.to_zip()?);
        let (mut warnings, files) = (std::mem::take(&mut fetched.warnings), &fetched.files);
        let tag = Tag::version(&version.to_string())?;
        warnings.extend(files.case_clash().map(|(one, other)| {
            let message = format!(
                "{one} and {other} differ only in letter case; macOS and Windows keep just one"
            );
            Problem::warning(Code::CaseClash, message).fix("remove or rename one of them")
        }));
        if self.newest.as_ref() == Some(&version) {
            self.summary.get_or_init(|| entry::summary(files));
        }
        let zip = packer.archive(media::ZIP, title::MODULE, zip)?;
        let (manifest, release) =
            artifacts::version(&file.address, version, &fetched, zip, *packer)?;
        let source = self.is_known.then_some(self.repository);
        let manifest = packer.manifest(&Repository::of(&file.address), &tag, manifest, source)?;
        Ok(Resolved { release, manifest: Some(manifest), warnings })
    }
}

fn local_source(listed: &Listed<ModuleRelease>) -> Option<Problem> {
    local_git(listed.release.source.as_ref()?)
}

fn local_git(location: &str) -> Option<Problem> {
    match ModuleSource::parse(location).ok()?.package {
        ModulePackage::Git { url, .. } => local_repository_warning(&url),
        ModulePackage::Other(scheme) if scheme == "file" => local_repository_warning(location),
        _ => None,
    }
}

/// Clients do not expand a `*` in a location that a registry gives them.
fn unexpanded_pattern(location: &str) -> Option<Problem> {
    let subdir =
        ModuleSource::parse(location).ok()?.subdir.filter(|subdir| subdir.contains('*'))?;
    let message =
        format!("clients do not expand //{subdir} in a linked version, and cannot install it");
    Some(
        Problem::warning(Code::BadSource, message)
            .fix("name the folder, or carry the version with --vendor"),
    )
}
