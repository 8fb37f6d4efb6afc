//! Packs a module. A carried version is a reproducible zip, wherever its files came from.

use std::fs::File;
use std::path::Path;
use std::sync::OnceLock;

use super::entry::{self, Resolved};
use super::packer::Packer;
use super::provider::confirm;
use super::{Packed, docs};
use crate::artifact::archive::Files;
use crate::artifact::media::{self, title};
use crate::artifact::{Descriptor, Repository, Tag, pack};
use crate::model::location::{ModuleSource, Package};
use crate::model::metadata::{Content, Metadata, ModuleVersion};
use crate::model::{AtPath, H1, Problem, Result, Severity, Version, limits};
use crate::tree::module::Release;
use crate::tree::{self, Document, EntryFile, Listed, Root};
use crate::upstream::{self, Downloader};

pub(super) fn pack(packer: &Packer<'_>, file: &EntryFile, document: &Document) -> Result<Packed> {
    let tree::Entry { description, repository, versions, mut problems, .. } =
        tree::module::read(document)?;
    let known =
        repository.is_some() || versions.iter().any(|listed| listed.release.source.is_none());
    let repository =
        repository.unwrap_or_else(|| packer.tree.settings.default_repository(&file.address));
    let sources = versions
        .iter()
        .filter_map(|listed| ModuleSource::parse(listed.release.source.as_ref()?).ok());
    let named: Vec<String> = sources.filter_map(|source| source.package.into_path()).collect();
    let carried = !named.is_empty() || packer.vendors(&file.address);
    let extras = entry::extras(
        packer,
        file,
        &named.iter().map(String::as_str).collect::<Vec<_>>(),
        &mut problems,
    );
    let newest = Version::newest(versions.iter().map(|listed| &listed.version)).cloned();
    let carrier =
        Carrier { packer, file, repository: &repository, newest, summary: OnceLock::new() };
    let versions = entry::resolve_all(document, versions, carried, &mut problems, |listed| {
        carrier.resolve(listed)
    });
    let mut stable = versions.iter().filter(|each| each.release.version.is_stable());
    if let Some(latest) = stable.find_map(|each| each.manifest.as_ref()) {
        packer.tag(&Repository::of(&file.address), &Tag::latest(), latest);
    }
    let from_extras = extras.as_ref().ok().and_then(entry::summary);
    let metadata = Metadata {
        description: description.or(from_extras).or(carrier.summary.into_inner().flatten()),
        keys: Vec::new(),
        name: file.address.name().to_owned(),
        origin: file.address.origin.clone(),
        repository: known.then(|| upstream::git::without_passwords(&repository)),
        versions: Vec::new(),
        warnings: Vec::new(),
    };
    let element = extras
        .and_then(|extras| entry::finish(packer, file, metadata, versions, Vec::new(), extras));
    Ok(Packed::new(element, problems, file))
}

/// A module version's files, as they go into its zip.
pub struct Fetched {
    pub files: Files,
    pub h1: H1,
    /// The module's folder among the files, where it needs others outside that folder.
    pub subdir: Option<String>,
    pub commit: Option<String>,
}

impl Fetched {
    /// `unwrap` lets a lone top-level folder be taken for a wrapper.
    fn new(
        mut files: Files,
        subdir: Option<&str>,
        unwrap: bool,
        commit: Option<String>,
    ) -> Result<Self> {
        let is_wrapper =
            |folder: &String| unwrap && !["modules", "examples"].contains(&folder.as_str());
        let wrapper = files.wrapper().filter(is_wrapper);
        // A `//subdir` may be written with the wrapper or without it.
        if let Some(wrapper) =
            wrapper.filter(|_| subdir.is_none_or(|pattern| folder(&files, pattern).is_err()))
        {
            files.descend(&wrapper);
        }
        let mut subdir = subdir.map(|pattern| folder(&files, pattern)).transpose()?;
        if let Some(inner) = &subdir
            && !reaches_out(&files, inner)?
        {
            files.descend(inner);
            subdir = None;
        }
        if files.is_empty() {
            return Err(
                Problem::error("empty-module", "the module has no files").fix("check its `source`")
            );
        }
        Ok(Self { h1: files.h1()?, files, subdir, commit })
    }

