//! Git's pack format: writes one pack, and joins several as they stream.

use std::fs::File;
use std::io::{self, BufWriter, Cursor, Read, Seek, Write};
use std::ops::Range;

use bytes::Bytes;
use flate2::Compression;
use flate2::write::ZlibEncoder;
use futures_util::{Stream, StreamExt, TryStreamExt, stream};
use sha1::{Digest as _, Sha1};

use super::delta;
use super::metadata::Pack;
use super::object::{ObjectId, ObjectType};
use crate::error::{Problem, Result};
use crate::system::stream::ByteStream;

pub const HEADER: u64 = 12;
pub const TRAILER: u64 = 20;
const LEVEL: u32 = 6;
const OFFSET_DELTA: u8 = 6;
const ID_DELTA: u8 = 7;

pub fn header(objects: u32) -> Vec<u8> {
    [*b"PACK", 2_u32.to_be_bytes(), objects.to_be_bytes()].concat()
}

/// What a delta is against.
pub enum Base {
    /// The object at this offset of the same pack.
    Offset(u64),
    /// An object of an earlier pack.
    Id(ObjectId),
}

/// Collects objects in an unnamed file.
pub struct PackWriter {
    file: BufWriter<File>,
    /// Where the next object goes, from the end of the header.
    pub offset: u64,
    objects: u32,
}

impl PackWriter {
    pub fn new() -> Result<Self> {
        Ok(Self {
            file: BufWriter::with_capacity(1 << 16, tempfile::tempfile()?),
            offset: 0,
            objects: 0,
        })
    }

    pub fn whole(&mut self, r#type: ObjectType, size: u64, content: impl Read) -> Result<()> {
        self.write(object_header(r#type as u8, size), content)
    }

    pub fn delta(&mut self, base: &Base, delta: &[u8]) -> Result<()> {
        let (r#type, reference) = match base {
            Base::Offset(offset) => (OFFSET_DELTA, distance(self.offset - offset)),
            Base::Id(id) => (ID_DELTA, id.0.to_vec()),
        };
        self.write([object_header(r#type, delta.len() as u64), reference].concat(), delta)
    }

    fn write(&mut self, header: Vec<u8>, mut content: impl Read) -> Result<()> {
        self.file.write_all(&header)?;
        let mut zlib = ZlibEncoder::new(&mut self.file, Compression::new(LEVEL));
        // Deflate's output can depend on how its input is cut, so every cut is at a fixed place.
        let mut block: Vec<u8> = Vec::new();
        while content.by_ref().take(1 << 16).read_to_end(&mut block)? > 0 {
            zlib.write_all(&block)?;
            block.clear();
        }
        zlib.try_finish()?;
        self.offset += header.len() as u64 + zlib.total_out();
        self.objects += 1;
        Ok(())
    }

    /// The whole pack.
    pub fn finish(self) -> Result<impl Read> {
        let mut file = self.file.into_inner().map_err(io::IntoInnerError::into_error)?;
        let header = header(self.objects);
        file.rewind()?;
        let checksum = checksum(header.as_slice().chain(&file))?;
        file.rewind()?;
        Ok(Cursor::new(header).chain(file).chain(Cursor::new(checksum)))
    }
}

/// The trailer for these bytes.
pub fn checksum(mut bytes: impl Read) -> io::Result<[u8; 20]> {
    let (mut hasher, mut buffer) = (Sha1::new(), vec![0; 1 << 16]);
    loop {
        match bytes.read(&mut buffer)? {
            0 => return Ok(hasher.finalize().into()),
            read => hasher.update(&buffer[..read]),
        }
    }
}

/// The type and the lowest four bits of the size, then the rest of the size.
fn object_header(r#type: u8, size: u64) -> Vec<u8> {
    let mut header = vec![r#type << 4 | (size & 0x0F) as u8];
    if size > 0x0F {
        header[0] |= 0x80;
        delta::write_size(&mut header, (size >> 4) as usize);
    }
    header
}

/// Seven bits a byte, highest first, with one taken off all but the last.
fn distance(mut distance: u64) -> Vec<u8> {
    let mut bytes = vec![(distance & 0x7F) as u8];
    while distance >= 0x80 {
        distance = (distance >> 7) - 1;
        bytes.push(0x80 | (distance & 0x7F) as u8);
    }
    bytes.reverse();
    bytes
}

/// One pack with the objects of `packs`, whose bytes are the items of `contents`.
///
/// Deltas within a pack go by distance and the others by id, so no object has to be rewritten.
pub fn join(
    packs: &[Pack],
    contents: impl Stream<Item = Result<ByteStream>> + Send + 'static,
) -> ByteStream {
    let header = Bytes::from(header(packs.iter().map(|pack| pack.objects).sum()));
    let ranges: Vec<Range<u64>> =
        packs.iter().map(|pack| HEADER..pack.file.size.saturating_sub(TRAILER)).collect();
    let objects = contents
        .zip(stream::iter(ranges))
        .map(|(bytes, range)| Ok::<_, Problem>(within(bytes?, range)));
    let body = stream::iter([Ok(header)]).chain(objects.try_flatten()).boxed();
    let step = |state: Option<(ByteStream, Sha1)>| async move {
        let Some((mut body, mut hasher)) = state else { return Ok(None) };
        Ok(Some(match body.try_next().await? {
            Some(chunk) => {
                hasher.update(&chunk);
                (chunk, Some((body, hasher)))
            }
            None => (Bytes::copy_from_slice(&hasher.finalize()), None),
        }))
    };
    stream::try_unfold(Some((body, Sha1::new())), step).boxed()
}

/// The bytes in `range`. The stream is still read to its end, where its digest is checked.
fn within(bytes: ByteStream, range: Range<u64>) -> ByteStream {
    let mut position: u64 = 0;
    let cut = move |chunk: Bytes| {
        let index = |offset: u64| offset.saturating_sub(position).min(chunk.len() as u64) as usize;
        let kept = chunk.slice(index(range.start)..index(range.end.max(range.start)));
        position += chunk.len() as u64;
        kept
    };
    bytes.map_ok(cut).boxed()
}
