//! Streams of bytes, and the one place where they are checked against their digest.

mod hashing;

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;

use bytes::Bytes;
use futures_util::stream::{self, BoxStream};
use futures_util::{StreamExt, TryStreamExt};
use hashing::Hashing;
pub use hashing::{file_digest, is_intact};

use super::disk;
use crate::error::limits::Limit;
use crate::error::{AtPath, Problem, Result};
use crate::model::{Digest, Hasher};

pub type ByteStream = BoxStream<'static, Result<Bytes>>;

const CHUNK: u64 = 256 << 10;

/// Reads this small take less time than handing them to another thread.
const INLINE: u64 = 64 << 10;

/// A run of bytes in an open file.
#[derive(Clone)]
pub struct Extent {
    pub file: Arc<File>,
    pub offset: u64,
    pub size: u64,
}

impl Extent {
    pub fn whole(file: File) -> io::Result<Self> {
        Ok(Self { size: file.metadata()?.len(), file: Arc::new(file), offset: 0 })
    }

    /// The part from `start` on, of at most `most` bytes.
    pub fn part(&self, start: u64, most: u64) -> Self {
        let start = start.min(self.size);
        let size = most.min(self.size - start);
        Self { file: self.file.clone(), offset: self.offset + start, size }
    }

    pub fn read(&self) -> Result<Bytes> {
        self.read_into(self.buffer())
    }

    fn buffer(&self) -> Vec<u8> {
        vec![0; self.size as usize]
    }

    fn read_into(&self, mut bytes: Vec<u8>) -> Result<Bytes> {
        self.fill(&mut bytes)?;
        Ok(bytes.into())
    }

    /// Reads the first bytes of the run into all of `buffer`, and allocates nothing.
    pub fn fill(&self, buffer: &mut [u8]) -> Result<()> {
        self.file.read_exact_at(buffer, self.offset).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => Problem::corrupt("the file is cut short"),
            _ => Problem::from(error),
        })
    }

    /// The next chunk is read while one is in use.
    pub fn stream(self) -> ByteStream {
        let chunks = (0..self.size).step_by(CHUNK as usize);
        let read = |chunk: Self| async move {
            // The allocator keeps megabytes for each thread that asks it for a chunk, and the
            // threads that wait for the disk are many.
            let buffer = chunk.buffer();
            match chunk.size {
                ..=INLINE => chunk.read_into(buffer),
                _ => disk::blocking(move || chunk.read_into(buffer)).await,
            }
        };
        stream::iter(chunks).map(move |start| self.part(start, CHUNK)).map(read).buffered(2).boxed()
    }

    pub fn stream_range(&self, range: Range<u64>) -> ByteStream {
        self.part(range.start, range.end.saturating_sub(range.start)).stream()
    }
}

/// Passes `bytes` on, but the last of them only once size and digest are known to be right.
/// So a wrong blob always ends in an error before it looks complete.
pub fn verified(bytes: ByteStream, digest: Digest, size: u64) -> ByteStream {
    guarded(bytes, (digest, size), Hasher::update, move |hasher| confirm(hasher.finish(), digest))
}

type Conclude<H> = Box<dyn FnOnce(H) -> Result<()> + Send>;

/// [`verified`] with any hash: `update` is given each chunk, and `conclude` judges the result.
pub fn guarded<H: Default + Send + 'static>(
    bytes: ByteStream,
    (digest, size): (Digest, u64),
    update: fn(&mut H, &[u8]),
    conclude: impl FnOnce(H) -> Result<()> + Send + 'static,
) -> ByteStream {
    let step = move |state: Option<(ByteStream, Hashing<H>, u64, Conclude<H>)>| async move {
        let Some((mut bytes, mut hashing, mut seen, conclude)) = state else { return Ok(None) };
        let chunk = bytes.try_next().await?;
        let ended = chunk.is_none();
        let chunk = chunk.unwrap_or_default();
        hashing.update(&chunk).await?;
        seen += chunk.len() as u64;
        if seen < size && !ended {
            return Ok(Some((chunk, Some((bytes, hashing, seen, conclude)))));
        }
        if seen != size {
            return Err(Problem::corrupt(format!("{digest} is not its stated {size} bytes")));
        }
        conclude(*hashing.finish().await?).map(|()| Some((chunk, None)))
    };
    let conclude: Conclude<H> = Box::new(conclude);
    stream::try_unfold(Some((bytes, Hashing::start(size, update), 0, conclude)), step).boxed()
}

