//! The folders of a configuration on disk, of a downloaded module, or of a git commit.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use super::checkout::Checkout;
use super::clients::Installer;
use crate::archive::Files;
use crate::error::{AtPath, Code, Problem, Result};
use crate::system::paths::normalized;
use crate::terraform::boundary::{Boundary, push_within_limit};
use crate::terraform::configuration::Configuration;

#[derive(Clone, Copy)]
pub(super) enum Folders<'a> {
    Disk(&'a Boundary),
    /// A module's files, and what messages call the module.
    Module(&'a Files, &'a str),
    /// A commit's files, and what messages call the commit.
    Git(&'a Checkout, &'a str),
}

impl Folders<'_> {
    /// The folder at `relative` from `folder`, spelled the same however it is reached.
    pub fn enter(self, folder: &Path, relative: &str) -> Result<PathBuf> {
        let joined = folder.join(relative);
        let inside = match self {
            Self::Disk(_) => {
                let real = joined.canonicalize().at(&joined)?;
                let here = std::env::current_dir().unwrap_or_default();
                return Ok(real.strip_prefix(here).unwrap_or(&real).to_owned());
            }
            Self::Module(files, _) => Some(normalized(&joined))
                .filter(|inside| files.paths().any(|path| Path::new(path).starts_with(inside))),
            Self::Git(checkout, _) => checkout.folder(&normalized(&joined)),
        };
        inside.ok_or_else(|| {
            Problem::error(Code::Missing, format!("the module has no folder {relative}"))
                .fix("check the folder's name, and that this version of the module has it")
        })
    }

    /// The name and content of each file in `folder` that is `wanted`.
    pub fn read(self, folder: &Path, wanted: fn(&str) -> bool) -> Result<Vec<(String, Vec<u8>)>> {
        match self {
            Self::Disk(boundary) => boundary.read_folder(folder, wanted),
            Self::Module(files, _) => {
                let here = files.paths().filter(|path| Path::new(path).parent() == Some(folder));
                let named = here.map(|path| (path.rsplit('/').next().unwrap_or(path), path));
                let mut found: Vec<(String, Vec<u8>)> = Vec::new();
                for (name, path) in named.filter(|(name, _)| wanted(name)) {
                    push_within_limit(&mut found, name.to_owned(), files.read(path)?)?;
                }
                Ok(found)
            }
            Self::Git(checkout, _) => checkout.read_folder(folder, wanted),
        }
    }

    /// What messages call a file.
    pub fn label(self, folder: &Path, name: impl AsRef<Path>) -> String {
        match self {
            Self::Disk(_) => folder.join(name).display().to_string(),
            Self::Module(_, module) | Self::Git(_, module) => {
                format!("{module}//{}", folder.join(name).display())
            }
        }
    }
}

/// The folders on disk that have been read. Many roots call the same local modules.
#[derive(Default)]
pub(super) struct ParsedFolders(Mutex<BTreeMap<ParseKey, Arc<Configuration>>>);

/// A folder, with all else that decides what is read in it.
type ParseKey = (PathBuf, Installer, Boundary);

impl ParsedFolders {
    pub fn get(
        &self,
        folder: &Path,
        installer: &Installer,
        boundary: &Boundary,
        parse: impl FnOnce() -> Result<Configuration>,
    ) -> Result<Arc<Configuration>> {
        let key = (folder.to_owned(), installer.clone(), boundary.clone());
        let all = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(parsed) = all().get(&key) {
            return Ok(parsed.clone());
        }
        // Only what `mirror` follows is kept, since a large repository has megabytes of the rest.
        let Configuration { providers, calls, problems, .. } = parse()?;
        let parsed =
            Arc::new(Configuration { providers, calls, problems, ..Configuration::default() });
        all().insert(key, parsed.clone());
        Ok(parsed)
    }
}
