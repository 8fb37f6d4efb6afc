//! Files kept between runs by their digest, and short notes that lead to them.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tempfile::NamedTempFile;

use crate::error::{AtPath, Problem, Result};
use crate::model::Digest;
use crate::system::disk;
use crate::system::scratch::ScratchFolder;
use crate::system::stream::{self, ByteStream};

#[derive(Clone)]
pub struct Cache(PathBuf);

/// A file in the cache, whose digest was just checked.
#[derive(Clone, Debug)]
pub struct Cached {
    pub path: PathBuf,
    pub digest: Digest,
    pub size: u64,
}

impl Cached {
    pub fn open(&self) -> Result<File> {
        File::open(&self.path).at(&self.path)
    }
}

/// Where a cached file can be fetched again.
#[derive(Serialize, Deserialize)]
pub(super) struct Provenance {
    pub url: String,
    /// Set if the file is a zip of this commit of the repository at `url`.
    pub commit: Option<String>,
}

impl Default for Cache {
    fn default() -> Self {
        Self(disk::cache_folder())
    }
}

impl Cache {
    pub fn at(folder: &Path) -> Self {
        Self(folder.to_owned())
    }

    fn path(&self, digest: Digest) -> PathBuf {
        self.0.join("sha256").join(digest.hex())
    }

    /// Reads the whole file: a damaged one counts as absent.
    pub fn get(&self, digest: Digest) -> Option<Cached> {
        let path = self.path(digest);
        let (found, size) = File::open(&path).and_then(Digest::of_reader).ok()?;
        (found == digest).then_some(Cached { path, digest, size })
    }

    pub fn folder(&self) -> &Path {
        &self.0
    }

    /// What killed runs left of their downloads is removed first.
    pub(super) fn stage(&self) -> Result<NamedTempFile> {
        disk::stage_for(&self.0.join("sha256/download")).map_err(Self::unwritable)
    }

    pub fn scratch_folder(&self) -> Result<ScratchFolder> {
        ScratchFolder::new(&self.0.join("checkouts")).map_err(Self::unwritable)
    }

    /// Names the cache in the error of a write to it.
    pub fn unwritable(problem: Problem) -> Problem {
        let fix = "make it writable, or name another folder in LINKSPAN_CACHE_DIR";
        super::git::failure::unwritable("the cache cannot be written:", problem, fix)
    }

    /// A URL with a secret is not written down.
    pub(super) fn record(&self, digest: Digest, provenance: &Provenance) {
        if crate::net::secret_in(&provenance.url).is_none() {
            self.set_note(
                &format!("provenance {digest}"),
                &serde_json::json!(provenance).to_string(),
            );
        }
    }

    pub(super) fn provenance(&self, digest: Digest) -> Option<Provenance> {
        serde_json::from_str(&self.note(&format!("provenance {digest}"))?).ok()
    }

    pub(super) fn keep(&self, staged: NamedTempFile, digest: Digest, size: u64) -> Result<Cached> {
        let path = self.path(digest);
        disk::commit(staged, &path).map_err(Self::unwritable)?;
        Ok(Cached { path, digest, size })
    }

    pub fn put(&self, mut content: impl Read) -> Result<Cached> {
        let mut staged = self.stage()?;
        io::copy(&mut content, staged.as_file_mut()).at(&self.0)?;
        let (digest, size) = staged.reopen().and_then(Digest::of_reader).at(&self.0)?;
        self.keep(staged, digest, size)
    }

    /// `bytes` must end in an error unless they have this `digest`, as those of a store do.
    pub async fn put_verified(&self, bytes: ByteStream, digest: Digest) -> Result<Cached> {
        let staged = self.stage()?;
        let file = Arc::new(staged.reopen().at(staged.path())?);
        let size = stream::save(bytes, file, 0, &self.0).await?;
        self.keep(staged, digest, size)
    }

    fn note_path(&self, subject: &str) -> PathBuf {
        self.0.join("notes").join(Digest::of(subject).hex())
    }

    pub fn note(&self, subject: &str) -> Option<String> {
        fs::read_to_string(self.note_path(subject)).ok()
    }

    /// A note that cannot be written only costs time later, so that is no error.
    pub fn set_note(&self, subject: &str, text: &str) {
        let _ = disk::write(&self.note_path(subject), text.as_bytes());
    }

    /// The file that [`Cache::remember`] tied to `subject`.
    pub fn recall(&self, subject: &str) -> Option<Cached> {
        self.get(self.note(subject)?.parse().ok()?)
    }

    pub fn remember(&self, subject: &str, file: &Cached) {
        self.set_note(subject, &file.digest.to_string());
    }
}
