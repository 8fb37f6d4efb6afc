//! A build folder: `index.json`, and an OCI image layout in `oci/`.

mod write;

use std::fmt;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use async_trait::async_trait;

pub use write::LayoutWriter;

use super::Store;
use crate::artifact::media::annotation;
use crate::artifact::{Descriptor, Manifest, Repository};
use crate::disk;
use crate::model::{AtPath, Digest, Failure, Result, limits};
use crate::stream::{ByteStream, Extent};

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

/// The digest that `index:latest` has among a layout's references.
pub(super) fn head(references: &Manifest) -> Option<Digest> {
    let is_head = |manifest: &&Descriptor| {
        manifest.annotations.get(annotation::REFERENCE).is_some_and(|name| name == "index:latest")
    };
    references.manifests.iter().find(is_head).map(|manifest| manifest.digest)
}

pub struct Layout(PathBuf);

impl Layout {
    pub fn new(folder: &Path) -> Self {
        Self(folder.to_owned())
    }

    pub fn is_at(folder: &Path) -> bool {
        folder.join(REFERENCES).is_file()
    }

    /// The file that changes whenever what the folder publishes does.
    pub fn witness(folder: &Path) -> PathBuf {
        folder.join(REFERENCES)
    }

    fn read_head(folder: &Path) -> Result<Option<Digest>> {
        let path = folder.join(REFERENCES);
        Ok(head(&Manifest::parse(&disk::read(&path, limits::INDEX)?).at(&path)?))
    }
}

#[async_trait]
impl Store for Layout {
    async fn head(&self) -> Result<Option<Digest>, Failure> {
        let folder = self.0.clone();
        Ok(disk::blocking(move || Self::read_head(&folder)).await?)
    }

    async fn open_blob(&self, _: &Repository, digest: Digest) -> Result<ByteStream, Failure> {
        let path = self.0.join(BLOBS).join(digest.hex());
        match File::open(&path).and_then(Extent::whole) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Err(super::absent(digest)),
            file => Ok(file.at(&path)?.stream()),
        }
    }
}

impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.display().fmt(f)
    }
}
