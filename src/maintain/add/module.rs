//! Copies a folder into the tree as one version of a module.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use super::{Local, ignored};
use crate::archive::{Files, Root, is_junk};
use crate::author::packing::entry;
use crate::author::tree::Tree;
use crate::author::tree::items::ModuleItem;
use crate::error::{AtPath, Code, Problem, Result};
use crate::kinds;
use crate::maintain::bump::{Job, Report};
use crate::model::{Version, text};
use crate::system::disk;
use crate::terraform::configuration::is_configuration;

pub fn from_dir(tree: &Tree, job: &Job, dir: &Path, version: &Version) -> Result<Report> {
    let mut local = Local::open(tree, job)?;
    let files = read(tree, dir, &mut local.report.problems)?;
    let h1 = files.h1()?;
    let entry = kinds::module::file::read(&local.editor.document()?)?;
    let is_same = entry.find(version).is_some_and(|listed| listed.release.h1 == Some(h1));
    if local.lacks(version, is_same)? {
        let item = ModuleItem {
            version: version.to_string(),
            source: Some(local.base(version)),
            h1: Some(h1),
            ..ModuleItem::default()
        };
        local.add(version, &item, |target| copy(&files, dir, target))?;
    }
    Ok(local.report)
}

fn read(tree: &Tree, dir: &Path, warnings: &mut Vec<Problem>) -> Result<Files> {
    if dir.is_file() {
        let problem = Problem::error(Code::BadSource, "this is a file, not a folder");
        return Err(problem.fix("unpack it, and name the module's folder").in_file(dir));
    }
    let real_tree = tree.root.path().canonicalize()?;
    if dir.canonicalize().at(dir)? == real_tree {
        let problem = Problem::error(Code::BadSource, "this is the tree itself");
        return Err(problem.fix("name the registry's tree with --tree").in_file(dir));
    }
    let is_tree = |path: &Path| path.canonicalize().is_ok_and(|real| real == real_tree);
    let ignored = ignored::by_git(dir);
    let is_ignored = |path: &Path| ignored.as_ref().is_some_and(|paths| paths.contains(path));
    let mut files = Root::new(dir)?.files(dir, &|path| is_tree(path) || is_ignored(path))?;
    let real_dir = dir.canonicalize().at(dir)?;
    if let Some(repository) = real_dir.ancestors().find(|above| above.join(".git").exists()) {
        Root::new(repository)?.remove_ignored(&real_dir, &mut files)?;
    }
    let mut left_out: Vec<PathBuf> = match ignored {
        Some(paths) => paths.into_iter().collect(),
        None => files.remove_ignored(".gitignore")?.iter().map(|name| dir.join(name)).collect(),
    };
    left_out.retain(|path| {
        !is_tree(path) && !path.file_name().is_some_and(|name| is_junk(&name.to_string_lossy()))
    });
    if !left_out.is_empty() {
        let names: Vec<String> = left_out.iter().map(|path| path.display().to_string()).collect();
        let message = format!("left out, because git ignores them:{}", text::listing(&names));
        warnings.push(
            Problem::warning(Code::Ignored, message)
                .fix("if the module needs one, commit it with `git add --force`"),
        );
    }
    warnings.extend(entry::under(dir, files.withhold()?));
    warnings.extend(files.lfs_pointers()?.into_iter().map(Problem::into_warning));
    if let Some(key) = files.private_keys().into_iter().next() {
        return Err(Problem { file: key.file.as_ref().map(|name| dir.join(name).into()), ..key });
    }
    if !files.paths().any(is_configuration) {
        let problem = Problem::error(Code::EmptyModule, "there is no .tf or .tofu file in it");
        return Err(problem.fix("name the module's folder").in_file(dir));
    }
    Ok(files)
}

fn copy(files: &Files, dir: &Path, target: &Path) -> Result<()> {
    for name in files.paths() {
        let path = target.join(name);
        disk::write(&path, &files.read(name)?)?;
        if fs::metadata(dir.join(name)).is_ok_and(|file| file.permissions().mode() & 0o100 != 0) {
            fs::set_permissions(&path, fs::Permissions::from_mode(0o755)).at(&path)?;
        }
    }
    Ok(())
}
