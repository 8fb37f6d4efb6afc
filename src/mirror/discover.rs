//! Finds the folders that `init` is run in.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde::Serialize;

use super::terragrunt;
use crate::error::{AtPath, Class, Code, Problem, Result};
use crate::model::Client;
use crate::system::disk;
use crate::terraform::boundary::Boundary;
use crate::terraform::configuration::source::CallTarget;
use crate::terraform::configuration::{self, Configuration, lock};
use crate::terraform::terragrunt::{STACK_FILE, UNIT_FILE};

/// Caches whose names are not hidden.
const CACHES: [&str; 2] = ["node_modules", "terraform.tfstate.d"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum RootKind {
    /// A root module.
    Root,
    /// A Terragrunt unit.
    Unit,
    /// A Terragrunt stack, which generates units.
    Stack,
}

#[derive(Default)]
pub struct Discovery {
    /// Sorted by path.
    pub roots: Vec<(PathBuf, RootKind)>,
    /// How many more there are below a folder that has its own configuration.
    pub left_out: usize,
    /// Files that only one client reads or that ask for one, each with that client.
    pub client_files: Vec<(Client, PathBuf)>,
}

/// A folder with configuration in it.
struct Candidate {
    path: PathBuf,
    real: PathBuf,
    kind: RootKind,
    /// Whether it has a backend or a lock file, which only a root needs.
    keeps_state: bool,
    /// The real paths of the local modules that it calls.
    calls: Vec<PathBuf>,
    /// The real paths of the folders that Terragrunt reads as parts of this one.
    parts: Vec<PathBuf>,
    client_file: Option<(Client, PathBuf)>,
}

/// A folder with its own configuration is the one root, unless the search is `recursive`. Any
/// other is searched. `skipped` is a folder that holds no roots, such as the registry's tree.
pub fn discover(
    folder: &Path,
    boundary: &Boundary,
    recursive: bool,
    skipped: Option<&Path>,
) -> Result<Discovery> {
    let folders = subfolders(folder, skipped.and_then(|path| path.canonicalize().ok()))?;
    let candidates: Vec<Option<Candidate>> =
        folders.into_par_iter().map(|path| examine(path, boundary)).collect::<Result<_>>()?;
    let candidates: Vec<Candidate> = candidates.into_iter().flatten().collect();
    let called: BTreeSet<&PathBuf> = candidates.iter().flat_map(|each| &each.calls).collect();
    let parts: BTreeSet<&PathBuf> = candidates
        .iter()
        .flat_map(|each| each.parts.iter().filter(|part| **part != each.real))
        .collect();
    let is_root = |each: &&Candidate| match each.kind {
        RootKind::Root if each.path == folder => true,
        RootKind::Root => {
            !parts.contains(&each.real) && (each.keeps_state || !called.contains(&each.real))
        }
        RootKind::Unit => !parts.contains(&each.real),
        RootKind::Stack => true,
    };
    let mut roots: Vec<&Candidate> = candidates.iter().filter(is_root).collect();
    let mut found = Discovery::default();
    if !recursive && roots.first().is_some_and(|first| first.path == folder) {
        found.left_out = roots.split_off(1).len();
    }
    found.client_files = roots.iter().filter_map(|each| each.client_file.clone()).collect();
    found.roots = roots.iter().map(|each| (each.path.clone(), each.kind)).collect();
    if found.roots.is_empty() && folder.join(lock::FILE_NAME).exists() {
        found.roots.push((folder.to_owned(), RootKind::Root));
    }
    if found.roots.is_empty() {
        return Err(Problem::error(
            Code::NoConfiguration,
            format!("there is no .tf or .tofu file here or below, and no {UNIT_FILE}"),
        )
        .fix("check the path; hidden and git-ignored folders are searched only if they are named")
        .in_file(folder));
    }
    Ok(found)
}

/// `folder` and all below it that are not hidden, cached or git-ignored, sorted.
fn subfolders(folder: &Path, skipped: Option<PathBuf>) -> Result<Vec<PathBuf>> {
    let in_repository =
        folder.canonicalize().at(folder)?.ancestors().any(|each| each.join(".git").exists());
    let is_searched = move |entry: &ignore::DirEntry| {
        entry.file_type().is_some_and(|kind| kind.is_dir())
            && CACHES.iter().all(|cache| entry.file_name() != *cache)
            && (skipped.is_none() || entry.path().canonicalize().ok() != skipped)
    };
    let mut walk = ignore::WalkBuilder::new(folder);
    // Outside a repository, only the .gitignore files within the folder can be meant for it.
    walk.ignore(false).require_git(in_repository).parents(in_repository).filter_entry(is_searched);
    let mut folders: Vec<PathBuf> = Vec::new();
    for entry in walk.build() {
        match entry {
            Ok(entry) => folders.push(entry.into_path()),
            Err(error) if error.is_io() => {
                return Err(
                    Problem::file_error(error.to_string()).fix("check the owner and permissions")
                );
            }
            // Git passes over a pattern that it cannot read, too.
            Err(_) => {}
        }
    }
    folders.sort();
    Ok(folders)
}

fn examine(path: PathBuf, boundary: &Boundary) -> Result<Option<Candidate>> {
    let names = disk::names(&path)?;
    let has =
        |name: &str| names.iter().any(|each| each.strip_suffix(".json").unwrap_or(each) == name);
    let kind = if has(STACK_FILE) {
        RootKind::Stack
    } else if has(UNIT_FILE) {
        RootKind::Unit
    } else if names.iter().any(|name| configuration::is_configuration(name)) {
        RootKind::Root
    } else {
        return Ok(None);
    };
    // A file that cannot be read is reported when its root is.
    let files = match boundary.read_folder(&path, configuration::is_configuration) {
        Err(problem) if problem.class == Class::Machine => return Err(problem),
        files => files.unwrap_or_default(),
    };
    let found = Configuration::read(files.iter().map(|(name, bytes)| (&**name, &**bytes)));
    let local = |source: &str| match CallTarget::parse(source) {
        CallTarget::Local(relative) => path.join(relative).canonicalize().ok(),
        CallTarget::Registry(_) | CallTarget::Direct => None,
    };
    let calls = found.calls.iter().filter_map(|call| local(&call.source)).collect();
    let (parts, binary) = terragrunt::local_parts(&path, kind, boundary);
    let tofu_file = names
        .iter()
        .find(|name| name.ends_with(".tofu"))
        .map(|name| (Client::Tofu, path.join(name)));
    Ok(Some(Candidate {
        real: path.canonicalize().at(&path)?,
        kind,
        keeps_state: found.has_backend || has(lock::FILE_NAME),
        calls,
        parts,
        client_file: binary.map(|client| (client, path.join(UNIT_FILE))).or(tofu_file),
        path,
    }))
}
