//! Tells whether a client may have read a file outside the repository.
//!
//! A client quotes what it reads in its errors and in the addresses that it asks for, and nothing
//! here can stop it from reading. So where it may have read such a file, neither is shown.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::root_module::is_read_by_init;
use crate::error::{Code, Problem};
use crate::model::Client;
use crate::system::disk;
use crate::terraform::boundary::{Boundary, Content};
use crate::terraform::configuration::early_evaluation::{EarlyEvaluation, FileRead, ModulePlace};
use crate::terraform::configuration::{Budget, is_configuration};

/// A link in a fetched package can lead to any folder, however large.
const MAX_FOLDERS: usize = 20_000;

/// What a client has loaded, or may have. Its own list of modules is not written when it fails.
pub struct Loaded<'a> {
    pub client: Client,
    /// The folder that it ran in.
    pub root: &'a Path,
    /// The folders of the root module and of its local modules.
    pub local_modules: &'a [PathBuf],
    /// What it has said, which names the files that it found fault with.
    pub complaint: &'a str,
}

struct Module {
    /// The names of the calls that lead to its package, joined by dots. Empty for a local module.
    key: String,
    folder: PathBuf,
    early: EarlyEvaluation,
}

impl Module {
    /// Whether this may pass values to `other`.
    fn reaches(&self, other: &Self) -> bool {
        let rest = other.key.strip_prefix(&self.key);
        self.key.is_empty() || rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
    }
}

impl Loaded<'_> {
    /// The reason to think that the client has read outside `boundary`, if there is one.
    pub fn outside_read(&self, boundary: &Boundary) -> Option<Problem> {
        let Some(folders) = self.folders() else {
            return Some(refusal("its modules have too many folders to check"));
        };
        let mut modules: Vec<Module> = Vec::new();
        for (key, folder) in folders {
            if let Some(file) = self.outside_file(&folder, boundary) {
                return Some(refusal("this leads outside the repository").in_file(file));
            }
            let files =
                boundary.read_folder(&folder, self.loaded_names(&folder)).unwrap_or_default();
            let files = files.iter().map(|(name, bytes)| (name.as_str(), bytes.as_slice()));
            let files: Vec<(&str, &[u8])> =
                files.filter(|(name, _)| self.client.reads(name)).collect();
            let place = ModulePlace { folder: &folder, root: self.root };
            let early = EarlyEvaluation::of(&files, place, &Budget::default());
            modules.push(Module { key, folder, early });
        }
        let takes_values =
            |module: &&Module| module.early.uses_variables && module.folder != self.root;
        let called: Vec<&Module> = modules.iter().filter(takes_values).collect();
        modules.iter().find_map(|module| {
            let EarlyEvaluation { reads, passed_on, .. } = &module.early;
            let passes_values = called.iter().any(|other| module.reaches(other));
            let mut reads = reads.iter().chain(passed_on.iter().filter(|_| passes_values));
            let FileRead { place, .. } = reads.find(|read| {
                !boundary.admits(read.path.as_deref().unwrap_or(Path::new("/")), Content::Data)
            })?;
            let cause = "this may read a file outside the repository while `init` runs";
            Some(refusal(cause).in_file(module.folder.join(&place.file)).on_line(place.line))
        })
    }

    /// Tells which files the client loads from `folder`.
    fn loaded_names(&self, folder: &Path) -> fn(&str) -> bool {
        if folder == self.root { is_read_by_init } else { is_configuration }
    }

    /// Each folder with the key of its package. `None` if there are too many.
    fn folders(&self) -> Option<Vec<(String, PathBuf)>> {
        let quoted = self.complaint.lines().filter_map(|line| {
            let (file, _) = line.trim().strip_prefix("on ")?.rsplit_once(" line ")?;
            Some(disk::parent(&self.root.join(file)).to_owned())
        });
        let packages = self.root.join(".terraform/modules");
        let keys = disk::names(&packages).unwrap_or_default().into_iter();
        let mut pending: Vec<(String, PathBuf)> =
            keys.map(|key| (key.clone(), packages.join(key))).collect();
        let (mut folders, mut seen) = (Vec::new(), BTreeSet::new());
        let mut is_new = |folder: &Path| {
            folder.is_dir() && folder.canonicalize().is_ok_and(|real| seen.insert(real))
        };
        while let Some((key, folder)) = pending.pop() {
            if folders.len() == MAX_FOLDERS {
                return None;
            } else if is_new(&folder) {
                let names = disk::names(&folder).unwrap_or_default().into_iter();
                let inner = names.filter(|name| name != ".git").map(|name| folder.join(name));
                pending.extend(inner.map(|path| (key.clone(), path)));
                folders.push((key, folder));
            }
        }
        let local = self.local_modules.iter().cloned().chain(quoted).filter(|it| is_new(it));
        folders.extend(local.map(|folder| (String::new(), folder)));
        Some(folders)
    }

    /// A file that the client would load from `folder`, and that may not be read.
    fn outside_file(&self, folder: &Path, boundary: &Boundary) -> Option<PathBuf> {
        let is_loaded = self.loaded_names(folder);
        let names = disk::names(folder).unwrap_or_default();
        let is_outside = |name: &&String| !boundary.admits(&folder.join(name), Content::of(name));
        names.iter().filter(|name| is_loaded(name)).find(is_outside).map(|name| folder.join(name))
    }
}

fn refusal(cause: &str) -> Problem {
    Problem::error(Code::UnsafePath, cause).fix(
        "if you trust this code with that file's folder, name it with --allow-read; a path that \
         cannot be worked out needs `--allow-read /`",
    )
}
