//! A build folder: `index.json`, and an OCI image layout in `oci/`.

mod write;

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::{fmt, io};

use async_trait::async_trait;
pub use write::LayoutWriter;

use super::Fetch;
use crate::error::{AtPath, Problem, Result, limits};
use crate::model::Digest;
use crate::oci::media::annotation;
use crate::oci::{Descriptor, Manifest, Repository, Tag};
use crate::store::Tags;
use crate::system::disk;
use crate::system::stream::{ByteStream, Extent};

pub const INDEX: &str = "index.json";
pub const OCI: &str = "oci";
pub const REFERENCES: &str = "oci/index.json";
pub const MARKER: (&str, &[u8]) = ("oci/oci-layout", br#"{"imageLayoutVersion":"1.0.0"}"#);
pub const BLOBS: &str = "oci/blobs/sha256";

/// The layout's own index: the name of every manifest.
pub(super) fn references(mut manifests: Vec<Descriptor>) -> Manifest {
    manifests.sort_by(|a, b| a.annotations.cmp(&b.annotations));
    Manifest::list(None, manifests)
}

/// The digest that a tag has among a layout's references, which are sorted unless edited.
pub(super) fn tagged(references: &Manifest, repository: &Repository, tag: &Tag) -> Option<Digest> {
    let (all, wanted) = (&references.manifests, Some(format!("{repository}:{tag}")));
    let order = |manifest: &Descriptor| {
        manifest.annotations.get(annotation::REFERENCE).cmp(&wanted.as_ref())
    };
    let found = all
        .binary_search_by(order)
        .ok()
        .or_else(|| all.iter().position(|each| order(each).is_eq()));
    Some(all[found?].digest)
}

pub(super) fn head(references: &Manifest) -> Option<Digest> {
    tagged(references, &Repository::index(), &Tag::latest())
}

/// Reads a part of the blob that is the file at `path`.
pub(super) fn open_blob_file(
    path: &Path,
    digest: Digest,
    range: std::ops::Range<u64>,
) -> Result<ByteStream> {
    match File::open(path).and_then(Extent::whole) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Err(super::absent(digest)),
        file => Ok(file.at(path)?.stream_range(range)),
    }
}

pub struct Layout {
    folder: PathBuf,
    /// Read only to verify.
    references: OnceLock<Result<Manifest>>,
    /// The references of the index's repository, kept from the first reading of the head.
    of_index: OnceLock<Manifest>,
}

impl Layout {
    pub fn new(folder: &Path) -> Self {
        Self { folder: folder.to_owned(), references: OnceLock::new(), of_index: OnceLock::new() }
    }

    pub fn is_at(folder: &Path) -> bool {
        folder.join(REFERENCES).is_file()
    }

    /// The file that changes whenever what the folder publishes does.
    pub fn references_file(folder: &Path) -> PathBuf {
        folder.join(REFERENCES)
    }

    fn read_references(folder: &Path) -> Result<Manifest> {
        let path = folder.join(REFERENCES);
        Manifest::parse_list(&disk::read(&path, limits::INDEX)?).at(&path)
    }

    /// The few references that are in the index's repository.
    fn read_of_index(folder: &Path) -> Result<Manifest> {
        let start = format!("{}:", Repository::index());
        let mut references = Self::read_references(folder)?;
        references.manifests.retain(|each| {
            each.annotations.get(annotation::REFERENCE).is_some_and(|name| name.starts_with(&start))
        });
        references.manifests.shrink_to_fit();
        Ok(references)
    }
}

#[async_trait]
impl Tags for Layout {
    async fn resolve(&self, repository: &Repository, tag: &Tag) -> Result<Option<Digest>> {
        if *repository == Repository::index() {
            if self.of_index.get().is_none() {
                self.head().await?;
            }
            return Ok(self
                .of_index
                .get()
                .and_then(|references| tagged(references, repository, tag)));
        }
        let references = self.references.get_or_init(|| Self::read_references(&self.folder));
        Ok(tagged(references.as_ref().map_err(Problem::clone)?, repository, tag))
    }

    async fn head(&self) -> Result<Option<Digest>> {
        let folder = self.folder.clone();
        let references = disk::blocking(move || Self::read_of_index(&folder)).await?;
        self.of_index.get_or_init(|| references.clone());
        Ok(head(&references))
    }
}

#[async_trait]
impl Fetch for Layout {
    async fn open_blob(&self, repository: &Repository, digest: Digest) -> Result<ByteStream> {
        self.open_range(repository, digest, 0..u64::MAX).await
    }

    async fn open_range(
        &self,
        _: &Repository,
        digest: Digest,
        range: std::ops::Range<u64>,
    ) -> Result<ByteStream> {
        open_blob_file(&self.folder.join(BLOBS).join(digest.hex()), digest, range)
    }
}

impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.folder.display().fmt(f)
    }
}
