//! Tells whether a client may have read a file outside the repository.
//!
//! A client quotes what it reads in its errors and in the addresses that it asks for, and nothing
//! here can stop it from reading. So where it may have read such a file, neither is shown.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::root_module::is_read_by_init;
use crate::error::{Code, Problem};
use crate::system::disk;
use crate::terraform::boundary::{Boundary, Content};
use crate::terraform::configuration::{Budget, is_configuration};
use crate::terraform::early_evaluation::{EarlyEvaluation, FilePath, FileRead};

/// A link in a fetched package can lead to any folder, however large.
const MAX_FOLDERS: usize = 20_000;

/// What a client has loaded, or may have. Its own list of modules is not written when it fails.
pub struct Loaded<'a> {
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
    /// Whether this may pass values to `other`, or be it.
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
            let files = boundary.read_folder(&folder, is_configuration).unwrap_or_default();
            let files = files.iter().map(|(name, bytes)| (name.as_str(), bytes.as_slice()));
            let early = EarlyEvaluation::of(files, &Budget::default());
            modules.push(Module { key, folder, early });
        }
        let computing: Vec<&Module> =
            modules.iter().filter(|module| module.early.computed.is_some()).collect();
        let mut feeding =
            modules.iter().filter(|it| computing.iter().any(|other| it.reaches(other)));
        feeding.find_map(|module| self.outside_call(module, boundary))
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
        let is_loaded = if folder == self.root { is_read_by_init } else { is_configuration };
        let names = disk::names(folder).unwrap_or_default();
        let is_outside = |name: &&String| !boundary.admits(&folder.join(name), Content::of(name));
        names.iter().filter(|name| is_loaded(name)).find(is_outside).map(|name| folder.join(name))
    }

    fn outside_call(&self, module: &Module, boundary: &Boundary) -> Option<Problem> {
        let is_outside = |read: &&FileRead| {
            let path = match &read.path {
                Some(FilePath::Plain(path)) => self.root.join(path),
                Some(FilePath::InModule(path)) => module.folder.join(path),
                None => PathBuf::from("/"),
            };
            !boundary.admits(&path, Content::Data)
        };
        let place = &module.early.reads.iter().find(is_outside)?.place;
        let cause = "this may read a file outside the repository while `init` runs";
        Some(refusal(cause).in_file(module.folder.join(&place.file)).on_line(place.line))
    }
}

fn refusal(cause: &str) -> Problem {
    Problem::error(Code::UnsafePath, cause).fix(
        "if you trust this code with that file's folder, name it with --allow-read; a path that \
         is computed needs `--allow-read /`",
    )
}
