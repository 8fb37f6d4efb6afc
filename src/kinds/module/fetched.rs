//! The files of a module version, from a folder, an archive or git.

use std::fs::File;
use std::path::Path;

use super::file::ModuleRelease;
use crate::archive::{Files, IGNORE_FILE, Root, Spool};
use crate::author::packing::confirm;
use crate::error::{AtPath, Code, OkUnlessLocal, Problem, Result, limits};
use crate::model::{Address, H1, wildcard};
use crate::net::module_source;
use crate::net::module_source::{ModulePackage, ModuleSource};
use crate::upstream::checksum::StatedChecksum;
use crate::upstream::{self, Cached, Downloader, ModuleArchive, redirect};

/// A module version's files, as they go into its zip.
pub struct Fetched {
    pub files: Files,
    pub h1: H1,
    /// The module's folder among the files, where it needs others outside that folder.
    pub subdir: Option<String>,
    pub commit: Option<String>,
    /// Whether this holds more than it would if the version did not ask for the whole package.
    pub whole: bool,
    /// What was left out, and why.
    pub warnings: Vec<Problem>,
    /// The hash before anything was withheld, which an earlier release may have put in an entry.
    unfiltered: H1,
}

/// Who made an archive, which decides how it is read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ArchiveMaker {
    /// The tree's owner. A lone top-level folder is taken for a wrapper, and dropped.
    Own,
    /// Another registry. It is read exactly as the clients would read it.
    Mirrored,
}

impl ArchiveMaker {
    pub fn of(address: &Address) -> Self {
        if address.origin.is_some() { Self::Mirrored } else { Self::Own }
    }
}

impl Fetched {
    /// `archive` is `None` for files from a folder or from git.
    fn new(
        mut files: Files,
        subdir: Option<&str>,
        archive: Option<ArchiveMaker>,
        pins: &ModuleRelease,
    ) -> Result<Self> {
        let (unwrap, whole) = (archive == Some(ArchiveMaker::Own), pins.whole);
        files.remove_ignored(IGNORE_FILE)?;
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
        let mut has_more = false;
        if let Some(inner) = &subdir
            && !reaches_out(&files, inner)?
        {
            let inside = format!("{inner}/");
            has_more = whole
                && files
                    .paths()
                    .chain(files.empty_folders())
                    .any(|path| !path.starts_with(&inside));
            if !has_more {
                files.descend(inner);
                subdir = None;
            }
        }
        let unfiltered = files.h1()?;
        let count = files.paths().count();
        let mut warnings = files.withhold()?;
        let h1 = if files.paths().count() == count { unfiltered } else { files.h1()? };
        warnings.extend(files.left_out_links());
        if files.is_empty() {
            return Err(Problem::error(Code::EmptyModule, "the module has no files")
                .fix("check its `source`"));
        }
        let whole = has_more || whole && files.empty_folders().next().is_some();
        Ok(Self { h1, files, subdir, commit: None, whole, warnings, unfiltered })
    }

    /// Whether `h1` is the hash of these files, with or without the state files among them.
    pub fn has_hash(&self, h1: H1) -> bool {
        h1 == self.h1 || h1 == self.unfiltered
    }

    /// Fails unless these are the files that the entry pins, with their content.
    fn confirmed(mut self, pins: &ModuleRelease) -> Result<Self> {
        confirm("h1", pins.h1.filter(|h1| !self.has_hash(*h1)), self.h1)?;
        for pointer in self.files.lfs_pointers()? {
            // Only what git has just failed to fetch can be put right by fetching again.
            if self.commit.is_some() && pins.h1.is_none() {
                return Err(pointer);
            }
            self.warnings.push(pointer.into_warning());
        }
        Ok(self)
    }

    pub fn of_commit(self, commit: Option<String>) -> Self {
        Self { commit, ..self }
    }

    pub fn to_zip(&self) -> Result<Spool> {
        if self.whole { self.files.to_zip_with_empty_folders() } else { self.files.to_zip() }
    }

