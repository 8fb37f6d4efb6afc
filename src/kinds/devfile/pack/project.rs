//! The files of a starter project or a sample, less what is withheld from any package.

use std::fs::File;
use std::path::Path;

use crate::archive::{Files, IGNORE_FILE};
use crate::author::packing::packer::Packer;
use crate::entry::devfile::Project;
use crate::error::{Code, Problem, Result, Severity, limits};
use crate::net::parse_url;
use crate::upstream::modules;

/// Reads an archive in the tree, by its path from `folder`.
pub(super) fn local(
    packer: &Packer<'_>,
    folder: &Path,
    project: &Project,
    warnings: &mut Vec<Problem>,
) -> Result<Files> {
    let archive = File::open(packer.tree.root.resolve(folder, &project.zip)?)?;
    limits::ARCHIVE.check(archive.metadata()?.len())?;
    let about = |problem: Problem| problem.about(&project.zip);
    let mut files = Files::unpack_package(archive).map_err(about)?;
    files.remove_ignored(IGNORE_FILE)?;
    if let Some(key) = files.private_keys().into_iter().next() {
        return Err(key);
    }
    // The tree's owner can repair a link in an archive of their own.
    published(files, project, warnings)?.without_bad_links().map_err(about)
}

pub(super) fn download(
    packer: &Packer<'_>,
    project: &Project,
    warnings: &mut Vec<Problem>,
) -> Result<Files> {
    let downloader = &packer.options.downloader;
    let mut files = if project.git.is_empty() {
        let url = parse_url(&project.zip)?;
        let get = |fresh: bool| {
            let archive = packer.wait(downloader.remembered(&url, limits::ARCHIVE, fresh))?;
            Files::unpack_package(archive.open()?)
        };
        get(false).or_else(|bad| if bad.code == Code::BadArchive { get(true) } else { Err(bad) })?
    } else {
        let revision = Some(project.revision.as_str()).filter(|name| !name.is_empty());
        modules::git_package(downloader, &project.git, revision, None)?.0
    };
    files.remove_ignored(IGNORE_FILE)?;
    let files = published(files, project, warnings)?;
    warnings.extend(files.left_out_links());
    if !project.git.is_empty()
        && let Some(pointer) = files.lfs_pointers()?.into_iter().next()
    {
        return Err(pointer);
    }
    // Public examples ship keys that their users cannot remove, so this does not fail the build.
    match files.private_keys().into_iter().next() {
        Some(key) => Err(Problem {
            severity: Severity::Warning,
            message: "this is a private key, so the project is not carried".to_owned(),
            ..key.fix("use a copy of the project without the key")
        }),
        None => Ok(files),
    }
}

/// Makes the project's `subDir` the root, and withholds from what is left. Nothing outside that
/// folder is judged.
fn published(mut files: Files, project: &Project, warnings: &mut Vec<Problem>) -> Result<Files> {
    let parts = project.sub_dir.split(['/', '\\']).filter(|part| !matches!(*part, "" | "."));
    let folder = parts.collect::<Vec<&str>>().join("/");
    if !folder.is_empty() {
        // The zips of code hosts put everything in one folder, which `subDir` leaves out.
        let is_there = files.paths().any(|path| Path::new(path).starts_with(&folder));
        if let Some(wrapper) = files.wrapper().filter(|_| !is_there && project.git.is_empty()) {
            files.descend(&wrapper);
        }
        files.descend(&folder);
    }
    warnings.extend(files.withhold()?);
    if files.is_empty() {
        return Err(Problem::error(Code::BadSource, format!("there are no files in /{folder}"))
            .fix("check its source and its `subDir`"));
    }
    Ok(files)
}
