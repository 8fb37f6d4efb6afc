//! The folder that an export goes into. Only what has changed is rewritten, and only what an
//! earlier export wrote is removed.

use std::collections::{BTreeSet, HashSet};
use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;

use crate::error::{AtPath, Code, Problem, Result};
use crate::model::Digest;
use crate::source::EXPORT_MARKER;
use crate::system::disk;
use crate::system::stream::{self, ByteStream};

/// Lists the top-level names that exports have written. All else in the folder is the user's.
const OWNED: &str = EXPORT_MARKER;
/// Other services keep their files here too.
const SHARED: &str = ".well-known";

pub struct Site {
    root: PathBuf,
    /// What earlier exports wrote at the top.
    earlier: BTreeSet<String>,
    state: Mutex<State>,
    hasher: RandomState,
    written: AtomicUsize,
    _lock: File,
}

#[derive(Default)]
struct State {
    owned: BTreeSet<String>,
    /// Hashes of this export's paths, of which there can be a million. A collision only keeps
    /// a stale file until the next export.
    paths: HashSet<u64>,
}

pub struct ExportCounts {
    pub files: usize,
    pub written: usize,
    pub removed: usize,
}

impl Site {
    pub(super) fn open(root: &Path) -> Result<Self> {
        fs::create_dir_all(root).at(root)?;
        let lock = disk::lock(root)?;
        let present = disk::names(root)?;
        let listed = fs::read_to_string(root.join(OWNED)).unwrap_or_default();
        let earlier: BTreeSet<String> =
            present.into_iter().filter(|name| listed.lines().any(|line| line == name)).collect();
        let state = Mutex::new(State { owned: earlier.clone(), paths: HashSet::new() });
        Ok(Self {
            root: root.to_owned(),
            earlier,
            state,
            hasher: RandomState::new(),
            written: 0.into(),
            _lock: lock,
        })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes note of a path. Gives it in full, and whether a file may be there already.
    fn claim(&self, relative: &str) -> Result<(PathBuf, bool)> {
        if relative.split('/').any(|part| matches!(part, "" | "." | "..")) {
            return Err(Problem::error(
                Code::UnsafePath,
                format!("{relative:?} cannot be a file of the site"),
            )
            .fix("rename what it is made from"));
        }
        let top = relative.split('/').next().unwrap_or_default();
        let mut state = self.state();
        if top != SHARED && !state.owned.contains(top) {
            if self.root.join(top).symlink_metadata().is_ok() && top != ".nojekyll" {
                return Err(Problem::error(
                    Code::ForeignFolder,
                    "this is in the way, and no export wrote it",
                )
                .fix("choose another --out, or remove it yourself")
                .in_file(self.root.join(top)));
            }
            state.owned.insert(top.to_owned());
            let list: String = state.owned.iter().flat_map(|name| [name, "\n"]).collect();
            disk::write(&self.root.join(OWNED), list.as_bytes())?;
        }
        let again = !state.paths.insert(self.hasher.hash_one(relative));
        Ok((self.root.join(relative), again || top.starts_with('.') || self.earlier.contains(top)))
    }

    /// Where a file of the site is on disk.
    pub fn path(&self, relative: &str) -> PathBuf {
        self.root.join(relative)
    }

    /// `relative` has `/` between its parts.
    pub fn put(&self, relative: &str, bytes: &[u8]) -> Result<()> {
        let wrote = match self.claim(relative)? {
            (path, true) => disk::update(&path, bytes)?,
            // Nothing serves a folder that is new, so its files need no staging.
            (path, false) => {
                create(&path).and_then(|mut file| file.write_all(bytes)).at(&path).map(|()| true)?
            }
        };
        self.written.fetch_add(wrote.into(), Ordering::Relaxed);
        Ok(())
    }

    /// Calls for the bytes only if the file is missing or has another digest. Blocks to find that out.
    pub async fn put_blob(
        &self,
        relative: &str,
        digest: Digest,
        open: impl Future<Output = Result<ByteStream>>,
    ) -> Result<()> {
        let (path, _) = self.claim(relative)?;
        if stream::is_intact(&path, digest) {
            return Ok(());
        }
        let staged = disk::stage(disk::parent(&path))?;
        stream::save(open.await?, Arc::new(staged.reopen().at(&path)?), 0, &path).await?;
        self.written.fetch_add(1, Ordering::Relaxed);
        disk::commit(staged, &path)
    }

    pub(super) fn finish(self) -> Result<ExportCounts> {
        let paths = std::mem::take(&mut self.state().paths);
        let is_folder =
            |top: &str| self.root.join(top).symlink_metadata().is_ok_and(|found| found.is_dir());
        let removed = self
            .earlier
            .iter()
            .map(|top| self.sweep(top, is_folder(top), &paths))
            .sum::<Result<usize>>()?;
        Ok(ExportCounts { files: paths.len(), written: self.written.into_inner(), removed })
    }

    /// Removes the files under `relative` that are not in `paths`, and the folders that leaves empty.
    fn sweep(&self, relative: &str, is_folder: bool, paths: &HashSet<u64>) -> Result<usize> {
        let path = self.root.join(relative);
        if !is_folder {
            return match paths.contains(&self.hasher.hash_one(relative)) {
                true => Ok(0),
                false => fs::remove_file(&path).at(&path).map(|()| 1),
            };
        }
        let inside = fs::read_dir(&path)
            .and_then(Iterator::collect::<io::Result<Vec<fs::DirEntry>>>)
            .at(&path)?;
        let each = |item: &fs::DirEntry| {
            let is_folder = item.file_type().is_ok_and(|kind| kind.is_dir());
            self.sweep(&format!("{relative}/{}", item.file_name().display()), is_folder, paths)
        };
        let removed = inside.par_iter().map(each).sum::<Result<usize>>()?;
        // This fails, as it should, while anything is left inside.
        if removed > 0 {
            let _ = fs::remove_dir(&path);
        }
        Ok(removed)
    }
}

fn create(path: &Path) -> io::Result<File> {
    match File::create(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            fs::create_dir_all(disk::parent(path))?;
            File::create(path)
        }
        file => file,
    }
}
