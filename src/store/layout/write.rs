//! Fills or updates a build folder so that it is whole at every moment.
//!
//! A first build is made in a hidden folder and renamed. A later one adds its blobs beside the
//! old ones, replaces the references in one step, and only then removes what nothing names.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use async_trait::async_trait;
use rayon::prelude::*;

use super::{BLOBS, INDEX, Layout, MARKER, OCI, REFERENCES};
use crate::archive::is_junk;
use crate::error::{AtPath, Code, Problem, Result, limits};
use crate::model::Digest;
use crate::oci::{Descriptor, Manifest};
use crate::store::StoredManifest;
use crate::store::push::{Blob, BlobReader, Push, TaggedManifest, WriteMode};
use crate::system::disk;
use crate::system::stream::{self, is_intact};

const STAGING: &str = ".linkspan-build~";

pub struct LayoutWriter {
    out: PathBuf,
    /// Where `oci/` is being written: `out`, or the staging folder in it.
    root: PathBuf,
    blobs: PathBuf,
    /// The blobs that were there at the start.
    old: HashSet<Digest>,
    state: Mutex<State>,
    /// The references of the index's repository at the start.
    earlier: Manifest,
    made_out: bool,
    _lock: File,
}

#[derive(Default)]
struct State {
    live: HashSet<Digest>,
    references: Vec<Descriptor>,
    committed: bool,
}

