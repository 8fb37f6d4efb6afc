//! Writes a bundle to one file or to parts. Blobs can arrive in any order, and nothing is put in
//! place until all of it is on the disk.

use std::collections::HashMap;
use std::fs;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use async_trait::async_trait;
use futures_util::TryStreamExt;
use tempfile::NamedTempFile;

use super::contents::{Content, Contents};
use super::label::{self, DATA, Label, PAGE};
use super::{BLOCK, END, medium};
use crate::error::{AtPath, Failure, Result};
use crate::model::Digest;
use crate::store::sink::{Blob, BlobReader, Sink, TaggedManifest};
use crate::system::disk;

/// How much of a part is read back at a time for its checksums.
const READ_BACK: u64 = 256 * PAGE;

pub struct BundleWriter {
    path: PathBuf,
    /// The one file, or the parts in their order.
    files: Arc<Vec<Output>>,
    /// How many bytes of the tar each file but the last holds.
    stride: u64,
    offsets: HashMap<Digest, u64>,
}

struct Output {
    path: PathBuf,
    staged: NamedTempFile,
    size: u64,
    /// A bundle that is not split has none.
    label: Option<Label>,
}

/// What [`BundleWriter::commit`] did.
pub struct Written {
    pub files: Vec<PathBuf>,
    /// The parts of an earlier, longer bundle of the same name.
    pub removed: Vec<PathBuf>,
    /// An earlier bundle of the same name that stays, since only one of the two is split.
    pub earlier: Option<PathBuf>,
}

impl BundleWriter {
    /// With `split`, writes parts of at most that many bytes, which are named after `path`.
    pub fn create(path: &Path, contents: &Contents<'_>, split: Option<u64>) -> Result<Self> {
        let (files, stride): (Vec<Output>, u64) = match split {
            None => (vec![Output::create(path.to_owned(), contents.size, None)?], contents.size),
            Some(limit) => {
                let first = Label::first(contents.identity, contents.size, limit).at(path)?;
                let part = |label: Label| {
                    let path = label::part_path(path, label.part);
                    Output::create(path, label.file_size(), Some(label))
                };
                (first.all().map(part).collect::<Result<_>>()?, first.data_size)
            }
        };
        // The end goes first, so that a limit on a file's size is met before any work is done.
        for file in &files {
            file.write(&END, file.size - END.len() as u64)?;
        }
        let mut offsets: HashMap<Digest, u64> = HashMap::new();
        for member in &contents.members {
            write(&files, stride, member.header.as_bytes(), member.offset - BLOCK)?;
            match &member.content {
                Content::Bytes(bytes) => write(&files, stride, bytes, member.offset)?,
                Content::Blob(blob) => {
                    offsets.insert(blob.digest, member.offset);
                }
            }
        }
        Ok(Self { path: path.to_owned(), files: Arc::new(files), stride, offsets })
    }

    /// Puts the files in place, once every blob has been put.
    pub fn commit(self) -> Result<Written> {
        let files = Arc::into_inner(self.files).expect("every write has been awaited");
        files.iter().try_for_each(Output::finish)?;
        let paths: Vec<PathBuf> = files.iter().map(|file| file.path.clone()).collect();
        let is_split = files.iter().any(|file| file.label.is_some());
        // Whoever watches for the first part then finds the others there.
        for file in files.into_iter().rev() {
            disk::commit(file.staged, &file.path)?;
        }
        let (removed, other) = match is_split {
            true => (label::later_parts(&self.path, paths.len() as u64), self.path),
            false => (Vec::new(), label::part_path(&self.path, 1)),
        };
        for stale in &removed {
            fs::remove_file(stale).at(stale)?;
        }
        Ok(Written { files: paths, removed, earlier: other.is_file().then_some(other) })
    }
}

/// Writes a run of the tar to the files that hold it.
fn write(files: &[Output], stride: u64, mut bytes: &[u8], mut offset: u64) -> Result<()> {
    while !bytes.is_empty() {
        let (file, start) = (&files[(offset / stride) as usize], offset % stride);
        let (here, rest) = bytes.split_at((stride - start).min(bytes.len() as u64) as usize);
        file.write(here, if file.label.is_some() { DATA + start } else { start })?;
        (bytes, offset) = (rest, offset + here.len() as u64);
    }
    Ok(())
}

impl Output {
    fn create(path: PathBuf, size: u64, label: Option<Label>) -> Result<Self> {
        Ok(Self { staged: disk::stage_for(&path)?, path, size, label })
    }

    fn write(&self, bytes: &[u8], offset: u64) -> Result<()> {
        let file = self.staged.as_file();
        let limit = || medium::find_limit(file, self.size);
        file.write_all_at(bytes, offset)
            .map_err(|error| medium::explain(error, limit))
            .at(&self.path)
    }

    /// Gives a part its label and its checksums, and waits for the disk.
    fn finish(&self) -> Result<()> {
        if let Some(label) = self.label {
            for (offset, bytes) in label.frame()? {
                self.write(&bytes, offset)?;
            }
            let mut pages: Vec<u8> = Vec::new();
            for start in (0..label.length()).step_by(READ_BACK as usize) {
                pages.resize(READ_BACK.min(label.length() - start) as usize, 0);
                self.staged.as_file().read_exact_at(&mut pages, DATA + start).at(&self.path)?;
                self.write(&label::checksums(&pages), label.checksum_offset(start))?;
            }
        }
        // The next thing to happen to a bundle is often that its disk is unplugged.
        self.staged.as_file().sync_all().at(&self.path)
    }
}

#[async_trait]
impl Sink for BundleWriter {
    async fn put_blob(&self, blob: &Blob, reader: &BlobReader<'_>) -> Result<bool, Failure> {
        let place = self.offsets.get(&blob.digest).filter(|_| blob.also_in.is_none());
        let Some(mut offset) = place.copied() else { return Ok(false) };
        let mut chunks = reader.open().await?;
        while let Some(chunk) = chunks.try_next().await? {
            let (files, stride, length) = (self.files.clone(), self.stride, chunk.len() as u64);
            let put = move || write(&files, stride, &chunk, offset);
            if blob.is_large() { disk::blocking(put).await } else { put() }?;
            offset += length;
        }
        Ok(true)
    }

    /// Manifests are known from the start, and were written then.
    async fn put_manifest(&self, _: &TaggedManifest, _: bool) -> Result<(), Failure> {
        Ok(())
    }
}
