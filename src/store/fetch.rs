//! Reads blobs and manifests by their digests, and verifies them.

use std::fmt;
use std::ops::Range;

use async_trait::async_trait;
use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt};

use crate::error::limits::{self, Limit};
use crate::error::{Class, Problem, Result};
use crate::model::{Digest, File};
use crate::oci::{Descriptor, Manifest, Repository};
use crate::system::stream::{self, ByteStream};

/// Content that is addressed by digest. It displays as the user named its place.
///
/// These methods give unchecked bytes. Callers use those of `dyn Fetch`, which verify them.
#[async_trait]
pub trait Fetch: fmt::Display + Send + Sync {
    async fn open_blob(&self, repository: &Repository, digest: Digest) -> Result<ByteStream>;

    /// A blob's bytes from the start of `range`, which is not empty. They may go on past its end.
    async fn open_range(
        &self,
        repository: &Repository,
        digest: Digest,
        range: Range<u64>,
    ) -> Result<ByteStream> {
        Ok(stream::within(self.open_blob(repository, digest).await?, range))
    }

    /// Only registries keep manifests apart from blobs.
    async fn open_manifest(&self, repository: &Repository, digest: Digest) -> Result<Bytes> {
        stream::collect(self.open_blob(repository, digest).await?, limits::SMALL_FILE).await
    }
}

/// A manifest with the bytes that it is stored as.
#[derive(Clone, Debug)]
pub struct StoredManifest {
    pub manifest: Manifest,
    pub bytes: Bytes,
    pub digest: Digest,
}

impl StoredManifest {
    /// Writes `manifest` with OCI's media type, whichever it was read with.
    pub fn of(manifest: Manifest) -> Self {
        let manifest = Manifest { stated_media_type: None, ..manifest };
        let bytes = Bytes::from(manifest.to_json());
        Self { manifest, digest: Digest::of(&bytes), bytes }
    }

    pub fn descriptor(&self) -> Descriptor {
        let mut descriptor =
            Descriptor::new(self.manifest.media_type(), self.digest, self.bytes.len() as u64);
        descriptor.artifact_type.clone_from(&self.manifest.artifact_type);
        descriptor
    }
}

impl dyn Fetch + '_ {
    pub async fn manifest(
        &self,
        repository: &Repository,
        digest: Digest,
    ) -> Result<StoredManifest> {
        let read = async {
            let bytes = self.open_manifest(repository, digest).await?;
            stream::confirm(Digest::of(&bytes), digest)?;
            Ok(StoredManifest { manifest: Manifest::parse(&bytes)?, bytes, digest })
        };
        read.await.map_err(placed(self, repository))
    }

    /// A blob's bytes, which end in an error before their last chunk if they are wrong.
    pub async fn blob(
        &self,
        repository: &Repository,
        digest: Digest,
        size: u64,
    ) -> Result<ByteStream> {
        let bytes = self.open_blob(repository, digest).await.map_err(placed(self, repository))?;
        Ok(stream::verified(bytes, digest, size).map_err(placed(self, repository)).boxed())
    }

    /// A whole layer in memory.
    pub async fn read(
        &self,
        repository: &Repository,
        layer: &Descriptor,
        limit: Limit,
    ) -> Result<Bytes> {
        self.read_file(repository, &layer.file(), limit).await
    }

    /// A whole file in memory.
    pub async fn read_file(
        &self,
        repository: &Repository,
        file: &File,
        limit: Limit,
    ) -> Result<Bytes> {
        limit.check(file.size).map_err(|problem| problem.about(&file.name))?;
        stream::collect(self.blob(repository, file.digest, file.size).await?, limit).await
    }

    /// Reads a blob only to check it.
    pub async fn verify_blob(
        &self,
        repository: &Repository,
        digest: Digest,
        size: u64,
    ) -> Result<()> {
        self.blob(repository, digest, size).await?.try_for_each(async |_| Ok(())).await
    }
}

/// Says where something was corrupt, missing or unreadable. Network failures name their own URL.
fn placed(store: &dyn Fetch, repository: &Repository) -> impl Fn(Problem) -> Problem + use<> {
    let (name, repository) = (store.to_string(), repository.clone());
    move |problem| {
        let here = |problem: Problem| problem.about(&repository).about(&name);
        match problem.class {
            Class::Corrupt | Class::Missing => here(problem),
            Class::File | Class::Machine if problem.file.is_none() => here(problem),
            _ => problem,
        }
    }
}

/// The failure of a store that lacks what its own index names.
pub fn absent(what: impl fmt::Display) -> Problem {
    Problem::missing(format!("{what} is missing"))
        .fix("make this copy again from its source; for a registry, run `push --repair`")
}
