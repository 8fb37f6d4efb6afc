//! A bundle's tar, whether it is one file or several, and the members that it has.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use bytes::Bytes;

use super::label::Label;
use super::parts::Parts;
use super::{BLOCK, END, damaged};
use crate::error::Result;
use crate::system::stream::{ByteStream, Extent};

pub(super) enum Tar {
    Whole(Extent),
    Split(Arc<Parts>),
}

/// A run of bytes in a [`Tar`].
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub offset: u64,
    pub size: u64,
}

impl Tar {
    pub fn open(path: &Path) -> Result<Self> {
        let file = Extent::whole(File::open(path)?)?;
        if file.part(0, 2).read()? == b"\x1f\x8b".as_slice() {
            return Err(damaged("a bundle is read in place, so it cannot be compressed")
                .fix("gunzip it first"));
        }
        Ok(match Label::read(&file)? {
            Some(label) => Self::Split(Arc::new(Parts::open(path, label)?)),
            None => Self::Whole(file),
        })
    }

    pub fn size(&self) -> u64 {
        match self {
            Self::Whole(file) => file.size,
            Self::Split(parts) => parts.first.size,
        }
    }

    pub fn read(&self, Span { offset, size }: Span) -> Result<Bytes> {
        match self {
            Self::Whole(file) => file.part(offset, size).read(),
            Self::Split(parts) => parts.read(offset, size),
        }
    }

    pub fn stream(&self, Span { offset, size }: Span) -> ByteStream {
        match self {
            Self::Whole(file) => file.part(offset, size).stream(),
            Self::Split(parts) => parts.clone().stream(offset, size),
        }
    }

    /// The name and content of each member, in order. All of them lie within the tar.
    pub fn members(&self) -> Result<Vec<(String, Span)>> {
        let size = self.size();
        let cut = || damaged(format_args!("the bundle is cut short, at {size} bytes"));
        let mut members: Vec<(String, Span)> = Vec::new();
        let mut position: u64 = 0;
        loop {
            // Enough for a header, or for the two empty blocks that end a tar.
            let ahead = (size - position).min(END.len() as u64);
            let blocks = self.read(Span { offset: position, size: ahead })?;
            let block = &blocks[..blocks.len().min(BLOCK as usize)];
            if block.iter().all(|byte| *byte == 0) {
                return if blocks.len() == END.len() { Ok(members) } else { Err(cut()) };
            }
            let (name, length) = parse_header(block).ok_or_else(|| match position {
                0 => damaged("not a bundle, a build folder or a tree"),
                _ if ahead < BLOCK => cut(),
                _ => damaged(format_args!(
                    "the bundle was altered: the header at byte {position} is damaged"
                )),
            })?;
            let offset = position + BLOCK;
            let padded = length.checked_next_multiple_of(BLOCK);
            position = offset + padded.filter(|padded| *padded <= size - offset).ok_or_else(cut)?;
            members.push((name, Span { offset, size: length }));
        }
    }
}

/// A member's name and size, if `block` is a whole header with the right checksum.
fn parse_header(block: &[u8]) -> Option<(String, u64)> {
    let mut header = tar::Header::new_old();
    *header.as_mut_bytes() = block.try_into().ok()?;
    let stated = header.cksum().ok()?;
    header.set_cksum();
    if header.cksum().ok()? != stated {
        return None;
    }
    let name = String::from_utf8_lossy(&header.path_bytes()).trim_start_matches("./").to_owned();
    Some((name, header.entry_size().ok()?))
}
