//! What every kind of entry is packed with.

pub mod entry;
pub mod output;
pub mod packer;

use std::fmt::Display;

pub use output::{NullOutput, Output};
use packer::Packer;

use super::tree::EntryFile;
use crate::error::{AtPath, Code, OrNote, Problem, Result};
use crate::model::Element;
use crate::oci::Descriptor;
use crate::upstream::Downloader;

/// When what a carried version needs is downloaded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Downloads {
    /// Never: only what is in the tree is checked.
    Never,
    Now,
    /// Now, except for provider zips whose hashes and size the tree gives. Those wait until they
    /// are read, which for a push is only if the destination lacks them.
    Lazily,
}

#[derive(Clone)]
pub struct Options {
    pub vendor: bool,
    pub keep_going: bool,
    pub downloads: Downloads,
    pub downloader: Downloader,
}

/// Takes the small layers of an artifact that is being made.
pub trait Layers {
    fn bytes(&self, media_type: &'static str, title: &str, bytes: &[u8]) -> Result<Descriptor>;
}

impl Layers for Packer<'_> {
    fn bytes(&self, media_type: &'static str, title: &str, bytes: &[u8]) -> Result<Descriptor> {
        Packer::bytes(self, media_type, title, bytes)
    }
}

/// What became of one entry. With errors, the element lacks the versions that they name.
pub struct Packed {
    pub element: Option<Element>,
    pub problems: Vec<Problem>,
}

impl Packed {
    pub fn new(element: Result<Element>, mut problems: Vec<Problem>, file: &EntryFile) -> Self {
        let element = element.at(&file.path).or_note(&mut problems);
        Self { element, problems }
    }
}

/// Fails if the tree states a `field` that is not what was `found`.
pub fn confirm<T: PartialEq + Display>(field: &str, stated: Option<T>, found: T) -> Result<()> {
    match stated.filter(|stated| *stated != found) {
        None => Ok(()),
        Some(stated) => Err(Problem::error(
            Code::ChecksumMismatch,
            format!("`{field}` is {stated}, but the content has {found}"),
        )
        .fix(format!("find out which one changed; if the content is right, remove `{field}`"))),
    }
}
