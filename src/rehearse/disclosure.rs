//! Tells whether a client may have read a file outside the repository.
//!
//! A client quotes what it reads in its errors and in the addresses that it asks for, and nothing
//! here can stop it from reading. So where it may have read such a file, neither is shown.

use std::path::{Path, PathBuf};

use super::isolation::Installed;
use super::root_module::is_read_by_init;
use crate::error::{Code, Problem};
use crate::system::disk;
use crate::terraform::boundary::{Boundary, Content};
use crate::terraform::configuration::is_configuration;
use crate::terraform::early_evaluation::{EarlyEvaluation, FilePath, FileRead};

struct Module<'a> {
    /// The names of the calls that lead to it, joined by dots.
    key: &'a str,
    folder: PathBuf,
    early: EarlyEvaluation,
}

impl Module<'_> {
    /// Whether this is `other`, or can pass values to it.
    fn reaches(&self, other: &Self) -> bool {
        let rest = other.key.strip_prefix(self.key);
        self.key.is_empty() || rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
    }
}

/// The reason to think so, for a client that runs in `root` and loads `modules`.
pub fn outside_read(root: &Path, modules: &[Installed], boundary: &Boundary) -> Option<Problem> {
    let folders = modules.iter().map(|module| (module.key.as_str(), root.join(&module.dir)));
    let mut loaded: Vec<Module<'_>> = Vec::new();
    for (key, folder) in folders.chain([("", root.to_owned())]) {
        let names = disk::names(&folder).unwrap_or_default();
        let is_loaded =
            |name: &&String| is_configuration(name) || folder == root && is_read_by_init(name);
        let is_outside = |name: &&String| !boundary.admits(&folder.join(name), Content::of(name));
        if let Some(name) = names.iter().filter(is_loaded).find(is_outside) {
            return Some(refusal("this leads outside the repository").in_file(folder.join(name)));
        }
        let files = boundary.read_folder(&folder, is_configuration).unwrap_or_default();
        let early = EarlyEvaluation::of(files.iter().map(|(name, bytes)| (&**name, &**bytes)));
        loaded.push(Module { key, folder, early });
    }
    let computing: Vec<&Module<'_>> =
        loaded.iter().filter(|module| module.early.computed.is_some()).collect();
    let mut feeding = loaded.iter().filter(|it| computing.iter().any(|other| it.reaches(other)));
    feeding.find_map(|module| {
        let is_outside = |read: &&FileRead| {
            let path = match &read.path {
                Some(FilePath::Plain(path)) => root.join(path),
                Some(FilePath::InModule(path)) => module.folder.join(path),
                None => PathBuf::from("/"),
            };
            !boundary.admits(&path, Content::Data)
        };
        let place = &module.early.reads.iter().find(is_outside)?.place;
        let cause = "this may read a file outside the repository while `init` runs";
        Some(refusal(cause).in_file(module.folder.join(&place.file)).on_line(place.line))
    })
}

fn refusal(cause: &str) -> Problem {
    Problem::error(Code::UnsafePath, cause).fix(
        "if you trust this code with that file's folder, name it with --allow-read; a path that \
         is computed needs `--allow-read /`",
    )
}