    /// Reads a folder or an archive in the tree.
    pub fn local(
        root: &Root,
        path: &Path,
        subdir: Option<&str>,
        pins: &ModuleRelease,
        maker: ArchiveMaker,
    ) -> Result<Self> {
        let files = if path.is_dir() {
            root.files(path, &|_| false)?
        } else {
            let archive = File::open(path).at(path)?;
            limits::ARCHIVE.check(archive.metadata()?.len()).at(path)?;
            // The tree's owner can repair an archive of their own, but not an origin's.
            let unpack =
                if maker == ArchiveMaker::Mirrored { Files::unpack_package } else { Files::unpack };
            unpack(archive).at(path)?
        };
        Self::new(files, subdir, (!path.is_dir()).then_some(maker), pins)?.confirmed(pins)
    }

    /// Reads a registry's archive as clients do.
    pub fn of_package(archive: File, subdir: Option<&str>, pins: &ModuleRelease) -> Result<Self> {
        Self::new(Files::unpack_package(archive)?, subdir, Some(ArchiveMaker::Mirrored), pins)?
            .confirmed(pins)
    }

    /// Downloads a module, through the cache. Blocks, and needs a Tokio runtime to be entered.
    pub fn download(
        downloader: &Downloader,
        location: &str,
        pins: &ModuleRelease,
        maker: ArchiveMaker,
    ) -> Result<Self> {
        let source = ModuleSource::parse(location)?;
        let get = |location: &str| Self::package(downloader, location, pins, maker);
        let fetched = match (get(location), &source.package) {
            // What is no archive may be a page that names the real location.
            (Err(problem), ModulePackage::Archive(url))
                if matches!(problem.code, Code::BadArchive | Code::Http)
                    && StatedChecksum::of(location)?.is_none() =>
            {
                let page = module_source::with_subdir(url.as_str(), source.subdir.as_deref());
                let following = redirect::follow(downloader, &page);
                match tokio::runtime::Handle::current().block_on(following)? {
                    next if next == page => Err(problem),
                    next => get(&next),
                }
            }
            (fetched, _) => fetched,
        };
        fetched?.confirmed(pins)
    }

    fn package(
        downloader: &Downloader,
        location: &str,
        pins: &ModuleRelease,
        maker: ArchiveMaker,
    ) -> Result<Self> {
        let source = ModuleSource::parse(location)?;
        let subdir = source.subdir.as_deref();
        match &source.package {
            ModulePackage::Git { url, reference } => {
                let (reference, pinned) = (reference.as_deref(), pins.commit.as_deref());
                let (files, commit) =
                    upstream::modules::git_package(downloader, url, reference, pinned)?;
                Ok(Self { commit: Some(commit), ..Self::new(files, subdir, None, pins)? })
            }
            ModulePackage::Archive(url) => {
                let archive = ModuleArchive::new(downloader, url, location)?;
                let unpack = |file: &Cached| {
                    let files = Files::unpack_package(file.open()?)?;
                    Self::new(files, subdir, Some(maker), pins)
                };
                let is_pinned = |fetched: &Self| pins.h1.is_none_or(|h1| fetched.has_hash(h1));
                // What the cache holds may be from before the entry was corrected.
                if let Some(file) = archive.cached()?
                    && let Some(fetched) = unpack(&file).ok_unless_local()?.filter(is_pinned)
                {
                    return Ok(fetched);
                }
                let file = archive.download()?;
                let fetched = unpack(&file)?;
                if is_pinned(&fetched) {
                    archive.keep(&file);
                }
                Ok(fetched)
            }
            ModulePackage::Other(scheme) | ModulePackage::Path(scheme) => {
                Err(not_carriable(scheme))
            }
        }
    }
}

pub(super) fn not_carriable(scheme: &str) -> Problem {
    Problem::error(Code::BadSource, format!("a {scheme} source cannot be carried"))
        .fix("use a git:: address, an archive URL, or a copy inside the tree")
}

/// The one folder that `pattern` names, where `*` stands for any part of one name.
fn folder(files: &Files, pattern: &str) -> Result<String> {
    let fits = |(pattern, name): (&str, &str)| wildcard::matches(pattern, name);
    let depth = pattern.split('/').count();
    let starts =
        files.paths().filter_map(|path| Some(&path[..path.match_indices('/').nth(depth - 1)?.0]));
    let mut found: Vec<&str> =
        starts.filter(|start| pattern.split('/').zip(start.split('/')).all(fits)).collect();
    found.dedup();
    match found.as_slice() {
        [one] => Ok((*one).to_owned()),
        _ => Err(Problem::error(
            Code::BadSource,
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
