//! A registry in memory, for tests. It is as strict as the strictest real ones: it refuses a
//! manifest whose parts it lacks, and forgets a manifest as soon as no tag or index holds it.
//! Each client can have its own seeded delays, so that a search can interleave their requests.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use async_trait::async_trait;
use bytes::Bytes;
use futures_util::StreamExt;
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use super::push::{Blob, BlobReader, Phase, Push, TaggedManifest};
use super::registry::Shape;
use super::{Destination, Fetch, absent};
use crate::error::{Result, limits};
use crate::model::Digest;
use crate::oci::{Manifest, Repository, Tag};
use crate::store::Tags;
use crate::store::push::WriteMode;
use crate::system::stream::{self, ByteStream};

/// The index that a write of the index's tag replaced, and the one that it published.
type Publication = (Option<Digest>, Digest);

#[derive(Default)]
pub struct Memory {
    shape: Shape,
    repositories: Arc<Mutex<BTreeMap<String, Content>>>,
    /// The dice, and the most milliseconds that a request or an answer is on its way.
    latency: Option<(Mutex<StdRng>, u64)>,
    history: Arc<Mutex<Vec<Publication>>>,
    /// Every tag that this client has written, with its repository.
    written: Mutex<Vec<String>>,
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

    /// Another client of the same registry. Most of its delays are short, and a few are long.
    pub fn client(&self, seed: u64, longest: Duration) -> Self {
        Self {
            shape: self.shape,
            repositories: self.repositories.clone(),
            latency: Some((Mutex::new(StdRng::seed_from_u64(seed)), longest.as_millis() as u64)),
            history: self.history.clone(),
            written: Mutex::default(),
        }
    }

    pub fn history(&self) -> Vec<Publication> {
        self.history.lock().unwrap().clone()
    }

    pub fn written(&self) -> Vec<String> {
        self.written.lock().unwrap().clone()
    }

    async fn travel(&self) {
        if let Some((dice, longest)) = &self.latency {
            let share = dice.lock().unwrap().gen_range(0.0..1.0f64).powi(6);
            tokio::time::sleep(Duration::from_millis((share * *longest as f64) as u64)).await;
        }
    }

    /// One request, which takes effect at one moment between its start and its answer.
    async fn with<T>(&self, name: &str, using: impl FnOnce(&mut Content) -> T) -> T {
        self.travel().await;
        let answer = using(self.lock().entry(name.to_owned()).or_default());
        self.travel().await;
        answer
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
impl Tags for Memory {
    async fn resolve(&self, repository: &Repository, tag: &Tag) -> Result<Option<Digest>> {
        self.resolve_raw(&self.name(repository), &self.shape.tag(repository, tag)).await
    }
}

#[async_trait]
impl Fetch for Memory {
    async fn open_blob(&self, repository: &Repository, digest: Digest) -> Result<ByteStream> {
        let bytes =
            self.with(&self.name(repository), |content| content.blobs.get(&digest).cloned()).await;
        Ok(futures_util::stream::iter([Ok(bytes.ok_or_else(|| absent(digest))?)]).boxed())
    }

    async fn open_manifest(&self, repository: &Repository, digest: Digest) -> Result<Bytes> {
        let bytes = self
            .with(&self.name(repository), |content| content.manifests.get(&digest).cloned())
            .await;
        bytes.ok_or_else(|| absent(digest))
    }
}

#[async_trait]
impl Push for Memory {
    async fn put_blob(&self, blob: &Blob, reader: &BlobReader<'_>) -> Result<bool> {
        let bytes = stream::collect(reader.open().await?, limits::ARCHIVE).await?;
        let name = self.name(&blob.repository);
        Ok(self.with(&name, |content| content.blobs.insert(blob.digest, bytes).is_none()).await)
    }

    async fn lacks(&self, blob: &Blob) -> Result<bool> {
        let name = self.name(&blob.repository);
        Ok(self.with(&name, |content| !content.blobs.contains_key(&blob.digest)).await)
    }

    async fn put_manifest(&self, tagged: &TaggedManifest, _: WriteMode) -> Result<()> {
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
            let before =
                content.tags.insert(self.shape.tag(&tagged.repository, &tagged.tag), digest);
            if tagged.phase == Phase::Index {
                self.history.lock().unwrap().push((before, digest));
            }
            self.written.lock().unwrap().push(format!("{}:{}", tagged.repository, tagged.tag));
            content.forget_untagged();
            Ok(())
        })
        .await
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

    async fn resolve_raw(&self, name: &str, tag: &str) -> Result<Option<Digest>> {
        Ok(self.with(name, |content| content.tags.get(tag).copied()).await)
    }

    async fn tagged_manifest(&self, repository: &Repository, tag: &Tag) -> Result<Option<Bytes>> {
        let (name, tag) = (&self.name(repository), &self.shape().tag(repository, tag));
        Ok(self.with(name, |content| content.manifests.get(content.tags.get(tag)?).cloned()).await)
    }

    async fn raw_tags(&self, name: &str) -> Result<BTreeSet<String>> {
        Ok(self.with(name, |content| content.tags.keys().cloned().collect()).await)
    }

    async fn delete(&self, name: &str, _: &str, digest: Digest) -> Result<()> {
        self.with(name, |content| {
            content.tags.retain(|_, tagged| *tagged != digest);
            content.forget_untagged();
        })
        .await;
        Ok(())
    }
}

impl fmt::Display for Memory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("memory")
    }
}
