//! Stores that have no index. What they hold is found by its tag, so writers need not take turns.

mod folder;
mod registry;
mod staged;

use async_trait::async_trait;

use super::Store;
use super::sink::TaggedManifest;
use crate::error::Result;
use crate::model::Digest;
use crate::oci::{Repository, Tag};
pub use folder::TagFolder;
pub use staged::Staged;

#[async_trait]
pub trait TagStore: Store {
    /// The manifest that `tag` is on.
    async fn tagged(&self, repository: &Repository, tag: &Tag) -> Result<Option<Digest>>;

    /// None if there is no such repository.
    async fn tags_in(&self, repository: &Repository) -> Result<Vec<Tag>>;

    /// Writes a manifest's blobs, which are `staged`, and then the manifest under its tag.
    async fn put(&self, tagged: &TaggedManifest, staged: &Staged) -> Result<()>;
}