impl LayoutWriter {
    pub fn open(out: &Path) -> Result<Self> {
        let made_out = !out.exists();
        fs::create_dir_all(out).at(out)?;
        let lock = disk::lock(out)?;
        let earlier = Layout::read_of_index(out).unwrap_or_default();
        let root = if super::head(&earlier).is_some() {
            out.to_owned()
        } else if disk::names(out)?.iter().all(|name| is_junk(name) || name == "lost+found") {
            let _ = fs::remove_dir_all(out.join(STAGING));
            out.join(STAGING)
        } else {
            return Err(Problem::error(
                Code::ForeignFolder,
                "this folder is not empty, and is not a Linkspan build",
            )
            .fix("choose another --out, or empty the folder yourself")
            .in_file(out));
        };
        let blobs = root.join(BLOBS);
        fs::create_dir_all(&blobs).at(&blobs)?;
        let mut old: HashSet<Digest> = HashSet::new();
        for folder in [out, &root.join(OCI), &blobs] {
            for name in disk::names(folder)? {
                if disk::is_staged(&name) {
                    let _ = fs::remove_file(folder.join(name));
                } else if folder == blobs {
                    old.extend(Digest::from_hex(&name).ok());
                }
            }
        }
        Ok(Self {
            out: out.to_owned(),
            root,
            blobs,
            old,
            state: Mutex::default(),
            earlier,
            made_out,
            _lock: lock,
        })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn is_staging(&self) -> bool {
        self.root != self.out
    }

    /// Marks a blob as part of this build. Gives its path if the caller is to write it.
    fn claim(&self, digest: Digest, is_whole: impl FnOnce(&Path) -> bool) -> Option<PathBuf> {
        let path = self.blobs.join(digest.hex());
        let first = self.state().live.insert(digest);
        (first && !(self.old.contains(&digest) && is_whole(&path))).then_some(path)
    }

    fn create(&self, path: &Path, fill: impl FnOnce(&mut File) -> Result<()>) -> Result<()> {
        if self.is_staging() {
            return fill(&mut File::create(path).at(&self.out)?).at(&self.out);
        }
        let mut staged = disk::stage(&self.blobs)?;
        fill(staged.as_file_mut()).at(&self.out)?;
        disk::commit(staged, path)
    }

    pub fn put_bytes(&self, digest: Digest, bytes: &[u8]) -> Result<()> {
        let claimed = self.claim(digest, |path| fs::read(path).is_ok_and(|old| old == bytes));
        claimed.map_or(Ok(()), |path| self.create(&path, |file| Ok(file.write_all(bytes)?)))
    }

    /// Copies `content`, which the caller has hashed.
    pub fn put_reader(&self, digest: Digest, mut content: impl Read) -> Result<()> {
        let claimed = self.claim(digest, |path| is_intact(path, digest));
        let fill = |file: &mut File| Ok(std::io::copy(&mut content, file).map(drop)?);
        claimed.map_or(Ok(()), |path| self.create(&path, fill))
    }

    /// Makes a manifest that was here at the start part of this build, if it and its blobs are whole.
    pub fn keep(&self, digest: Digest) -> Option<Descriptor> {
        let path = |digest: Digest| self.blobs.join(digest.hex());
        let bytes = self.old.contains(&digest).then(|| fs::read(path(digest)))?.ok()?;
        let manifest = Manifest::parse(&bytes).ok()?;
        let descriptor =
            Some(manifest.descriptor(&bytes)).filter(|found| found.digest == digest)?;
        for blob in manifest.blobs() {
            let is_known = self.state().live.contains(&blob.digest);
            if !is_known && !is_intact(&path(blob.digest), blob.digest) {
                return None;
            }
        }
        self.state().live.extend(manifest.blobs().map(|blob| blob.digest).chain([digest]));
        Some(descriptor)
    }

    /// The folder as it was at the start, until the commit.
    pub fn earlier(&self) -> Layout {
        Layout { of_index: self.earlier.clone().into(), ..Layout::new(&self.out) }
    }

    /// The index that the folder had at the start, if that had referrers.
    pub fn earlier_subject(&self) -> Option<Digest> {
        super::head(&self.earlier).filter(|_| self.earlier.manifests.len() > 1)
    }

    /// A manifest that has been put.
    pub fn manifest(&self, digest: Digest) -> Result<StoredManifest> {
        let bytes = disk::read(&self.blobs.join(digest.hex()), limits::SMALL_FILE)?;
        stream::confirm(Digest::of(&bytes), digest)?;
        Ok(StoredManifest { manifest: Manifest::parse(&bytes)?, bytes: bytes.into(), digest })
    }

    pub fn name(&self, reference: Descriptor) {
        self.state().references.push(reference);
    }

    /// Makes all that was put and named the folder's content.
    pub fn commit(self, index_json: &[u8]) -> Result<()> {
        let references = super::references(std::mem::take(&mut self.state().references));
        // Staged first, so that a full disk cannot leave the two indexes at odds.
        let mut index = disk::stage(&self.out)?;
        index.as_file_mut().write_all(index_json).at(&self.out)?;
        disk::update(&self.root.join(MARKER.0), MARKER.1)?;
        disk::update(&self.root.join(REFERENCES), &references.to_json())?;
        if self.is_staging() {
            fs::rename(self.root.join(OCI), self.out.join(OCI)).at(&self.out)?;
        }
        self.state().committed = true;
        disk::commit(index, &self.out.join(INDEX))
    }
}

/// Removes what the folder's references, new or old, do not name. A leftover only wastes space
/// until the next build, so failures pass in silence.
impl Drop for LayoutWriter {
    fn drop(&mut self) {
        let state = self.state();
        if self.is_staging() {
            let _ = fs::remove_dir_all(&self.root);
            if self.made_out && !state.committed {
                let _ = fs::remove_dir(&self.out);
            }
            return;
        }
        let (all, kept) =
            if state.committed { (&self.old, &state.live) } else { (&state.live, &self.old) };
        let unnamed: Vec<&Digest> = all.difference(kept).collect();
        unnamed.par_iter().for_each(|digest| {
            let _ = fs::remove_file(self.blobs.join(digest.hex()));
        });
    }
}

#[async_trait]
impl Push for LayoutWriter {
    async fn put_blob(&self, blob: &Blob, reader: &BlobReader<'_>) -> Result<bool> {
        let is_whole = |path: &Path| tokio::task::block_in_place(|| is_intact(path, blob.digest));
        let Some(path) = self.claim(blob.digest, is_whole) else { return Ok(false) };
        let staged = disk::stage(&self.blobs)?;
        let file = Arc::new(staged.reopen().at(&self.out)?);
        stream::save(reader.open().await?, file, 0, &self.out).await?;
        Ok(disk::commit(staged, &path).map(|()| true)?)
    }

    async fn put_manifest(&self, tagged: &TaggedManifest, _: WriteMode) -> Result<()> {
        self.name(tagged.reference());
        Ok(self.put_bytes(tagged.descriptor.digest, &tagged.bytes)?)
    }
}
