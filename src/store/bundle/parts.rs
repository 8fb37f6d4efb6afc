//! Reads the parts of a split bundle in place, as the one tar that they hold.

use std::fs::File;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bytes::Bytes;
use futures_util::{StreamExt, stream};

use super::damaged;
use super::label::{self, CHECKSUM, DATA, Label, PAGE};
use super::open_files::OpenFiles;
use crate::error::{AtPath, Class, Code, Problem, Result};
use crate::system::disk::{self, Stamp};
use crate::system::stream::{ByteStream, Extent};

/// The most pages that are read at a time.
const CHUNK_PAGES: u64 = 64;

pub(super) struct Parts {
    pub first: Label,
    paths: Vec<PathBuf>,
    open: OpenFiles,
}

/// A read of whole pages from one part. Its buffer is allocated beforehand, because the allocator
/// keeps megabytes for each thread that asks it for one, and many threads wait for the disk.
struct Chunk {
    label: Label,
    file: Extent,
    /// Where in the part's data the first page starts.
    start: u64,
    buffer: Vec<u8>,
    /// The bytes of the buffer that were asked for.
    wanted: Range<usize>,
}

impl Parts {
    /// Checks the parts beside the one at `path`, and names all that cannot be used.
    pub fn open(path: &Path, first: Label) -> Result<Self> {
        let count = first.parts;
        if first.part != 1 {
            let message = format!("this is part {} of {count} of a split bundle", first.part);
            let fix = label::sibling(path, first.part, 1).map_or_else(
                || "name its first part".to_owned(),
                |first| format!("name its first part, {}", first.display()),
            );
            return Err(Problem::error(Code::BadSource, message).fix(fix));
        }
        let (mut paths, mut faults): (Vec<PathBuf>, String) = Default::default();
        let open = OpenFiles::new();
        for expected in first.all() {
            let path = match expected.part {
                1 => path.to_owned(),
                number => label::sibling(path, 1, number).ok_or_else(|| {
                    damaged(format_args!("this is the first of {count} parts, but was renamed"))
                        .fix("give the parts one name that ends in 001, 002 and so on")
                })?,
            };
            match open.get(expected.part, || find_part(&path, expected)) {
                Ok(_) => paths.push(path),
                // A fault of this machine says nothing about the bundle.
                Err(problem) if problem.is_local() => return Err(problem),
                Err(problem) => faults += &format!("\n    {}", problem.headline()),
            }
        }
        if faults.is_empty() {
            return Ok(Self { first, paths, open });
        }
        Err(damaged(format_args!(
            "the bundle has {count} parts, and these cannot be used:{faults}"
        ))
        .fix("copy them again, into the first part's folder; all must be of one bundle"))
    }

    /// A run of the whole tar, which must lie within it.
    pub fn read(&self, offset: u64, size: u64) -> Result<Bytes> {
        let mut pieces: Vec<Bytes> = Vec::new();
        let mut rest = offset..offset + size;
        while !rest.is_empty() {
            let mut chunk = self.next_chunk(&mut rest)?;
            chunk.read().map_err(|problem| self.in_part(chunk.label, problem))?;
            pieces.push(chunk.into_bytes());
        }
        Ok(match pieces.as_slice() {
            [only] => only.clone(),
            several => several.concat().into(),
        })
    }

    /// Like [`Parts::read`], a chunk at a time.
    pub fn stream(self: Arc<Self>, offset: u64, size: u64) -> ByteStream {
        let step = |(parts, mut rest): (Arc<Self>, Range<u64>)| async move {
            if rest.is_empty() {
                return Ok::<_, Problem>(None);
            }
            let mut chunk = parts.next_chunk(&mut rest)?;
            let (read, chunk) = disk::blocking(move || (chunk.read(), chunk)).await;
            read.map_err(|problem| parts.in_part(chunk.label, problem))?;
            Ok(Some((chunk.into_bytes(), (parts, rest))))
        };
        stream::try_unfold((self, offset..offset + size), step).boxed()
    }

