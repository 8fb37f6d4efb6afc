//! Copies the user's files into the scratch folder, where clients can do with them what they like.
//!
//! A file's copy has the file's whole path below the top of the copy, so `../modules` leads where
//! it does for the user. Only the folders that a root module needs are copied, and no link in the
//! copy leads out of it.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use crate::error::{AtPath, Result, limits};
use crate::system::disk;
use crate::system::scratch::ScratchFolder;
use crate::terraform::boundary::{Boundary, Content};

/// Git's own files, and what tools leave in a folder that a new machine would not have.
const NOT_COPIED: [&str; 6] = [
    ".git",
    ".terraform",
    ".terragrunt-cache",
    ".terragrunt-stack",
    "node_modules",
    "terraform.tfstate.d",
];

/// All the paths that its methods take are the user's, and absolute.
pub struct WorkingCopy {
    scratch: Rc<ScratchFolder>,
    /// Stands for the root of the file system.
    top: PathBuf,
    /// The folders whose files have been copied.
    folders: BTreeSet<PathBuf>,
    /// The folders that have been copied with all that is below them.
    trees: BTreeSet<PathBuf>,
}

impl WorkingCopy {
    pub fn new(scratch: Rc<ScratchFolder>, top: PathBuf) -> Self {
        Self { scratch, top, folders: BTreeSet::new(), trees: BTreeSet::new() }
    }

    /// Where the copy of `path` is.
    pub fn of(&self, path: &Path) -> PathBuf {
        self.top.components().chain(path.components().skip(1)).collect()
    }

    /// `text` with the user's paths in place of those of their copies.
    pub fn unmask(&self, text: &str) -> String {
        text.replace(&*self.top.to_string_lossy(), "")
    }

    /// Removes the copy of a folder, with whatever a client has left in it.
    pub fn discard(&mut self, folder: &Path) -> Result<()> {
        self.folders.retain(|copied| !copied.starts_with(folder));
        self.trees.retain(|copied| !copied.starts_with(folder) && !folder.starts_with(copied));
        self.scratch.remove(&self.of(folder))
    }

    pub fn write(&self, path: &Path, content: &[u8]) -> Result<()> {
        self.scratch.write(&self.of(path), content)
    }

    /// Copies the links on the way to the folder at `path`, and gives the folder's real path.
    /// `None` if there is no such folder.
    pub fn add_links(&self, path: &Path) -> Result<Option<PathBuf>> {
        if !path.is_dir() {
            return Ok(None);
        }
        let mut real = PathBuf::new();
        for name in path {
            real.push(name);
            if real.is_symlink() {
                let (link, target) = (self.of(&real), real.canonicalize().at(&real)?);
                if link.symlink_metadata().is_err() {
                    self.scratch.link(&link, &self.of(&target))?;
                }
                real = target;
            }
        }
        Ok(Some(real))
    }

    /// Copies the files of a folder, unless that has been done.
    pub fn add_folder(&mut self, folder: &Path, boundary: &Boundary) -> Result<()> {
        if self.folders.contains(folder) {
            return Ok(());
        }
        self.overlay(folder, folder, boundary)?;
        self.folders.insert(folder.to_owned());
        Ok(())
    }

    /// Copies the files of `from` over those of `folder`.
    pub fn overlay(&self, from: &Path, folder: &Path, boundary: &Boundary) -> Result<()> {
        self.scratch.create_folder(&self.of(folder))?;
        let copy = |name: &String| self.add_file(&from.join(name), &folder.join(name), boundary);
        readable_names(from)?.iter().try_for_each(copy)
    }

    /// Copies a folder with all that is below it.
    pub fn add_tree(&mut self, folder: &Path, boundary: &Boundary) -> Result<()> {
        if self.trees.contains(folder) {
            return Ok(());
        }
        self.add_folder(folder, boundary)?;
        for path in readable_names(folder)?.iter().map(|name| folder.join(name)) {
            match self.add_links(&path)? {
                Some(real) if real == path => self.add_tree(&path, boundary)?,
                Some(linked) => self.add_folder(&linked, boundary)?,
                None => {}
            }
        }
        self.trees.insert(folder.to_owned());
        Ok(())
    }

    /// Copies a file that a client is known to read, whatever its size.
    pub fn add_needed_file(&self, path: &Path) -> Result<()> {
        match path.canonicalize() {
            Ok(real) if real.is_file() => self.scratch.copy(&real, &self.of(path)),
            _ => Ok(()),
        }
    }

    /// Copies the content of the file `from` to the copy of `path`, if `init` may have a use for it.
    /// A file that cannot be read is left out here, and reported by the root that needs it.
    pub fn add_file(&self, from: &Path, path: &Path, boundary: &Boundary) -> Result<()> {
        let content = Content::of(&from.file_name().unwrap_or_default().to_string_lossy());
        let is_useful = |file: std::fs::Metadata| {
            file.is_file() && (content != Content::Data || file.len() <= limits::SMALL_FILE.bytes)
        };
        if !from.metadata().is_ok_and(is_useful)
            || !boundary.admits(from, content)
            || is_denied(from)
        {
            return Ok(());
        }
        self.scratch.copy(&from.canonicalize().at(from)?, &self.of(path))
    }
}

fn readable_names(folder: &Path) -> Result<Vec<String>> {
    let mut names = if is_denied(folder) { Vec::new() } else { disk::names(folder)? };
    names.retain(|name| !NOT_COPIED.contains(&name.as_str()) && !disk::is_staged(name));
    Ok(names)
}

fn is_denied(path: &Path) -> bool {
    File::open(path).is_err_and(|error| error.kind() == ErrorKind::PermissionDenied)
}
