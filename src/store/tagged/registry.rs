//! A prefix of an OCI registry, used by its tags alone.

use async_trait::async_trait;

use super::{Staged, TagStore};
use crate::error::Result;
use crate::model::Digest;
use crate::oci::{Repository, Tag};
use crate::store::registry::Registry;
use crate::store::sink::{Blob, BlobReader, Sink, TaggedManifest};
use crate::store::{Destination, artifact};

#[async_trait]
impl TagStore for Registry {
    async fn tagged(&self, repository: &Repository, tag: &Tag) -> Result<Option<Digest>> {
        self.resolve(&self.name(repository), tag.as_str()).await
    }

    async fn tags_in(&self, repository: &Repository) -> Result<Vec<Tag>> {
        let tags = self.tags(&self.name(repository)).await?;
        Ok(tags.iter().filter_map(|tag| Tag::parse(tag)).collect())
    }

    async fn put(&self, tagged: &TaggedManifest, staged: &Staged) -> Result<()> {
        self.check_name(&tagged.repository)?;
        for &(digest, size) in &tagged.blobs {
            let blob = Blob { repository: tagged.repository.clone(), digest, size, also_in: None };
            self.put_blob(&blob, &BlobReader::of_verified(staged, &blob)).await?;
        }
        // While another replica uploads the same blob, distribution rewrites its link to it in
        // place, and for that moment does not know the blob. This tries again then.
        artifact::put_manifest(tagged, true, staged, self).await.map(drop)
    }
}
