//! Puts the parts of a split bundle in place of an earlier one, whole or not at all.
//!
//! The first part's label decides which bundle a name stands for, so that part is renamed last.
//! Until then, each part of the earlier bundle that has to make way is kept under its
//! [backup name](label::backup_path), where readers look for it too. So a writer can be killed at
//! any moment. This needs no links, which FAT32 lacks.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::label::{self, Label, MAX_PARTS, backup_path, part_path};
use crate::error::{AtPath, Result};
use crate::system::disk;
use crate::system::stream::Extent;

/// Renames the `staged` files to the parts of the bundle named `whole`. Gives the parts of an
/// earlier, longer bundle, which it has removed.
pub(super) fn replace(whole: &Path, staged: &[&Path]) -> Result<Vec<PathBuf>> {
    let _lock = WriterLock::acquire(whole)?;
    let earlier = label_at(&part_path(whole, 1))?;
    if let Err(problem) = rename_parts(whole, staged, earlier) {
        restore(whole, earlier);
        return Err(problem);
    }
    sync_folder(whole);
    let surplus = label::later_parts(whole, staged.len() as u64);
    // A writer that was killed may have left backups of any number.
    let backups = (2..=MAX_PARTS).map(|part| backup_path(&part_path(whole, part)));
    for stale in backups.filter(|path| path.is_file()).chain(surplus.iter().cloned()) {
        fs::remove_file(&stale).at(&stale)?;
    }
    Ok(surplus)
}

fn rename_parts(whole: &Path, staged: &[&Path], earlier: Option<Label>) -> Result<()> {
    for (position, file) in staged.iter().enumerate().rev() {
        let part = position as u64 + 1;
        let path = part_path(whole, part);
        if part == 1 {
            // After a power cut, the first part must not be there without the others.
            sync_folder(whole);
        } else if is_part_of(earlier, part, &path)? {
            fs::rename(&path, backup_path(&path)).at(&path)?;
        }
        fs::rename(file, &path).at(&path)?;
    }
    Ok(())
}

/// Gives the earlier bundle's parts their own names again. It can be read even if this fails.
fn restore(whole: &Path, earlier: Option<Label>) {
    for part in 2..=earlier.map_or(1, |first| first.parts) {
        let path = part_path(whole, part);
        if is_part_of(earlier, part, &backup_path(&path)).unwrap_or(false) {
            let _ = fs::rename(backup_path(&path), &path);
        }
    }
}

/// Whether the file at `path` is that part of the bundle whose first label is `first`.
fn is_part_of(first: Option<Label>, part: u64, path: &Path) -> Result<bool> {
    let Some(first) = first else { return Ok(false) };
    Ok(label_at(path)? == Some(first.of_part(part)))
}

/// `None` if there is no sound part at `path`.
fn label_at(path: &Path) -> Result<Option<Label>> {
    if !path.is_file() {
        return Ok(None);
    }
    match Label::read(&File::open(path).and_then(Extent::whole).at(path)?) {
        Err(problem) if problem.is_local() => Err(problem.in_file(path)),
        label => Ok(label.ok().flatten()),
    }
}

/// Waits until the renames so far are on the disk, on the file systems that can tell.
fn sync_folder(whole: &Path) {
    let _ = File::open(disk::parent(whole)).and_then(|folder| folder.sync_all());
}

/// Makes the writers of one name take turns. Its file is removed when this is dropped.
struct WriterLock {
    path: PathBuf,
    _file: File,
}

impl WriterLock {
    fn acquire(whole: &Path) -> Result<Self> {
        let name = whole.file_name().unwrap_or_default().display();
        let path = disk::parent(whole).join(format!(".{name}.linkspan-lock"));
        loop {
            let file = File::options().create(true).append(true).open(&path).at(&path)?;
            // Some network file systems have no locks, and that is no reason to refuse them.
            if file.lock().is_err() || is_still_at(&file, &path).at(&path)? {
                return Ok(Self { path, _file: file });
            }
        }
    }
}

/// False if the writer that held the lock before has removed the file.
fn is_still_at(file: &File, path: &Path) -> io::Result<bool> {
    match fs::metadata(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(false),
        found => Ok(found?.ino() == file.metadata()?.ino()),
    }
}

impl Drop for WriterLock {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}
