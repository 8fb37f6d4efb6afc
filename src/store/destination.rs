//! Describes what a push and a prune need of a registry, beyond reading and writing.

use std::collections::BTreeSet;

use async_trait::async_trait;
use bytes::Bytes;

use super::registry::Shape;
use super::{Push, Store};
use crate::error::Result;
use crate::model::Digest;
use crate::oci::{Repository, Tag};

/// A registry that a tree is published to. Tests put one in memory in its place.
///
/// A prune meets tags that Linkspan did not write, so it works with the registry's own names, which
/// have the prefix and the [`Shape`] applied. Those are the `name` and `raw_tag` arguments.
#[async_trait]
pub trait Destination: Store + Push {
    fn shape(&self) -> Shape;

    /// The registry's own name for a repository.
    fn name(&self, repository: &Repository) -> String;

    /// Fails if the registry or its clients would refuse this repository's name.
    fn check_name(&self, repository: &Repository) -> Result<()>;

    /// The manifest that a tag is on now, in one request.
    async fn tagged_manifest(&self, repository: &Repository, tag: &Tag) -> Result<Option<Bytes>>;

    /// Every tag of a repository. Empty if it does not exist.
    async fn raw_tags(&self, name: &str) -> Result<BTreeSet<String>>;

    async fn resolve_raw(&self, name: &str, raw_tag: &str) -> Result<Option<Digest>>;

    /// Deletes the manifest that a tag is on, which may take all of that manifest's tags.
    async fn delete(&self, name: &str, raw_tag: &str, digest: Digest) -> Result<()>;
}
