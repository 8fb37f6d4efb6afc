//! Tells which manifests the tags of a store are on.

use async_trait::async_trait;

use crate::error::Result;
use crate::model::Digest;
use crate::oci::{Repository, Tag};

#[async_trait]
pub trait Tags: Send + Sync {
    /// The manifest that `tag` is on now, or `None` if there is no such tag.
    async fn resolve(&self, repository: &Repository, tag: &Tag) -> Result<Option<Digest>>;

    /// The manifest of the index that is published now, or `None` if there is none.
    async fn head(&self) -> Result<Option<Digest>> {
        self.resolve(&Repository::index(), &Tag::latest()).await
    }

    /// What a registry's referrers API lists for an index. Other stores keep that list under a tag,
    /// and [`super::Referrers::read`] looks in both places.
    async fn listed_referrers(&self, _index: Digest) -> Result<Vec<Digest>> {
        Ok(Vec::new())
    }
}

/// For stores that have no index, where only the tags tell what there is.
#[async_trait]
pub trait ListTags: Tags {
    /// Empty if there is no such repository.
    async fn tags(&self, repository: &Repository) -> Result<Vec<Tag>>;
}
