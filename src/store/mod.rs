//! The places that hold artifacts, behind one interface.

pub mod artifact;
pub mod bundle;
mod destination;
pub mod layout;
#[cfg(test)]
pub mod memory;
mod overlay;
mod referrers;
pub mod registry;
pub mod sink;
mod snapshot;
pub mod tagged;

use std::fmt;

use async_trait::async_trait;
use bytes::Bytes;

use crate::error::limits::{self, Limit};
use crate::error::{Class, Problem, Result};
use crate::model::Digest;
use crate::oci::{Descriptor, Manifest, Repository, Tag};
use crate::system::stream::{self, ByteStream};
pub use destination::Destination;
pub use overlay::Overlay;
pub use referrers::Referrers;
pub use snapshot::{Snapshot, unpublished};

/// How many requests one command keeps in flight.
pub const CONCURRENCY: usize = 8;

/// A build folder, a bundle, a registry or a packed tree. Displays as the user named it.
///
/// The `open_` methods give unchecked bytes. Callers use those of `dyn Store`, which verify.
#[async_trait]
pub trait Store: fmt::Display + Send + Sync {
    /// The digest of the index's manifest now, or `None` if nothing is published.
    async fn head(&self) -> Result<Option<Digest>>;

    async fn open_blob(&self, repository: &Repository, digest: Digest) -> Result<ByteStream>;

    /// A blob's bytes from the start of `range`, which is not empty. They may go on past its end.
    async fn open_range(
        &self,
        repository: &Repository,
        digest: Digest,
        range: std::ops::Range<u64>,
    ) -> Result<ByteStream> {
        Ok(stream::within(self.open_blob(repository, digest).await?, range))
    }

    /// Only registries keep manifests apart from blobs.
    async fn open_manifest(&self, repository: &Repository, digest: Digest) -> Result<Bytes> {
        stream::collect(self.open_blob(repository, digest).await?, limits::SMALL_FILE).await
    }

    /// Whether `tag` is on this manifest. A packed tree has no tags that could be wrong.
    async fn has_tag(&self, _: &Repository, _: &Tag, _: Digest) -> Result<bool> {
        Ok(true)
    }

    /// The manifest under a tag that has a [`Tag::subject`], in the index's repository.
    async fn referrer_tag(&self, _: &Tag) -> Result<Option<Digest>> {
        Ok(None)
    }

    /// What a referrers API lists for an index. [`Referrers::read`] finds all of them.
    async fn listed_referrers(&self, _: Digest) -> Result<Vec<Digest>> {
        Ok(Vec::new())
    }

    /// Whether this is a bundle that leaves out what its destination has.
    fn is_delta(&self) -> bool {
        false
    }

    /// The bundle that this is, if it is one.
    fn as_bundle(&self) -> Option<&bundle::Bundle> {
        None
    }

    /// The registry that this is, if it is one.
    fn as_registry(&self) -> Option<&registry::Registry> {
        None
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
    pub fn of(manifest: Manifest) -> Self {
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

impl dyn Store + '_ {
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
        use futures_util::{StreamExt, TryStreamExt};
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
        limit.check(layer.size).map_err(|problem| problem.about(layer.title()))?;
        stream::collect(self.blob(repository, layer.digest, layer.size).await?, limit).await
    }
}

/// Says where something was corrupt, missing or unreadable. Network failures name their own URL.
fn placed(store: &dyn Store, repository: &Repository) -> impl Fn(Problem) -> Problem + use<> {
    let (name, repository, is_registry) =
        (store.to_string(), repository.clone(), store.as_registry().is_some());
    move |failure| {
        let here = |problem: Problem| problem.about(&repository).about(&name);
        match failure.class {
            // A push takes the registry's word that it has a blob.
            Class::Corrupt if is_registry => {
                here(failure).fix("remove it from the registry's storage, then run `push --repair`")
            }
            Class::Corrupt | Class::Missing => here(failure),
            Class::File | Class::Machine if failure.file.is_none() => here(failure),
            _ => failure,
        }
    }
}

/// The failure of a store that lacks what its own index names.
pub fn absent(what: impl fmt::Display) -> Problem {
    Problem::missing(format!("{what} is missing"))
        .fix("make this copy again from its source; for a registry, run `push --repair`")
}
