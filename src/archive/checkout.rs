//! Reads a git checkout as a package: its links are judged as those of an archive are.

use std::fs;
use std::path::Path;

use super::links::Links;
use super::{Files, is_junk, path, root};
use crate::error::{AtPath, Code, Problem, Result};

impl Files {
    /// No link is followed on disk, so none can lead out of `folder`.
    pub fn of_checkout(folder: &Path) -> Result<Self> {
        let (mut files, mut links) = (Self::default(), Links::new());
        let mut pending: Vec<String> = vec![String::new()];
        while let Some(prefix) = pending.pop() {
            for entry in fs::read_dir(folder.join(&prefix))? {
                let entry = entry?;
                let own = entry.file_name().into_string().map_err(|name| {
                    Problem::error(Code::BadName, format!("the file name {name:?} is not UTF-8"))
                        .fix("rename the file")
                })?;
                let name = format!("{prefix}{own}");
                match entry.file_type()? {
                    _ if is_junk(&own) => {}
                    kind if kind.is_dir() => pending.push(name + "/"),
                    kind if kind.is_symlink() => {
                        let target = fs::read_link(entry.path())?;
                        links.insert(path::clean(&name)?, target.to_string_lossy().into_owned());
                    }
                    _ => root::add(&mut files, &name, &entry.path()).at(&name)?,
                }
            }
        }
        files.copy_links(links)?;
        Ok(files)
    }
}