    /// Reads a folder or an archive in the tree.
    pub fn local(
        root: &Root,
        path: &Path,
        subdir: Option<&str>,
        h1: Option<H1>,
        as_clients_do: bool,
    ) -> Result<Self> {
        let files = if path.is_dir() {
            root.files(path, &|_| false)?
        } else {
            let archive = File::open(path).at(path)?;
            limits::ARCHIVE.check(archive.metadata()?.len()).at(path)?;
            Files::unpack(archive).at(path)?
        };
        let fetched = Self::new(files, subdir, !path.is_dir() && !as_clients_do, None)?;
        confirm("h1", h1, fetched.h1).map(|()| fetched)
    }

    /// Downloads a module, through the cache. Blocks, and needs a Tokio runtime to be entered.
    ///
    /// An archive's wrapper folder is dropped unless the source must be read `as_clients_do`.
    pub fn download(
        downloader: &Downloader,
        source: &ModuleSource,
        pins: &Release,
        as_clients_do: bool,
    ) -> Result<Self> {
        let subdir = source.subdir.as_deref();
        let fetched = match &source.package {
            Package::Git { url, reference } => {
                let (files, commit) = upstream::modules::from_git(
                    downloader,
                    url,
                    reference.as_deref(),
                    pins.commit.as_deref(),
                )?;
                Self::new(files, subdir, false, Some(commit))?
            }
            Package::Archive(url) => {
                let get = |fresh: bool| {
                    Self::new(
                        upstream::modules::from_archive(downloader, url, fresh)?,
                        subdir,
                        !as_clients_do,
                        None,
                    )
                };
                // What the cache holds may be from before the entry was corrected.
                get(false)
                    .ok()
                    .filter(|cached| pins.h1.is_none_or(|h1| h1 == cached.h1))
                    .map_or_else(|| get(true), Ok)?
            }
            Package::Other(scheme) | Package::Path(scheme) => return Err(not_carriable(scheme)),
        };
        confirm("h1", pins.h1, fetched.h1).map(|()| fetched)
    }
}

fn not_carriable(scheme: &str) -> Problem {
    Problem::error("bad-source", format!("a {scheme} source cannot be carried"))
        .fix("use a git:: address, an archive URL, or a copy inside the tree")
}

/// The one folder that `pattern` names, where `*` stands for any part of one name.
fn folder(files: &Files, pattern: &str) -> Result<String> {
    let fits = |(pattern, name): (&str, &str)| match pattern.split_once('*') {
        Some((start, end)) => name.strip_prefix(start).is_some_and(|rest| rest.ends_with(end)),
        None => pattern == name,
    };
    let depth = pattern.split('/').count();
    let starts =
        files.paths().filter_map(|path| Some(&path[..path.match_indices('/').nth(depth - 1)?.0]));
    let mut found: Vec<&str> =
        starts.filter(|start| pattern.split('/').zip(start.split('/')).all(fits)).collect();
    found.dedup();
    match found.as_slice() {
        [one] => Ok((*one).to_owned()),
        _ => Err(Problem::error(
            "bad-source",
            format!("//{pattern} matches {} folders of the source", found.len()),
        )
        .fix("name exactly one folder after the //")),
    }
}

/// Whether a configuration in `subdir` seems to name a path above it.
fn reaches_out(files: &Files, subdir: &str) -> Result<bool> {
    let is_configuration = |path: &&str| {
        [".tf", ".tofu", ".tf.json", ".tofu.json"].iter().any(|end| path.ends_with(end))
    };
    for path in files.paths().filter(is_configuration) {
        let Some(inside) = path.strip_prefix(subdir).and_then(|rest| rest.strip_prefix('/')) else {
            continue;
        };
        let above = "../".repeat(inside.matches('/').count() + 1);
        if String::from_utf8_lossy(&files.read(path)?).replace("..\"", "../").contains(&above) {
            return Ok(true);
        }
    }
    Ok(false)
}

