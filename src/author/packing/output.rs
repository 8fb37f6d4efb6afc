//! Where a build puts its blobs.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use url::Url;

use crate::error::{AtPath, Problem, Result};
use crate::model::{Digest, H1};
use crate::oci::Descriptor;
use crate::store::layout::LayoutWriter;

pub enum Bytes<'a> {
    Memory(&'a [u8]),
    Reader(&'a mut dyn Read),
    /// A file in the tree or the cache.
    File(&'a Path),
    /// A provider zip that has not been downloaded.
    Promised {
        url: Url,
        h1: H1,
    },
}

pub trait Output: Sync {
    fn put(&self, digest: Digest, bytes: Bytes<'_>) -> Result<()>;

    /// Records a manifest under its `repository:tag` annotation.
    fn name(&self, _reference: Descriptor) {}

    /// Whether what is put here may still be here for the next build.
    fn lasts(&self) -> bool {
        false
    }

    /// Takes over an earlier build's manifest and its blobs, if all are here and whole.
    fn keep(&self, _manifest: Digest) -> Option<Descriptor> {
        None
    }
}

/// Keeps nothing, for a check.
pub struct NullOutput;

impl Output for NullOutput {
    fn put(&self, _: Digest, _: Bytes<'_>) -> Result<()> {
        Ok(())
    }
}

impl Output for LayoutWriter {
    fn put(&self, digest: Digest, bytes: Bytes<'_>) -> Result<()> {
        match bytes {
            Bytes::Memory(bytes) => self.put_bytes(digest, bytes),
            Bytes::Reader(reader) => self.put_reader(digest, reader),
            Bytes::File(path) => self.put_reader(digest, File::open(path).at(path)?),
            Bytes::Promised { .. } => {
                Err(Problem::file_error("a build folder cannot wait for a download"))
            }
        }
    }

    fn name(&self, reference: Descriptor) {
        LayoutWriter::name(self, reference);
    }

    fn lasts(&self) -> bool {
        true
    }

    fn keep(&self, manifest: Digest) -> Option<Descriptor> {
        LayoutWriter::keep(self, manifest)
    }
}
