//! A private folder for temporary work, and the only way to write or remove inside one.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use cap_std::ambient_authority;
use cap_std::fs::Dir;

use super::{disk, processes};
use crate::error::{AtPath, Result};

/// A folder that only its owner can enter. It is removed when this is dropped or a signal ends the
/// program, and after a kill by the next [`disk::sweep`].
///
/// Other programs work in such a folder on behalf of strangers' code, and may leave symbolic links
/// there. So every method resolves its path through a handle of the folder, and fails if a link or
/// `..` leads out. The paths are absolute, and start with [`Self::path`].
pub struct ScratchFolder {
    path: PathBuf,
    /// Also holds the lock that keeps other processes from sweeping the folder.
    handle: Dir,
}

impl ScratchFolder {
    /// Makes one in the system's folder for temporary files.
    pub fn temporary() -> Result<Self> {
        Self::new(&std::env::temp_dir())
    }

    pub fn new(parent: &Path) -> Result<Self> {
        disk::prepare_staging(parent)?;
        let real_parent = parent.canonicalize().at(parent)?;
        let mut builder = tempfile::Builder::new();
        builder.prefix(disk::STAGED_PREFIX).suffix(disk::staged_suffix());
        builder.permissions(fs::Permissions::from_mode(0o700));
        loop {
            let folder =
                processes::unless_ending(|| builder.tempdir_in(&real_parent)).at(parent)?;
            match File::open(folder.path()) {
                Ok(lock) if disk::claim(&lock, folder.path()) => {
                    return Ok(Self { path: folder.keep(), handle: Dir::from_std_file(lock) });
                }
                Err(error) if error.kind() != ErrorKind::NotFound => return Err(error).at(parent),
                // Another process swept it away before it was locked.
                _ => {}
            }
        }
    }

    /// The folder's real path, with no symbolic link in it.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Makes a folder, and those above it.
    pub fn create_folder(&self, path: &Path) -> Result<()> {
        self.relative(path).and_then(|inside| self.handle.create_dir_all(inside)).at(path)
    }

    /// Writes a file in place of whatever has that name.
    pub fn write(&self, path: &Path, content: &[u8]) -> Result<()> {
        self.make_room(path).and_then(|inside| self.handle.write(inside, content)).at(path)
    }

    /// Copies the file at the real path `from` in place of whatever is at `path`. The copy is a
    /// reflink where the file system has those.
    pub fn copy(&self, from: &Path, path: &Path) -> Result<()> {
        let folder = Dir::open_ambient_dir(disk::parent(from), ambient_authority()).at(from)?;
        let name = from.file_name().unwrap_or_default();
        let copied = self.make_room(path).and_then(|to| folder.copy(name, &self.handle, to));
        copied.map(drop).at(path)
    }

    /// Makes `path` a symbolic link to `target`, which is also in this folder.
    pub fn link(&self, path: &Path, target: &Path) -> Result<()> {
        let link = || {
            let (inside, target) = (self.make_room(path)?, self.relative(target)?);
            let to_top: PathBuf = inside.iter().skip(1).map(|_| "..").collect();
            self.handle.symlink(to_top.join(target), inside)
        };
        link().at(path)
    }

    /// Removes a file, a link, or a folder with all that is in it, if there is one.
    pub fn remove(&self, path: &Path) -> Result<()> {
        self.relative(path).and_then(|inside| self.remove_inside(inside)).at(path)
    }

    fn relative<'a>(&self, path: &'a Path) -> io::Result<&'a Path> {
        let outside = |_| io::Error::other("this is outside the scratch folder");
        path.strip_prefix(&self.path).map_err(outside)
    }

    /// Makes the folders above `path` and removes what is at it, so that no write goes through a link.
    fn make_room<'a>(&self, path: &'a Path) -> io::Result<&'a Path> {
        let inside = self.relative(path)?;
        self.handle.create_dir_all(disk::parent(inside))?;
        self.remove_inside(inside).map(|()| inside)
    }

    fn remove_inside(&self, inside: &Path) -> io::Result<()> {
        match self.handle.symlink_metadata(inside) {
            Ok(found) if found.is_dir() => self.handle.remove_dir_all(inside),
            Ok(_) => self.handle.remove_file(inside),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            Err(error) => Err(error),
        }
    }
}

impl Drop for ScratchFolder {
    fn drop(&mut self) {
        // This removes links and not what they lead to. The next sweep takes whatever is left.
        let _ = fs::remove_dir_all(&self.path);
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::symlink;

    use super::*;

    #[test]
    fn nothing_outside_is_written_or_removed() {
        let outside = tempfile::tempdir().unwrap();
        let kept = outside.path().join("kept");
        fs::write(&kept, "old").unwrap();
        let scratch = ScratchFolder::new(outside.path()).unwrap();
        let at = |path: &str| scratch.path().join(path);
        symlink(outside.path(), at("absolute")).unwrap();
        symlink("..", at("relative")).unwrap();
        for path in [at("absolute/kept"), at("relative/kept"), at("../kept"), kept.clone()] {
            assert!(scratch.write(&path, b"new").is_err(), "{}", path.display());
            assert!(scratch.copy(&kept, &path).is_err(), "{}", path.display());
            assert!(scratch.create_folder(&path.with_file_name("made")).is_err());
            assert!(scratch.remove(&path).is_err(), "{}", path.display());
        }
        symlink(&kept, at("file")).unwrap();
        scratch.write(&at("file"), b"new").unwrap();
        scratch.remove(&at("absolute")).unwrap();
        drop(scratch);
        assert_eq!(disk::names(outside.path()).unwrap(), ["kept"]);
        assert_eq!(fs::read(&kept).unwrap(), b"old");
    }
}
