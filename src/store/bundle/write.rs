//! Writes a bundle to one file or to parts. Blobs can arrive in any order, and nothing is put in
//! place until all of it is on the disk.

use std::collections::HashMap;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use async_trait::async_trait;
use futures_util::TryStreamExt;
use tempfile::NamedTempFile;

use super::contents::{Content, Contents};
use super::label::{self, DATA, Label, PAGE};
use super::open_files::OpenFiles;
use super::replace::replace;
use super::{BLOCK, END, medium};
use crate::error::{AtPath, Result};
use crate::model::Digest;
use crate::store::push::{Blob, BlobReader, Push, TaggedManifest, WriteMode};
use crate::system::disk;
use crate::system::scratch::ScratchFolder;

/// How much of a part is read back at a time for its checksums.
const READ_BACK: u64 = 256 * PAGE;

pub struct BundleWriter {
    path: PathBuf,
    outputs: Arc<Outputs>,
    offsets: HashMap<Digest, u64>,
    staging: Staging,
}

/// Where the files are until they are put in place.
enum Staging {
    Whole(NamedTempFile),
    /// Parts are in a folder, so that one descriptor holds them all against a sweep.
    Split(ScratchFolder),
}

struct Outputs {
    /// The one file, or the parts in their order.
    files: Vec<Output>,
    /// How many bytes of the tar each file but the last holds.
    stride: u64,
    open: OpenFiles,
}

struct Output {
    path: PathBuf,
    staged: PathBuf,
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
        let (staging, files, stride): (Staging, Vec<Output>, u64) = match split {
            None => {
                let file = disk::stage_for(path)?;
                let (path, staged) = (path.to_owned(), file.path().to_owned());
                let output = Output { path, staged, size: contents.size, label: None };
                (Staging::Whole(file), vec![output], contents.size)
            }
            Some(limit) => {
                let first = Label::first(contents.identity, contents.size, limit).at(path)?;
                let folder = ScratchFolder::new(disk::parent(path))?;
                let part = |label: Label| -> Result<Output> {
                    let path = label::part_path(path, label.part);
                    let staged = folder.path().join(label.part.to_string());
                    File::create_new(&staged).at(&path)?;
                    Ok(Output { path, staged, size: label.file_size(), label: Some(label) })
                };
                let parts: Vec<Output> = first.all().map(part).collect::<Result<_>>()?;
                (Staging::Split(folder), parts, first.data_size)
            }
        };
        let outputs = Outputs { files, stride, open: OpenFiles::new() };
        // The end goes first, so that a limit on a file's size is met before any work is done.
        for output in &outputs.files {
            outputs.write_to(output, &END, output.size - END.len() as u64)?;
        }
        let mut offsets: HashMap<Digest, u64> = HashMap::new();
        for member in &contents.members {
            outputs.write(member.header.as_bytes(), member.offset - BLOCK)?;
            match &member.content {
                Content::Bytes(bytes) => outputs.write(bytes, member.offset)?,
                Content::Blob(blob) => {
                    offsets.insert(blob.digest, member.offset);
                }
            }
        }
        Ok(Self { path: path.to_owned(), outputs: Arc::new(outputs), offsets, staging })
    }

    /// Puts the files in place, once every blob has been put.
    pub fn commit(self) -> Result<Written> {
        let outputs = &self.outputs.files;
        outputs.iter().try_for_each(|output| self.outputs.finish(output))?;
        let (removed, other): (Vec<PathBuf>, PathBuf) = match self.staging {
            Staging::Whole(file) => {
                disk::commit(file, &self.path)?;
                (Vec::new(), label::part_path(&self.path, 1))
            }
            Staging::Split(_folder) => {
                let staged: Vec<&Path> = outputs.iter().map(|output| &*output.staged).collect();
                (replace(&self.path, &staged)?, self.path)
            }
        };
        let files: Vec<PathBuf> = outputs.iter().map(|output| output.path.clone()).collect();
        Ok(Written { files, removed, earlier: other.is_file().then_some(other) })
    }
}

impl Outputs {
    fn open(&self, output: &Output) -> Result<Arc<File>> {
        let open = || File::options().read(true).write(true).open(&output.staged).map(Arc::new);
        self.open.get(output.label.map_or(1, |label| label.part), || open().at(&output.path))
    }

    /// Writes a run of the tar to the files that hold it.
    fn write(&self, mut bytes: &[u8], mut offset: u64) -> Result<()> {
        while !bytes.is_empty() {
            let (output, start) =
                (&self.files[(offset / self.stride) as usize], offset % self.stride);
            let (here, rest) =
                bytes.split_at((self.stride - start).min(bytes.len() as u64) as usize);
            self.write_to(output, here, if output.label.is_some() { DATA + start } else { start })?;
            (bytes, offset) = (rest, offset + here.len() as u64);
        }
        Ok(())
    }

    fn write_to(&self, output: &Output, bytes: &[u8], offset: u64) -> Result<()> {
        let file = self.open(output)?;
        let limit = || medium::find_limit(&file, output.size);
        file.write_all_at(bytes, offset)
            .map_err(|error| medium::explain(error, limit))
            .at(&output.path)
    }

    /// Gives a part its label and its checksums, and waits for the disk.
    fn finish(&self, output: &Output) -> Result<()> {
        let file = self.open(output)?;
        if let Some(label) = output.label {
            for (offset, bytes) in label.frame()? {
                self.write_to(output, &bytes, offset)?;
            }
            let mut pages: Vec<u8> = Vec::new();
            for start in (0..label.length()).step_by(READ_BACK as usize) {
                pages.resize(READ_BACK.min(label.length() - start) as usize, 0);
                file.read_exact_at(&mut pages, DATA + start).at(&output.path)?;
                self.write_to(output, &label::checksums(&pages), label.checksum_offset(start))?;
            }
        }
        // The next thing to happen to a bundle is often that its disk is unplugged.
        file.sync_all().at(&output.path)
    }
}

#[async_trait]
impl Push for BundleWriter {
    async fn put_blob(&self, blob: &Blob, reader: &BlobReader<'_>) -> Result<bool> {
        let place = self.offsets.get(&blob.digest).filter(|_| blob.also_in.is_none());
        let Some(mut offset) = place.copied() else { return Ok(false) };
        let mut chunks = reader.open().await?;
        while let Some(chunk) = chunks.try_next().await? {
            let (outputs, length) = (self.outputs.clone(), chunk.len() as u64);
            let put = move || outputs.write(&chunk, offset);
            if blob.is_large() { disk::blocking(put).await } else { put() }?;
            offset += length;
        }
        Ok(true)
    }

    /// Manifests are known from the start, and were written then.
    async fn put_manifest(&self, _: &TaggedManifest, _: WriteMode) -> Result<()> {
        Ok(())
    }
}
