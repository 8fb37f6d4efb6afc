//! Folders in which a client sees the user's files, and can write none of them.
//!
//! The shadow of a folder is made of symbolic links, and so is each folder above it, so that
//! `../modules` leads where it does for the user. Nothing large is copied.

use std::collections::BTreeSet;
use std::fs;
use std::io::ErrorKind;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use crate::error::{AtPath, Result};
use crate::system::disk;
use crate::terraform::configuration::lock;

/// What a client or Terragrunt left in a folder, and a new machine would not have.
const LEFTOVERS: [&str; 4] =
    [".terraform", ".terragrunt-cache", ".terragrunt-stack", "terraform.tfstate.d"];

pub struct Shadow {
    /// Stands for the root of the file system.
    top: PathBuf,
    /// The real folders that have a shadow.
    made: BTreeSet<PathBuf>,
    count: usize,
}

impl Shadow {
    pub fn new(top: PathBuf) -> Self {
        Self { top, made: BTreeSet::new(), count: 0 }
    }

    /// A new folder with the files of `real`, an absolute path, beside the shadows of its siblings.
    pub fn of(&mut self, real: &Path) -> Result<PathBuf> {
        let mut above: Vec<&Path> = real.ancestors().skip(1).collect();
        let mut parent = self.top.clone();
        while let Some(folder) = above.pop() {
            parent = self.top.join(folder.strip_prefix("/").unwrap_or(folder));
            if self.made.insert(folder.to_owned()) {
                remove_file(&parent)?;
                fs::create_dir_all(&parent).at(&parent)?;
                // One that may only be passed through has no siblings to show.
                for name in disk::names(folder).unwrap_or_default() {
                    symlink(folder.join(&name), parent.join(&name)).at(&parent)?;
                }
            }
        }
        self.count += 1;
        let folder = parent.join(format!(".rehearsal-{}", self.count));
        fs::create_dir_all(&folder).at(&folder)?;
        overlay(real, &folder)?;
        Ok(folder)
    }

    /// `text` with the user's paths in place of their shadows'.
    pub fn unmask(&self, text: &str) -> String {
        text.replace(&*self.top.to_string_lossy(), "")
    }
}

/// Shows the files of `real` in `folder`, in place of those with the same name. The lock file,
/// which clients write, is copied.
pub fn overlay(real: &Path, folder: &Path) -> Result<()> {
    let names = disk::names(real)?.into_iter();
    for name in names.filter(|name| !LEFTOVERS.contains(&name.as_str())) {
        let (original, shadow) = (real.join(&name), folder.join(&name));
        if name == lock::FILE_NAME {
            put(&shadow, &fs::read(&original).at(&original)?)?;
        } else if !shadow.is_dir() {
            remove_file(&shadow)?;
            symlink(original, &shadow).at(&shadow)?;
        }
    }
    Ok(())
}

/// Writes a file in place of any link, and never through it.
pub fn put(path: &Path, content: &[u8]) -> Result<()> {
    remove_file(path)?;
    fs::write(path, content).at(path)
}

fn remove_file(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() != ErrorKind::NotFound => Err(error).at(path),
        _ => Ok(()),
    }
}
