//! A set of files, held apart from any folder or archive.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Mutex, PoisonError};

use tempfile::SpooledTempFile;

use super::{path, secrets};
use crate::error::{AtPath, Code, Problem, Result, limits};
use crate::model::{Digest, H1};

/// Bytes that stay in memory while they are few, and move to an unnamed file when they are many.
pub type Spool = SpooledTempFile;

pub(super) fn spool() -> Spool {
    SpooledTempFile::new(4 << 20)
}

#[derive(Clone, Copy)]
pub(super) struct Member {
    /// The copies that stand for links share this with their original.
    pub offset: u64,
    pub size: u64,
    pub executable: bool,
}

/// Regular files by relative path. Of a file's mode only the execute bit is kept, and of its
/// times and owner nothing, so that equal files pack to equal bytes.
pub struct Files {
    spool: Mutex<Spool>,
    total: u64,
    pub(super) members: BTreeMap<String, Member>,
    /// The folders that an archive lists, with or without files in them.
    pub(super) folders: BTreeSet<String>,
    /// The links of a package that could not become copies, by name.
    pub bad_links: BTreeMap<String, Problem>,
    /// A warning for each file that an ignore file seems to mean but does not name, by name.
    pub(super) doubts: BTreeMap<String, Problem>,
    /// Whether a `terraform.tfstate` was among the junk that was not added.
    pub had_state: bool,
}

impl Default for Files {
    fn default() -> Self {
        Self {
            spool: Mutex::new(spool()),
            total: 0,
            members: BTreeMap::new(),
            folders: BTreeSet::new(),
            bad_links: BTreeMap::new(),
            doubts: BTreeMap::new(),
            had_state: false,
        }
    }
}

impl Files {
    /// Adds a file of `size` bytes, unless it is junk. Limits are checked before any is read.
    pub fn add(
        &mut self,
        name: &str,
        executable: bool,
        size: u64,
        content: impl Read,
    ) -> Result<()> {
        let name = path::clean(name)?;
        // Junk counts too: skipping it in a tar means inflating it.
        self.count(size).map_err(|problem| problem.about(&name))?;
        if name.is_empty() || name.split('/').any(path::is_junk) {
            self.had_state |= name.to_ascii_lowercase().contains(".tfstate");
            return Ok(());
        }
        let spool = self.spool.get_mut().unwrap_or_else(PoisonError::into_inner);
        let offset = spool.seek(SeekFrom::End(0))?;
        // Reading one byte past the end makes a zip reader check its CRC.
        if io::copy(&mut content.take(size + 1), spool)? != size {
            return Err(super::damaged(format_args!("{name} is not its stated size")));
        }
        self.members.insert(name, Member { offset, size, executable });
        Ok(())
    }

    pub(super) fn add_folder(&mut self, name: &str) -> Result<()> {
        let name = path::clean(name)?;
        if !name.is_empty() && !name.split('/').any(path::is_junk) {
            self.folders.insert(name);
        }
        Ok(())
    }

    /// The folders that an archive lists and that hold no file.
    pub fn empty_folders(&self) -> impl Iterator<Item = &str> {
        let is_empty = |folder: &&String| {
            // `0` is the character after `/`.
            let mut inside = self.members.range(format!("{folder}/")..format!("{folder}0"));
            inside.next().is_none() && !self.members.contains_key(*folder)
        };
        self.folders.iter().filter(is_empty).map(String::as_str)
    }

    pub(super) fn count(&mut self, size: u64) -> Result<()> {
        limits::ARCHIVE_MEMBER.check(size)?;
        self.total += size;
        limits::ARCHIVE.check(self.total)?;
        limits::check_file_count(self.members.len() + 1)
    }

    /// In byte order.
    pub fn paths(&self) -> impl Iterator<Item = &str> {
        self.members.keys().map(String::as_str)
    }

    /// `None` once the content has moved to a temporary file.
    pub fn bytes_in_memory(&self) -> Option<usize> {
        let is_on_disk = self.spool.lock().unwrap_or_else(PoisonError::into_inner).is_rolled();
        (!is_on_disk).then_some(self.total as usize)
    }

    pub fn is_empty(&self) -> bool {
        self.members.is_empty()
    }

    pub fn read(&self, name: &str) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.with_reader(name, |reader| reader.read_to_end(&mut bytes))?;
        Ok(bytes)
    }

    pub(super) fn with_reader<T>(
        &self,
        name: &str,
        using: impl FnOnce(&mut dyn Read) -> io::Result<T>,
    ) -> Result<T> {
        let member =
            self.members.get(name).ok_or(io::Error::from(io::ErrorKind::NotFound)).at(name)?;
        let mut spool = self.spool.lock().unwrap_or_else(PoisonError::into_inner);
        spool.seek(SeekFrom::Start(member.offset))?;
        Ok(using(&mut (&mut *spool).take(member.size))?)
    }

    /// Adds the files of another set. One that is in both must be the same in both.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        for (name, member) in &other.members {
            let bytes = other.read(name)?;
            if !self.members.contains_key(name) {
                self.add(name, member.executable, member.size, bytes.as_slice())?;
            } else if self.read(name)? != bytes {
                let message = format!("{name} differs from the file of that name outside it");
                return Err(Problem::error(Code::Duplicate, message).fix("keep one of them"));
            }
        }
        Ok(())
    }

    pub fn retain(&mut self, mut keep: impl FnMut(&str) -> bool) {
        self.members.retain(|name, _| keep(name));
    }

    /// Makes `folder` the root and drops all that is outside it.
    pub fn descend(&mut self, folder: &str) {
        let prefix = format!("{folder}/");
        descend(&mut self.members, &prefix);
        descend(&mut self.bad_links, &prefix);
        descend(&mut self.doubts, &prefix);
        let inside = self.folders.iter().filter_map(|name| name.strip_prefix(&prefix));
        self.folders = inside.map(str::to_owned).collect();
    }

    /// The one top-level folder, if every file is inside it.
    pub fn wrapper(&self) -> Option<String> {
        let (folder, _) = self.paths().next()?.split_once('/')?;
        let inside = |name: &str| name.split_once('/').is_some_and(|(top, _)| top == folder);
        self.paths().all(inside).then(|| folder.to_owned())
    }

    pub fn h1(&self) -> Result<H1> {
        let hash = |name: &str| {
            let (digest, _) = self.with_reader(name, |reader| Digest::of_reader(reader))?;
            Ok((name.to_owned(), digest))
        };
        self.paths().map(hash).collect::<Result<_>>().map(H1::of)
    }

    /// A problem for each file that holds a private key, naming the file by its path in this set.
    pub fn private_keys(&self) -> Vec<Problem> {
        let check = |name: &str| secrets::refuse_private_key(&self.read(name)?).at(name);
        self.paths().filter_map(|name| check(name).err()).collect()
    }

    /// The first two paths that differ only in letter case. macOS and Windows would keep just one.
    pub fn case_clash(&self) -> Option<(&str, &str)> {
        let mut seen: BTreeMap<String, &str> = BTreeMap::new();
        self.paths().find_map(|name| Some((seen.insert(name.to_lowercase(), name)?, name)))
    }
}

/// Keeps the items whose names start with `prefix`, under the rest of their names.
fn descend<T>(items: &mut BTreeMap<String, T>, prefix: &str) {
    let inside = |(name, item): (String, T)| Some((name.strip_prefix(prefix)?.to_owned(), item));
    *items = std::mem::take(items).into_iter().filter_map(inside).collect();
}
