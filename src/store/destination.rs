//! What a push and a prune need of a registry.

use std::collections::BTreeSet;

use async_trait::async_trait;
use bytes::Bytes;

use super::Store;
use super::registry::Shape;
use super::sink::{Sink, TaggedManifest};
use crate::error::Result;
use crate::model::Digest;
use crate::oci::Repository;

/// A store whose tags can be listed, moved and deleted.
///
/// A `name` and a `tag` here are the registry's own, with the prefix and the [`Shape`] applied.
#[async_trait]
pub trait Destination: Store + Sink {
    fn shape(&self) -> Shape;

    /// The registry's own name for a repository.
    fn name(&self, repository: &Repository) -> String;

    /// Fails if the registry or its clients would refuse this repository's name.
    fn check_name(&self, repository: &Repository) -> Result<()>;

    /// The digest that a tag has now.
    async fn resolve(&self, name: &str, tag: &str) -> Result<Option<Digest>>;

    /// The manifest that a tag is on now.
    async fn tagged_manifest(&self, name: &str, tag: &str) -> Result<Option<Bytes>>;

    /// Writes a tag with no retry, for a write that must not take effect twice.
    async fn put_manifest_once(&self, tagged: &TaggedManifest) -> Result<()>;

    /// Every tag of a repository; none if it does not exist.
    async fn tags(&self, name: &str) -> Result<BTreeSet<String>>;

    /// Deletes the manifest that `tag` is on, which may take all of that manifest's tags.
    async fn delete(&self, name: &str, tag: &str, digest: Digest) -> Result<()>;
}
