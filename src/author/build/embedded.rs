//! The store that a tree is packed into when no build folder is wanted.

use std::collections::HashMap;
use std::fmt;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use async_trait::async_trait;
use url::Url;

use crate::author::packing::confirm;
use crate::author::packing::output::{Bytes, Output};
use crate::error::{AtPath, Class, Problem, Result, limits};
use crate::model::{Digest, H1};
use crate::oci::{Repository, Tag};
use crate::store::{self, Fetch, Tags};
use crate::system::disk;
use crate::system::stream::{ByteStream, Extent};
use crate::upstream::Downloader;
use crate::upstream::release::cached_h1;

#[derive(Clone)]
enum BlobLocation {
    Packed(Extent),
    File(PathBuf),
    Promised(Box<(Url, H1)>),
}

/// Zips stay where they are. All else goes into one unnamed file, which the system removes
/// however the program ends.
pub struct Embedded {
    tree: PathBuf,
    pack: Arc<File>,
    locations: Mutex<HashMap<Digest, BlobLocation>>,
    head: Option<Digest>,
    downloader: Downloader,
}

impl Embedded {
    pub fn new(tree: &Path, downloader: Downloader) -> Result<Self> {
        let pack = Arc::new(tempfile::tempfile().at(std::env::temp_dir())?);
        Ok(Self {
            tree: tree.to_owned(),
            pack,
            locations: Mutex::default(),
            head: None,
            downloader,
        })
    }

    pub fn publish(self, head: Digest) -> Self {
        Self { head: Some(head), ..self }
    }

    fn locations(&self) -> MutexGuard<'_, HashMap<Digest, BlobLocation>> {
        self.locations.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn append(&self, mut content: impl Read) -> io::Result<BlobLocation> {
        let offset = (&*self.pack).stream_position()?;
        let size = io::copy(&mut content, &mut &*self.pack)?;
        Ok(BlobLocation::Packed(Extent { file: self.pack.clone(), offset, size }))
    }

    async fn download(&self, digest: Digest, (url, h1): (Url, H1)) -> Result<PathBuf> {
        // What the origin lacks or refuses must not pass for something that this store lacks.
        let of_origin = |problem: Problem| match problem.is_about_content() || problem.is_local() {
            true => problem,
            false => problem.with_class(Class::Unavailable),
        };
        let zip = self.downloader.exact(&url, digest, limits::PROVIDER_ZIP).await;
        let zip = zip.map_err(of_origin)?;
        let (cache, path) = (self.downloader.cache.clone(), zip.path.clone());
        let found = disk::blocking(move || cached_h1(&cache, &zip)).await?;
        confirm("h1", Some(h1), found).map_err(|problem| problem.about(crate::net::shown(&url)))?;
        self.locations().insert(digest, BlobLocation::File(path.clone()));
        Ok(path)
    }
}

impl Output for Embedded {
    fn put(&self, digest: Digest, bytes: Bytes<'_>) -> Result<()> {
        // The lock also keeps appends apart.
        let mut locations = self.locations();
        if locations.contains_key(&digest) {
            return Ok(());
        }
        let location = match bytes {
            Bytes::Memory(bytes) => self.append(bytes).at(std::env::temp_dir())?,
            Bytes::Reader(reader) => self.append(reader).at(std::env::temp_dir())?,
            Bytes::File(path) => BlobLocation::File(path.to_owned()),
            Bytes::Promised { url, h1 } => BlobLocation::Promised(Box::new((url, h1))),
        };
        locations.insert(digest, location);
        Ok(())
    }
}

#[async_trait]
impl Tags for Embedded {
    /// A packed tree is read by digest, so it keeps no tag but that of its index.
    async fn resolve(&self, repository: &Repository, tag: &Tag) -> Result<Option<Digest>> {
        Ok(self.head.filter(|_| *repository == Repository::index() && *tag == Tag::latest()))
    }
}

#[async_trait]
impl Fetch for Embedded {
    async fn open_blob(&self, repository: &Repository, digest: Digest) -> Result<ByteStream> {
        self.open_range(repository, digest, 0..u64::MAX).await
    }

    async fn open_range(
        &self,
        _: &Repository,
        digest: Digest,
        range: std::ops::Range<u64>,
    ) -> Result<ByteStream> {
        let location = self.locations().get(&digest).cloned();
        let path = match location.ok_or_else(|| store::absent(digest))? {
            BlobLocation::Packed(extent) => return Ok(extent.stream_range(range)),
            BlobLocation::File(path) => path,
            BlobLocation::Promised(promise) => self.download(digest, *promise).await?,
        };
        Ok(File::open(&path).and_then(Extent::whole).at(&path)?.stream_range(range))
    }
}

impl fmt::Display for Embedded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.tree.display().fmt(f)
    }
}
