//! Undoes the compression of a tar, which is told from its first bytes.

use std::io::{self, BufRead, Read};

use ruzstd::decoding::{FrameDecoder, StreamingDecoder};

use crate::error::limits;

pub(super) fn decompressed<'a>(mut archive: impl BufRead + 'a) -> io::Result<Box<dyn Read + 'a>> {
    Ok(match archive.fill_buf()? {
        [0x1F, 0x8B, ..] => Box::new(flate2::read::MultiGzDecoder::new(archive)),
        [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', ..] => {
            Box::new(bzip2::bufread::MultiBzDecoder::new(archive))
        }
        [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => {
            Box::new(lzma_rust2::XzReader::new_mem_limit(archive, true, limits::DICTIONARY_KIB))
        }
        [0x28, 0xB5, 0x2F, 0xFD, ..] => Box::new(Zstandard(Some(frame(archive)?))),
        _ => Box::new(archive),
    })
}

/// Reads frame after frame, where the crate's decoder ends with the first.
struct Zstandard<R: BufRead>(Option<StreamingDecoder<R, FrameDecoder>>);

fn frame<R: BufRead>(archive: R) -> io::Result<StreamingDecoder<R, FrameDecoder>> {
    StreamingDecoder::new(archive).map_err(io::Error::other)
}

impl<R: BufRead> Read for Zstandard<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(mut current) = self.0.take() {
            let read = current.read(buffer)?;
            if read > 0 || buffer.is_empty() {
                self.0 = Some(current);
                return Ok(read);
            }
            let (mut rest, ended) = current.into_parts();
            let stated = ended.get_checksum_from_data();
            if stated.is_some() && stated != ended.get_calculated_checksum() {
                return Err(io::Error::other("its checksum is wrong"));
            }
            if !rest.fill_buf()?.is_empty() {
                self.0 = Some(frame(rest)?);
            }
        }
        Ok(0)
    }
}
