//! Reads and writes the source tree.

pub mod edit;
mod entry;
mod fingerprint;
pub mod items;
pub mod json;
mod keys;
mod misplaced;
pub mod notices;
pub mod paths;
mod scan;
mod settings;
mod typos;
pub mod writer;

use std::path::{Path, PathBuf};

#[cfg(test)]
pub use entry::EntryJson;
pub use entry::{Definition, Document, Listed, VersionJson};
pub use fingerprint::fingerprint;
pub use keys::Keyring;
pub use scan::EntryFile;
pub use settings::Settings;

use crate::archive::Root;
use crate::error::{OrNote, Problem, Result};
use crate::model::{Address, Kind};

/// A tree's settings and keys, and the place of each provider and module. The entries
/// themselves are read one at a time, so that a large tree need not fit in memory.
pub struct Tree {
    pub root: Root,
    pub settings: Settings,
    pub keys: Keyring,
    /// Sorted by address.
    pub entries: Vec<EntryFile>,
    /// What is wrong with the folders, the settings and the keys.
    pub problems: Vec<Problem>,
    /// False if the settings, or a link among the keys, cannot be read. It would then build as
    /// another tree.
    pub is_sound: bool,
}

impl Tree {
    pub fn open(path: &Path) -> Result<Self> {
        let root = Root::new(path)?;
        let found = scan::scan(&root)?;
        let mut problems = found.problems;
        let in_keys = |problem: &Problem| {
            let inside = problem.file.as_ref().and_then(|file| file.strip_prefix(path).ok());
            problem.is_error()
                && inside
                    .is_some_and(|file| file.iter().any(|part| part.eq_ignore_ascii_case("keys")))
        };
        let settings = Settings::read(&root, &mut problems).or_note(&mut problems);
        let is_sound = settings.is_some() && !problems.iter().any(in_keys);
        let settings = settings.unwrap_or_default();
        let keys = Keyring::read(found.keys, &settings, &mut problems);
        let git_files = found.entries.iter().filter(|entry| entry.address.kind == Kind::Git);
        problems.extend(git_files.flat_map(|entry| misplaced::in_git_file(&entry.path)));
        Ok(Self { root, settings, keys, entries: found.entries, problems, is_sound })
    }

    /// Whether `path` has any of the folders and files that make a tree.
    pub fn is_at(path: &Path) -> bool {
        crate::system::disk::names(path)
            .is_ok_and(|names| names.iter().any(|name| paths::is_top_level(name)))
    }

    pub fn find(&self, address: &Address) -> Option<&EntryFile> {
        let found = self.entries.binary_search_by(|entry| entry.address.cmp(address));
        self.entries.get(found.ok()?)
    }

    /// The file that `address` has, or else the one that it should get.
    pub fn file_of(&self, address: &Address) -> PathBuf {
        match self.find(address) {
            Some(entry) => entry.path.clone(),
            None => self.root.path().join(paths::entry(address)),
        }
    }
}
