//! The archives that pages are made from, unpacked: extras, manuals and modules.

use std::io::Cursor;
use std::sync::Arc;

use moka::future::Cache;

use crate::archive::Files;
use crate::entry::Entry;
use crate::error::{Problem, Result, limits};
use crate::model::Digest;
use crate::oci::Descriptor;
use crate::oci::media::title;
use crate::serve::resolve::{Found, bounded};
use crate::system::disk;

/// What a temporary file counts as, so that only so many are kept open.
const SPILLED: usize = 1 << 20;
/// About what a file's name and place take.
const MEMBER: usize = 128;

#[derive(Clone)]
pub struct Archives(Cache<Digest, Arc<Files>>);

impl Archives {
    /// Keeps the most recently used, in about `bytes` of memory.
    pub fn new(bytes: u64) -> Self {
        Self(bounded(bytes, |files| {
            files.bytes_in_memory().unwrap_or(SPILLED) + files.paths().count() * MEMBER
        }))
    }

    pub fn cached_bytes(&self) -> u64 {
        self.0.weighted_size()
    }

    pub(super) async fn open(
        &self,
        found: &Found,
        entry: &Entry,
        layer: &Descriptor,
    ) -> Result<Arc<Files>> {
        let unpack = async {
            let store = &found.snapshot.store;
            let packed = store.read(&entry.repository, layer, limits::ARCHIVE_MEMBER).await?;
            let files = disk::blocking(|| Files::unpack(Cursor::new(packed))).await?;
            Ok::<Arc<Files>, Problem>(Arc::new(files))
        };
        let files =
            self.0.try_get_with(layer.digest, unpack).await.map_err(Arc::unwrap_or_clone)?;
        // Left to itself, the cache would hold many archives too many before it evicted one.
        self.0.run_pending_tasks().await;
        Ok(files)
    }

    /// The README, the manual and whatever else is in an entry's own folder.
    pub(super) async fn extras(&self, found: &Found, entry: &Entry) -> Result<Option<Arc<Files>>> {
        match entry.layer(title::EXTRAS) {
            Some(layer) => self.open(found, entry, layer).await.map(Some),
            None => Ok(None),
        }
    }
}