/// The bytes of a stream that are in `range`. It is an error if the stream ends before the range.
pub fn within(bytes: ByteStream, range: Range<u64>) -> ByteStream {
    let Range { start, end } = range;
    let step = move |(mut bytes, position): (ByteStream, u64)| async move {
        if position >= end {
            return Ok(None);
        }
        let chunk = bytes.try_next().await?;
        let chunk =
            chunk.ok_or_else(|| Problem::corrupt("a blob is shorter than its stated size"))?;
        let size = chunk.len() as u64;
        let in_chunk = |offset: u64| offset.saturating_sub(position).min(size) as usize;
        Ok(Some((chunk.slice(in_chunk(start)..in_chunk(end)), (bytes, position + size))))
    };
    stream::try_unfold((bytes, 0), step).boxed()
}

pub fn confirm(found: Digest, expected: Digest) -> Result<()> {
    if found == expected {
        return Ok(());
    }
    Err(Problem::corrupt(format!("the content of {expected} was altered: it hashes to {found}")))
}

/// All of a stream in memory.
pub async fn collect(mut bytes: ByteStream, limit: Limit) -> Result<Bytes> {
    let mut all: Vec<u8> = Vec::new();
    while let Some(chunk) = bytes.try_next().await? {
        limit.check((all.len() + chunk.len()) as u64)?;
        all.extend_from_slice(&chunk);
    }
    all.shrink_to_fit();
    Ok(all.into())
}

/// Writes all of a stream into `file` from `offset` on, and gives its length. `name` is what a
/// failure to write blames.
pub async fn save(mut bytes: ByteStream, file: Arc<File>, offset: u64, name: &Path) -> Result<u64> {
    let mut written: u64 = 0;
    while let Some(chunk) = bytes.try_next().await? {
        let (file, at, size) = (file.clone(), offset + written, chunk.len() as u64);
        let write = move || file.write_all_at(&chunk, at);
        if size <= INLINE { write() } else { disk::blocking(write).await }.at(name)?;
        written += size;
    }
    Ok(written)
}

#[cfg(test)]
mod tests {
    use super::*;

    async fn delivered(chunks: &[&'static str]) -> (Vec<u8>, bool) {
        let chunks: Vec<_> = chunks.iter().map(|chunk| Ok(Bytes::from(*chunk))).collect();
        let items: Vec<_> =
            verified(stream::iter(chunks).boxed(), Digest::of("abcd"), 4).collect().await;
        (items.iter().flatten().flatten().copied().collect(), items.iter().all(Result::is_ok))
    }

    #[tokio::test]
    async fn a_large_blob_that_is_hashed_apart_is_held_back_in_the_same_way() {
        let chunks: Vec<Bytes> = (0..40).map(|n| Bytes::from(vec![n; 1 << 16])).collect();
        for (digest, whole) in [(Digest::of(chunks.concat()), 40), (Digest::of("other"), 39)] {
            let bytes = stream::iter(chunks.clone()).map(Ok).boxed();
            let items: Vec<_> = verified(bytes, digest, 40 << 16).collect().await;
            assert_eq!((items.len(), items.iter().flatten().count()), (40, whole));
        }
    }

    #[tokio::test]
    async fn a_range_is_cut_from_any_chunks_and_must_be_whole() {
        let cut = |range: Range<u64>| {
            let bytes = stream::iter(["ab", "", "cde", "f"]).map(|chunk| Ok(chunk.into())).boxed();
            collect(within(bytes, range), crate::error::limits::SMALL_FILE)
        };
        assert_eq!(cut(1..4).await.unwrap(), "bcd");
        assert_eq!(cut(5..6).await.unwrap(), "f");
        assert!(cut(5..7).await.is_err());
    }

    #[tokio::test]
    async fn wrong_bytes_never_arrive_in_full() {
        assert_eq!(delivered(&["ab", "", "cd"]).await, (b"abcd".to_vec(), true));
        assert_eq!(delivered(&["xb", "cd"]).await, (b"xb".to_vec(), false));
        assert_eq!(delivered(&["ab", "cde"]).await, (b"ab".to_vec(), false));
        assert_eq!(delivered(&["abc"]).await, (b"abc".to_vec(), false));
    }
}
