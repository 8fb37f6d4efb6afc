//! Reads within limits, and writes so that a reader or a crash sees the old content or the new.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Read, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, Mutex, PoisonError};
use std::time::SystemTime;

use tempfile::NamedTempFile;

use super::processes;
use crate::error::limits::Limit;
use crate::error::{AtPath, Code, Problem, Result};
use crate::model::text;

pub(super) const STAGED_PREFIX: &str = ".linkspan-";

/// The folders in which this process has staged large files or made scratch folders.
static STAGING_FOLDERS: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

/// The whole of a regular file.
pub fn read(path: &Path, limit: Limit) -> Result<Vec<u8>> {
    let read = || -> Result<Vec<u8>> {
        let file = File::open(path)?;
        let size = file.metadata()?.len();
        limit.check(size)?;
        let mut bytes = Vec::with_capacity(size as usize + 1);
        file.take(limit.bytes + 1).read_to_end(&mut bytes)?;
        limit.check(bytes.len() as u64).map(|()| bytes)
    };
    read().at(path)
}

/// The whole of a text file, in any encoding that editors save it in.
pub fn read_text(path: &Path, limit: Limit) -> Result<String> {
    text::decode_owned(read(path, limit)?).at(path)
}

/// The folder that holds `path`.
pub fn parent(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A new file in `folder` that is removed unless it is passed to [`commit`]. Its name ends in
/// `~`, so one that a crash leaves in a tree is junk.
pub fn stage(folder: &Path) -> Result<NamedTempFile> {
    fs::create_dir_all(folder).at(folder)?;
    stage_as(folder, STAGED_PREFIX)
}

/// Like [`stage`], for one large file. It first removes what killed runs left in the same folder.
pub fn stage_for(path: &Path) -> Result<NamedTempFile> {
    let folder = parent(path);
    prepare_staging(folder)?;
    let prefix = format!("{STAGED_PREFIX}{}-", path.file_name().unwrap_or_default().display());
    processes::unless_ending(|| stage_as(folder, &prefix))
}

/// Makes `folder`, removes what killed runs left in it, and notes it for [`remove_own_staged`].
pub(super) fn prepare_staging(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder).at(folder)?;
    sweep(folder);
    STAGING_FOLDERS.lock().unwrap_or_else(PoisonError::into_inner).insert(folder.to_owned());
    Ok(())
}

/// Tells what this process has staged from what others have. A process id would not do, since
/// containers can share a cache.
pub(super) fn staged_suffix() -> &'static str {
    static SUFFIX: LazyLock<String> =
        LazyLock::new(|| format!("-{:08x}~", RandomState::new().hash_one(0) as u32));
    &SUFFIX
}

fn stage_as(folder: &Path, prefix: &str) -> Result<NamedTempFile> {
    loop {
        // Unlike the crate's own, this file gets the permissions that the umask gives.
        let staged = tempfile::Builder::new()
            .prefix(prefix)
            .suffix(staged_suffix())
            .make_in(folder, |path| File::create_new(path))
            .at(folder)?;
        if claim(staged.as_file(), staged.path()) {
            return Ok(staged);
        }
    }
}

/// Locks what was just made against [`sweep`]. False if a sweep came first.
pub(super) fn claim(file: &File, path: &Path) -> bool {
    // Where the file system has no locks, nothing is swept either.
    let _ = file.lock();
    path.exists()
}

/// Removes the staged files and scratch folders in `folder` that no running process holds.
pub fn sweep(folder: &Path) {
    for name in names(folder).unwrap_or_default().iter().filter(|name| is_staged(name)) {
        let path = folder.join(name);
        // In a shared folder, anybody can leave a link or a named pipe with such a name.
        let is_plain = path.symlink_metadata().is_ok_and(|found| found.is_file() || found.is_dir());
        if is_plain
            && let Ok(file) = File::open(&path)
            && file.try_lock().is_ok()
        {
            remove_staged(&path);
        }
    }
}