    /// Prepares to read the first bytes of `rest`, and takes them off it.
    fn next_chunk(&self, rest: &mut Range<u64>) -> Result<Chunk> {
        let label = self.first.of_part(rest.start / self.first.data_size + 1);
        let from = rest.start % self.first.data_size;
        let start = from / PAGE * PAGE;
        let to =
            (from + (rest.end - rest.start)).min(start + CHUNK_PAGES * PAGE).min(label.length());
        rest.start += to - from;
        let buffer: Vec<u8> =
            vec![0; (to.next_multiple_of(PAGE).min(label.length()) - start) as usize];
        let wanted = (from - start) as usize..(to - start) as usize;
        Ok(Chunk { label, file: self.file(label)?, start, buffer, wanted })
    }

    fn file(&self, label: Label) -> Result<Extent> {
        let path = self.path(label);
        let file =
            self.open.get(label.part, || find_part(path, label)).map_err(
                |problem| match problem.code {
                    Code::Io => problem,
                    _ => Problem::file_error("replaced or removed while the bundle was being read")
                        .fix("run the command again")
                        .in_file(path),
                },
            )?;
        Ok(Extent { file, offset: 0, size: label.file_size() })
    }

    fn path(&self, label: Label) -> &Path {
        &self.paths[label.part as usize - 1]
    }

    /// Names the part in which a read has failed.
    fn in_part(&self, label: Label, problem: Problem) -> Problem {
        let path = self.path(label);
        match problem.class {
            Class::Corrupt => problem.about(path.display()).fix("copy that part again"),
            _ => problem.in_file(path),
        }
    }
}

impl Chunk {
    /// Fills the buffer, and compares each page with its checksum.
    fn read(&mut self) -> Result<()> {
        self.file.part(DATA + self.start, u64::MAX).fill(&mut self.buffer)?;
        let pages = self.buffer.chunks(PAGE as usize);
        let mut table = [0; (CHUNK_PAGES * CHECKSUM) as usize];
        let table = &mut table[..pages.len() * CHECKSUM as usize];
        self.file.part(self.label.checksum_offset(self.start), u64::MAX).fill(table)?;
        let mut pairs = pages.zip(table.chunks(CHECKSUM as usize));
        if let Some(page) = pairs.position(|(page, stored)| label::checksum(page) != stored) {
            let offset = DATA + self.start + page as u64 * PAGE;
            return Err(Problem::corrupt(format!("damaged near byte {offset}")));
        }
        Ok(())
    }

    fn into_bytes(self) -> Bytes {
        Bytes::from(self.buffer).slice(self.wanted)
    }
}

/// Opens a part under its own name, or else where a writer has moved it to make way for a new one.
fn find_part(path: &Path, expected: Label) -> Result<Arc<File>> {
    let problem = match open_part(path, expected).at(path) {
        Err(problem) if !problem.is_local() => problem,
        opened => return opened,
    };
    let backup = label::backup_path(path);
    match open_part(&backup, expected).at(&backup) {
        Err(of_backup) if !of_backup.is_local() => Err(problem),
        opened => opened,
    }
}

fn open_part(path: &Path, expected: Label) -> Result<Arc<File>> {
    let file = match File::open(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Err(damaged("missing")),
        file => Extent::whole(file?)?,
    };
    match Label::read(&file)? {
        Some(label) if label == expected => Ok(file.file),
        Some(label) if label.bundle != expected.bundle => {
            Err(damaged("from another bundle than the first part"))
        }
        Some(label) if label.data_size != expected.data_size => {
            Err(damaged("from another bundle than the first part, split at another size"))
        }
        Some(label) => Err(damaged(format_args!("holds part {}", label.part))),
        None if file.size < DATA => Err(damaged(format_args!("cut short, at {} bytes", file.size))),
        None => Err(damaged("damaged, or not a part of a bundle")),
    }
}

/// Changes whenever the bundle at `path` does, or any of its parts.
pub fn fingerprint(path: &Path) -> u64 {
    let mut hasher = DefaultHasher::new();
    Stamp::of(path).hash(&mut hasher);
    let file = File::open(path).and_then(Extent::whole).ok();
    let first = file.and_then(|file| Label::read(&file).ok().flatten());
    for number in 2..=first.map_or(1, |label| label.parts) {
        label::sibling(path, 1, number).and_then(|part| Stamp::of(&part)).hash(&mut hasher);
    }
    hasher.finish()
}
