//! The files of a module version, from a folder, an archive or git.

use std::fs::File;
use std::path::Path;

use super::file::ModuleRelease;
use crate::archive::{Files, Root};
use crate::error::{AtPath, Code, Problem, Result, limits};
use crate::kinds::packing::confirm;
use crate::model::H1;
use crate::terraform::module_source::{ModulePackage, ModuleSource};
use crate::upstream::{self, Downloader};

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
            return Err(Problem::error(Code::EmptyModule, "the module has no files")
                .fix("check its `source`"));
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
        pins: &ModuleRelease,
        as_clients_do: bool,
    ) -> Result<Self> {
        let subdir = source.subdir.as_deref();
        let fetched = match &source.package {
            ModulePackage::Git { url, reference } => {
                let (files, commit) = upstream::modules::from_git(
                    downloader,
                    url,
                    reference.as_deref(),
                    pins.commit.as_deref(),
                )?;
                Self::new(files, subdir, false, Some(commit))?
            }
            ModulePackage::Archive(url) => {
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
            ModulePackage::Other(scheme) | ModulePackage::Path(scheme) => {
                return Err(not_carriable(scheme));
            }
        };
        confirm("h1", pins.h1, fetched.h1).map(|()| fetched)
    }
}

pub(super) fn not_carriable(scheme: &str) -> Problem {
    Problem::error(Code::BadSource, format!("a {scheme} source cannot be carried"))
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
