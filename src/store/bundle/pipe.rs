//! Writes a bundle from start to end, to standard output, a named pipe or a device.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bytes::Bytes;
use futures_util::TryStreamExt;
use futures_util::future::try_join_all;

use super::contents::{Content, Contents, Member};
use super::{BLOCK, END, medium};
use crate::error::{AtPath, Problem, Result, limits};
use crate::store::push::Progress;
use crate::store::{CONCURRENCY, Fetch};
use crate::system::{disk, stream};

/// How much is gathered for one write.
const BUFFER: usize = 256 << 10;

pub struct Pipe {
    /// What messages call it.
    pub name: PathBuf,
    file: Arc<File>,
    pending: Vec<u8>,
}

impl Pipe {
    /// Whether `path` must be written as it is, and not replaced by a new file.
    pub fn is_at(path: &Path) -> bool {
        is_standard_output(path)
            || fs::metadata(path).is_ok_and(|found| !found.is_file() && !found.is_dir())
    }

    /// For a named pipe, waits until something reads it.
    pub fn open(path: &Path) -> Result<Self> {
        let (name, file): (PathBuf, io::Result<File>) = match is_standard_output(path) {
            true => ("standard output".into(), standard_output()),
            false => (path.to_owned(), File::options().write(true).open(path)),
        };
        Ok(Self { file: Arc::new(file.at(&name)?), name, pending: Vec::new() })
    }

    pub fn is_terminal(&self) -> bool {
        self.file.is_terminal()
    }

    /// After a failure the tar has no end, so what was sent is refused as cut short.
    pub async fn send(
        mut self,
        contents: &Contents<'_>,
        store: &dyn Fetch,
        progress: &dyn Progress,
    ) -> Result<()> {
        // A batch is read to its end before any is written, so no request waits on a slow reader.
        for batch in contents.members.chunks(CONCURRENCY) {
            let ready = try_join_all(batch.iter().map(|member| read_ahead(member, store))).await?;
            for (member, ready) in batch.iter().zip(ready) {
                self.write(member.header.as_bytes(), progress).await?;
                match (&member.content, &ready) {
                    (Content::Bytes(bytes), _) | (_, Some(bytes)) => {
                        self.write(bytes, progress).await?
                    }
                    (Content::Blob(blob), None) => {
                        let mut chunks =
                            store.blob(&blob.repository, blob.digest, blob.size).await?;
                        while let Some(chunk) = chunks.try_next().await? {
                            self.write(&chunk, progress).await?;
                        }
                    }
                }
                let size = member.content.size();
                self.write(&END[..(size.next_multiple_of(BLOCK) - size) as usize], progress)
                    .await?;
            }
        }
        self.write(&END, progress).await?;
        self.flush().await?;
        let kind = self.file.metadata().at(&self.name)?.file_type();
        if kind.is_file() || kind.is_block_device() {
            self.file.sync_all().at(&self.name)?;
        }
        Ok(())
    }

    async fn write(&mut self, bytes: &[u8], progress: &dyn Progress) -> Result<()> {
        self.pending.extend_from_slice(bytes);
        progress.advance(bytes.len() as u64);
        if self.pending.len() >= BUFFER { self.flush().await } else { Ok(()) }
    }

    async fn flush(&mut self) -> Result<()> {
        let (file, bytes) = (self.file.clone(), std::mem::take(&mut self.pending));
        let written = disk::blocking(move || file.as_ref().write_all(&bytes)).await;
        let explain = |error: io::Error| match error.kind() {
            io::ErrorKind::BrokenPipe => {
                Problem::file_error("the reader stopped before the end of the bundle")
                    .fix("see why that program stopped, and run the command again")
            }
            // A file that is written in order stops growing at the limit.
            _ => medium::explain(error, || {
                self.file.metadata().ok().filter(fs::Metadata::is_file).map(|file| file.len())
            }),
        };
        written.map_err(explain).at(&self.name)
    }
}

/// Small blobs are read before their turn, so that a registry's delays overlap.
async fn read_ahead(member: &Member<'_>, store: &dyn Fetch) -> Result<Option<Bytes>> {
    match member.content {
        Content::Blob(blob) if !blob.is_large() => {
            let chunks = store.blob(&blob.repository, blob.digest, blob.size).await?;
            stream::collect(chunks, limits::ARCHIVE).await.map(Some)
        }
        Content::Blob(_) | Content::Bytes(_) => Ok(None),
    }
}

fn standard_output() -> io::Result<File> {
    io::stdout().as_fd().try_clone_to_owned().map(File::from)
}

/// `/dev/stdout` looks like an ordinary file when the shell has redirected it to one.
fn is_standard_output(path: &Path) -> bool {
    let identity = |file: fs::Metadata| (file.dev(), file.ino());
    let own = standard_output().and_then(|file| file.metadata()).map(identity);
    path == Path::new("-")
        || fs::metadata(path).is_ok_and(|named| own.is_ok_and(|own| own == identity(named)))
}
