//! The folders of a configuration on disk, or of a downloaded module.

use std::path::{Component, Path, PathBuf};

use crate::archive::Files;
use crate::error::{AtPath, Code, Problem, Result, limits};
use crate::system::disk;

pub(super) enum Folders<'a> {
    Disk,
    /// A module's files, and what messages call the module.
    Module(&'a Files, &'a str),
}

impl Folders<'_> {
    /// The folder at `relative` from `folder`, spelled the same however it is reached.
    pub fn enter(&self, folder: &Path, relative: &str) -> Result<PathBuf> {
        let joined = folder.join(relative);
        let Self::Module(files, _) = self else {
            let real = joined.canonicalize().at(&joined)?;
            let here = std::env::current_dir().unwrap_or_default();
            return Ok(real.strip_prefix(here).unwrap_or(&real).to_owned());
        };
        let mut inside = PathBuf::new();
        let stays_inside = joined.components().all(|part| match part {
            Component::Normal(name) => {
                inside.push(name);
                true
            }
            Component::ParentDir => inside.pop(),
            _ => true,
        });
        if stays_inside && files.paths().any(|path| Path::new(path).starts_with(&inside)) {
            return Ok(inside);
        }
        Err(Problem::error(Code::Missing, format!("the module has no folder {relative}"))
            .fix("check the folder's name, and that this version of the module has it"))
    }

    /// The name and content of each file in `folder` that is `wanted`.
    pub fn read(&self, folder: &Path, wanted: fn(&str) -> bool) -> Result<Vec<(String, Vec<u8>)>> {
        let Self::Module(files, _) = self else {
            let folder = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
            let mut names = disk::names(folder)?;
            names.retain(|name| wanted(name) && !folder.join(name).is_dir());
            let read = |name: String| {
                disk::read(&folder.join(&name), limits::ENTRY_FILE).map(|bytes| (name, bytes))
            };
            return names.into_iter().map(read).collect();
        };
        let here = files.paths().filter(|path| Path::new(path).parent() == Some(folder));
        let named = here.map(|path| (path.rsplit('/').next().unwrap_or(path), path));
        let read = |(name, path): (&str, &str)| Ok((name.to_owned(), files.read(path)?));
        named.filter(|(name, _)| wanted(name)).map(read).collect()
    }

    /// What messages call a file.
    pub fn label(&self, folder: &Path, name: impl AsRef<Path>) -> String {
        match self {
            Self::Disk => folder.join(name).display().to_string(),
            Self::Module(_, module) => format!("{module}//{}", folder.join(name).display()),
        }
    }
}
