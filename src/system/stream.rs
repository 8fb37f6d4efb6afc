//! Streams of bytes, and the one place where they are checked against their digest.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;

use bytes::Bytes;
use futures_util::stream::{self, BoxStream};
use futures_util::{StreamExt, TryStreamExt};

use super::disk;
use crate::error::limits::Limit;
use crate::error::{AtPath, Failure, Problem};
use crate::model::{Digest, Hasher};

pub type ByteStream = BoxStream<'static, Result<Bytes, Failure>>;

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

    pub fn read(&self) -> Result<Bytes, Failure> {
        let mut bytes = vec![0; self.size as usize];
        self.file.read_exact_at(&mut bytes, self.offset).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => Failure::corrupt("the file is cut short"),
            _ => Problem::from(error).into(),
        })?;
        Ok(bytes.into())
    }

    pub fn stream(self) -> ByteStream {
        let chunks = (0..self.size).step_by(CHUNK as usize);
        let read = |chunk: Self| async move {
            match chunk.size {
                ..=INLINE => chunk.read(),
                _ => disk::blocking(move || chunk.read()).await,
            }
        };
        stream::iter(chunks).map(move |start| self.part(start, CHUNK)).then(read).boxed()
    }
}

/// Passes `bytes` on, but the last of them only once size and digest are known to be right.
/// So a wrong blob always ends in an error before it looks complete.
pub fn verified(bytes: ByteStream, digest: Digest, size: u64) -> ByteStream {
    guarded(bytes, (digest, size), Hasher::update, move |hasher| confirm(hasher.finish(), digest))
}

/// [`verified`] with any hash: `update` is given each chunk, and `conclude` judges the result.
pub fn guarded<H: Default + Send + 'static>(
    bytes: ByteStream,
    (digest, size): (Digest, u64),
    update: fn(&mut H, &[u8]),
    conclude: impl Fn(H) -> Result<(), Failure> + Copy + Send + 'static,
) -> ByteStream {
    let step = move |state: Option<(ByteStream, Box<H>, u64)>| async move {
        let Some((mut bytes, mut hasher, mut seen)) = state else { return Ok(None) };
        let chunk = bytes.try_next().await?;
        let ended = chunk.is_none();
        let chunk = chunk.unwrap_or_default();
        update(&mut hasher, &chunk);
        seen += chunk.len() as u64;
        if seen < size && !ended {
            return Ok(Some((chunk, Some((bytes, hasher, seen)))));
        }
        if seen != size {
            return Err(Failure::corrupt(format!("{digest} is not its stated {size} bytes")));
        }
        conclude(*hasher).map(|()| Some((chunk, None)))
    };
    stream::try_unfold(Some((bytes, Box::default(), 0)), step).boxed()
}

pub fn confirm(found: Digest, expected: Digest) -> Result<(), Failure> {
    if found == expected {
        return Ok(());
    }
    Err(Failure::corrupt(format!("the content of {expected} was altered: it hashes to {found}")))
}

/// All of a stream in memory.
pub async fn collect(mut bytes: ByteStream, limit: Limit) -> Result<Bytes, Failure> {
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
pub async fn save(
    mut bytes: ByteStream,
    file: Arc<File>,
    offset: u64,
    name: &Path,
) -> Result<u64, Failure> {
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
    async fn wrong_bytes_never_arrive_in_full() {
        assert_eq!(delivered(&["ab", "", "cd"]).await, (b"abcd".to_vec(), true));
        assert_eq!(delivered(&["xb", "cd"]).await, (b"xb".to_vec(), false));
        assert_eq!(delivered(&["ab", "cde"]).await, (b"ab".to_vec(), false));
        assert_eq!(delivered(&["abc"]).await, (b"abc".to_vec(), false));
    }
}
