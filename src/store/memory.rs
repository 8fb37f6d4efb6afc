//! A registry in memory, for tests. It is as strict as the strictest real ones: it refuses a
//! manifest whose parts it lacks, and forgets a manifest as soon as no tag or index holds it.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::sync::{Mutex, MutexGuard};

use async_trait::async_trait;
use bytes::Bytes;
use futures_util::StreamExt;

use super::registry::Shape;
use super::sink::{Blob, BlobReader, Sink, TaggedManifest};
use super::{Destination, Store, absent};
use crate::error::{Failure, Result, limits};
use crate::model::Digest;
use crate::oci::{Manifest, Repository, Tag};
use crate::system::stream::{self, ByteStream};

#[derive(Default)]
pub struct Memory {
    shape: Shape,
    repositories: Mutex<BTreeMap<String, Content>>,
}

#[derive(Default)]
struct Content {
    blobs: BTreeMap<Digest, Bytes>,
    manifests: BTreeMap<Digest, Bytes>,
    tags: BTreeMap<String, Digest>,
}

impl Content {
    fn forget_untagged(&mut self) {
        let mut held: BTreeSet<Digest> = self.tags.values().copied().collect();
        for digest in held.clone() {
            let children = Manifest::parse(&self.manifests[&digest]).unwrap().manifests;
            held.extend(children.iter().map(|child| child.digest));
        }
        self.manifests.retain(|digest, _| held.contains(digest));
    }
}

impl Memory {
    pub fn new(shape: Shape) -> Self {
        Self { shape, ..Self::default() }
    }

    fn lock(&self) -> MutexGuard<'_, BTreeMap<String, Content>> {
        self.repositories.lock().unwrap()
    }

    fn with<T>(&self, name: &str, using: impl FnOnce(&mut Content) -> T) -> T {
        using(self.lock().entry(name.to_owned()).or_default())
    }

    /// Deletes every blob that no manifest names.
    pub fn collect_garbage(&self) {
        for content in self.lock().values_mut() {
            let manifests: Vec<Manifest> =
                content.manifests.values().map(|bytes| Manifest::parse(bytes).unwrap()).collect();
            let named: BTreeSet<Digest> =
                manifests.iter().flat_map(Manifest::blobs).map(|blob| blob.digest).collect();
            content.blobs.retain(|digest, _| named.contains(digest));
        }
    }
}

#[async_trait]
impl Store for Memory {
    async fn head(&self) -> Result<Option<Digest>, Failure> {
        let index = Repository::index();
        self.resolve(&self.name(&index), &self.shape.tag(&index, &Tag::latest())).await
    }

    async fn open_blob(
        &self,
        repository: &Repository,
        digest: Digest,
    ) -> Result<ByteStream, Failure> {
        let bytes =
            self.with(&self.name(repository), |content| content.blobs.get(&digest).cloned());
        Ok(futures_util::stream::iter([Ok(bytes.ok_or_else(|| absent(digest))?)]).boxed())
    }

    async fn open_manifest(
        &self,
        repository: &Repository,
        digest: Digest,
    ) -> Result<Bytes, Failure> {
        let bytes =
            self.with(&self.name(repository), |content| content.manifests.get(&digest).cloned());
        bytes.ok_or_else(|| absent(digest))
    }

    async fn has_tag(
        &self,
        repository: &Repository,
        tag: &Tag,
        digest: Digest,
    ) -> Result<bool, Failure> {
        Ok(self.resolve(&self.name(repository), &self.shape.tag(repository, tag)).await?
            == Some(digest))
    }
}

#[async_trait]
impl Sink for Memory {
    async fn put_blob(&self, blob: &Blob, reader: &BlobReader<'_>) -> Result<bool, Failure> {
        let bytes = stream::collect(reader.open().await?, limits::ARCHIVE).await?;
        let name = self.name(&blob.repository);
        Ok(self.with(&name, |content| content.blobs.insert(blob.digest, bytes).is_none()))
    }

    async fn put_manifest(&self, tagged: &TaggedManifest, _: bool) -> Result<(), Failure> {
        let (manifest, digest) = (Manifest::parse(&tagged.bytes)?, tagged.descriptor.digest);
        self.with(&self.name(&tagged.repository), |content| {
            let lacking = manifest.blobs().find(|blob| !content.blobs.contains_key(&blob.digest));
            let orphan = manifest
                .manifests
                .iter()
                .find(|child| !content.manifests.contains_key(&child.digest));
            if let Some(part) = lacking.or(orphan) {
                return Err(absent(part.digest));
            }
            content.manifests.insert(digest, tagged.bytes.clone());
            content.tags.insert(self.shape.tag(&tagged.repository, &tagged.tag), digest);
            content.forget_untagged();
            Ok(())
        })
    }
}

#[async_trait]
impl Destination for Memory {
    fn shape(&self) -> Shape {
        self.shape
    }

    fn name(&self, repository: &Repository) -> String {
        self.shape.name("tofu", repository)
    }

    fn check_name(&self, _: &Repository) -> Result<()> {
        Ok(())
    }

    async fn resolve(&self, name: &str, tag: &str) -> Result<Option<Digest>, Failure> {
        Ok(self.with(name, |content| content.tags.get(tag).copied()))
    }

    async fn tags(&self, name: &str) -> Result<BTreeSet<String>, Failure> {
        Ok(self.with(name, |content| content.tags.keys().cloned().collect()))
    }

    async fn delete(&self, name: &str, _: &str, digest: Digest) -> Result<(), Failure> {
        self.with(name, |content| {
            content.tags.retain(|_, tagged| *tagged != digest);
            content.forget_untagged();
        });
        Ok(())
    }
}

impl fmt::Display for Memory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("memory")
    }
}
