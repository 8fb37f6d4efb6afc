//! Writes a bundle. Every size is known from the plan, so each blob has its place in the tar
//! before any is read: they can arrive in any order, and the file is still reproducible.

use std::collections::BTreeMap;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use async_trait::async_trait;
use tempfile::NamedTempFile;

use super::BLOCK;
use crate::archive::tar_header;
use crate::error::{AtPath, Failure, Result};
use crate::model::Digest;
use crate::oci::media::annotation;
use crate::store::layout;
use crate::store::sink::{Blob, BlobReader, Sink, TaggedManifest};
use crate::system::{disk, stream};

pub struct BundleWriter {
    path: PathBuf,
    staged: NamedTempFile,
    file: Arc<File>,
    offsets: BTreeMap<Digest, u64>,
    end: u64,
}

impl BundleWriter {
    /// `since` is the digest of the `index.json` whose content the plan leaves out.
    pub fn create(
        path: &Path,
        blobs: &[Blob],
        manifests: &[TaggedManifest],
        index_json: &[u8],
        since: Option<Digest>,
    ) -> Result<Self> {
        let staged = disk::stage_for(path)?;
        let file = Arc::new(staged.reopen().at(path)?);
        let mut writer =
            Self { path: path.to_owned(), staged, file, offsets: BTreeMap::new(), end: 0 };
        let mut references =
            layout::references(manifests.iter().map(TaggedManifest::reference).collect());
        if let Some(since) = since {
            references = references.annotated(annotation::SINCE, since);
        }
        let references = references.to_json();
        for (name, bytes) in
            [(layout::INDEX, index_json), layout::MARKER, (layout::REFERENCES, &references)]
        {
            let offset = writer.reserve(name, bytes.len() as u64)?;
            writer.write(bytes, offset)?;
        }
        let manifests =
            manifests.iter().map(|tagged| (tagged.descriptor.digest, tagged.descriptor.size));
        let blobs = blobs.iter().map(|blob| (blob.digest, blob.size));
        for (digest, size) in blobs.chain(manifests).collect::<BTreeMap<Digest, u64>>() {
            let offset = writer.reserve(&format!("{}/{}", layout::BLOBS, digest.hex()), size)?;
            writer.offsets.insert(digest, offset);
        }
        Ok(writer)
    }

    /// Writes a member's header, and gives the offset of its content.
    fn reserve(&mut self, name: &str, size: u64) -> Result<u64> {
        let mut header = tar_header(tar::EntryType::Regular, false, size);
        header.set_path(name)?;
        header.set_cksum();
        self.write(header.as_bytes(), self.end)?;
        let offset = self.end + BLOCK;
        self.end = offset + size.next_multiple_of(BLOCK);
        Ok(offset)
    }

    fn write(&self, bytes: &[u8], offset: u64) -> Result<()> {
        self.file.write_all_at(bytes, offset).at(&self.path)
    }

    /// Ends the tar and puts it in place. Gives its size.
    pub fn commit(self) -> Result<u64> {
        let end = [0; 2 * BLOCK as usize];
        self.write(&end, self.end)?;
        // The next thing to happen to a bundle is often that its disk is unplugged.
        self.file.sync_all().at(&self.path)?;
        disk::commit(self.staged, &self.path).map(|()| self.end + end.len() as u64)
    }
}

#[async_trait]
impl Sink for BundleWriter {
    async fn put_blob(&self, blob: &Blob, reader: &BlobReader<'_>) -> Result<bool, Failure> {
        if blob.also_in.is_some() {
            return Ok(false);
        }
        let offset = self.offsets[&blob.digest];
        stream::save(reader.open().await?, self.file.clone(), offset, &self.path)
            .await
            .map(|_| true)
    }

    async fn put_manifest(&self, tagged: &TaggedManifest, _: bool) -> Result<(), Failure> {
        Ok(self.write(&tagged.bytes, self.offsets[&tagged.descriptor.digest])?)
    }
}