struct Carrier<'a> {
    packer: &'a Packer<'a>,
    file: &'a EntryFile,
    repository: &'a str,
    newest: Option<Version>,
    /// From the README of the newest version.
    summary: OnceLock<Option<String>>,
}

impl Carrier<'_> {
    fn resolve(&self, listed: Listed<Release>) -> Result<Resolved<ModuleVersion>, Vec<Problem>> {
        let location = listed.location(self.repository);
        let Some((fetched, warnings)) = self.fetch(&listed, &location)? else {
            let (Release { commit, h1, .. }, version) = (listed.release, listed.version);
            let release = ModuleVersion {
                commit,
                content: Content::Linked(location),
                docs: None,
                h1,
                subdir: None,
                version,
            };
            return Ok(Resolved { release, manifest: None, warnings: Vec::new() });
        };
        self.carry(listed.version, fetched, warnings).map_err(|problem| vec![problem])
    }

    /// The version's files with warnings about them, or `None` if it is linked or cannot be
    /// downloaded now.
    fn fetch(
        &self,
        listed: &Listed<Release>,
        location: &str,
    ) -> Result<Option<(Fetched, Vec<Problem>)>, Vec<Problem>> {
        let Self { packer, file, .. } = self;
        let vendors = packer.vendors(&file.address);
        if listed.release.source.is_none() && !vendors {
            return Ok(None);
        }
        let one = |problem: Problem| vec![problem];
        let source = ModuleSource::parse(location).map_err(one)?;
        let mirrored = file.address.origin.is_some();
        match &source.package {
            Package::Path(relative) => {
                let path = entry::local(packer, file, relative).map_err(one)?;
                let (root, subdir) = (&packer.tree.root, source.subdir.as_deref());
                let fetched = Fetched::local(root, &path, subdir, listed.release.h1, mirrored)
                    .map_err(one)?;
                match entry::under(&path, fetched.files.private_keys()) {
                    keys if keys.is_empty() => Ok(Some((fetched, Vec::new()))),
                    keys => Err(keys),
                }
            }
            Package::Other(scheme) if vendors => Err(one(not_carriable(scheme))),
            _ if !vendors || packer.is_offline() => Ok(None),
            _ => {
                let fetched = Fetched::download(
                    &packer.options.downloader,
                    &source,
                    &listed.release,
                    mirrored,
                )
                .map_err(one)?;
                // Public modules ship keys as test fixtures, and these are published already.
                let keys = fetched.files.private_keys().into_iter();
                let warnings =
                    keys.map(|key| Problem { severity: Severity::Warning, ..key }).collect();
                Ok(Some((fetched, warnings)))
            }
        }
    }

    fn carry(
        &self,
        version: Version,
        fetched: Fetched,
        mut warnings: Vec<Problem>,
    ) -> Result<Resolved<ModuleVersion>> {
        let (Self { packer, file, .. }, Fetched { files, h1, subdir, commit }) = (self, fetched);
        let tag = Tag::version(&version.to_string())?;
        warnings.extend(files.case_clash().map(|(one, other)| {
            let message = format!(
                "{one} and {other} differ only in letter case; macOS and Windows keep just one"
            );
            Problem::warning("case-clash", message).fix("remove or rename one of them")
        }));
        if self.newest.as_ref() == Some(&version) {
            self.summary.get_or_init(|| entry::summary(&files));
        }
        let zip = packer.archive(media::ZIP, title::MODULE, files.to_zip()?)?;
        let content = Content::Carried(zip.file());
        let docs = docs::describe(&files, subdir.as_deref());
        let docs = docs
            .map(|json| packer.bytes(media::MODULE_DOCS, title::MODULE_DOCS, &json))
            .transpose()?;
        let layers = [zip].into_iter().chain(docs.clone()).collect();
        let docs = docs.as_ref().map(Descriptor::file);
        let manifest = pack::module_version(&file.address, &version, layers);
        let manifest = packer.manifest(&Repository::of(&file.address), &tag, &manifest)?;
        let release = ModuleVersion { commit, content, docs, h1: Some(h1), subdir, version };
        Ok(Resolved { release, manifest: Some(manifest), warnings })
    }
}