/// Removes this process's scratch folders and large staged files, when it is about to end.
pub(super) fn remove_own_staged() {
    for folder in STAGING_FOLDERS.lock().unwrap_or_else(PoisonError::into_inner).iter() {
        let is_own = |name: &&String| is_staged(name) && name.ends_with(staged_suffix());
        for name in names(folder).unwrap_or_default().iter().filter(is_own) {
            remove_staged(&folder.join(name));
        }
    }
}

fn remove_staged(path: &Path) {
    // Another thread may still be adding files, which makes a first try fail.
    let _ = (0..3).any(|_| fs::remove_file(path).or_else(|_| fs::remove_dir_all(path)).is_ok());
}

/// The bytes of a file, or of all that is in a folder. What cannot be read counts as nothing.
pub fn size_of(path: &Path) -> u64 {
    match path.symlink_metadata() {
        Ok(about) if about.is_dir() => fs::read_dir(path)
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| size_of(&entry.path()))
            .sum(),
        about => about.map_or(0, |about| about.len()),
    }
}

pub fn commit(staged: NamedTempFile, path: &Path) -> Result<()> {
    staged.persist(path).map(drop).map_err(|failed| failed.error).at(path)
}

pub fn is_staged(name: &str) -> bool {
    name.starts_with(STAGED_PREFIX) && name.ends_with('~')
}

/// Replaces `path` in one step, making its folders if need be.
pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    let mut staged = stage(parent(path))?;
    staged.as_file_mut().write_all(bytes).at(path)?;
    commit(staged, path)
}

/// Like [`write`], but leaves a file that has these bytes untouched. Says whether it wrote.
pub fn update(path: &Path, bytes: &[u8]) -> Result<bool> {
    if fs::read(path).is_ok_and(|old| old == bytes) {
        return Ok(false);
    }
    write(path, bytes).map(|()| true)
}

/// Holds `folder` against other Linkspan processes until the result is dropped.
pub fn lock(folder: &Path) -> Result<File> {
    let file = File::open(folder).at(folder)?;
    match file.try_lock() {
        Err(fs::TryLockError::WouldBlock) => {
            Err(Problem::error(Code::Busy, "another linkspan is writing here")
                .fix("wait for it to end, or write somewhere else")
                .in_file(folder))
        }
        // Some network file systems have no locks, and that is no reason to refuse them.
        _ => Ok(file),
    }
}

/// The names in a folder; none if it does not exist.
pub fn names(folder: &Path) -> Result<Vec<String>> {
    let name = |entry: io::Result<fs::DirEntry>| Ok(entry?.file_name().to_string_lossy().into());
    match fs::read_dir(folder) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Vec::new()),
        entries => entries.and_then(|entries| entries.map(name).collect()).at(folder),
    }
}

/// What changes when a file does, and is cheaper to read than the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Stamp {
    size: u64,
    modified: Option<SystemTime>,
    /// The inode and its change time, which no tool can set back.
    inode: (u64, i64, i64),
}

impl Stamp {
    pub fn of(path: &Path) -> Option<Self> {
        fs::metadata(path).ok().as_ref().map(Self::from)
    }
}

impl From<&fs::Metadata> for Stamp {
    fn from(file: &fs::Metadata) -> Self {
        let inode = (file.ino(), file.ctime(), file.ctime_nsec());
        Self { size: file.len(), modified: file.modified().ok(), inode }
    }
}

/// Where downloads and notes are kept between runs.
pub fn cache_folder() -> PathBuf {
    match std::env::var_os("LINKSPAN_CACHE_DIR").filter(|folder| !folder.is_empty()) {
        Some(folder) => folder.into(),
        None => dirs::cache_dir().unwrap_or_else(std::env::temp_dir).join("linkspan"),
    }
}

/// Where `serve --pull-through` keeps packages, unless it is given a registry.
pub fn pull_through_folder() -> PathBuf {
    cache_folder().join("pull-through")
}

/// Runs blocking work off the threads that serve the network.
pub async fn blocking<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    match tokio::task::spawn_blocking(work).await {
        Ok(result) => result,
        Err(error) if error.is_panic() => std::panic::resume_unwind(error.into_panic()),
        // The runtime is shutting down, and is about to drop this task too.
        Err(_) => std::future::pending().await,
    }
}
