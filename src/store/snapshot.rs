//! A store as one index shows it.

use std::sync::Arc;

use bytes::Bytes;

use super::{Referrers, Store, StoredManifest};
use crate::error::{Class, Code, Problem, Result, limits};
use crate::model::{Digest, Hostname, Index};
use crate::oci::media::{self, annotation, title};
use crate::oci::{Descriptor, Repository};
use crate::system::disk;

/// All that is read through a snapshot goes by digest, so a later push cannot change it.
pub struct Snapshot {
    pub store: Arc<dyn Store>,
    /// The index's own manifest. Its digest is the one that pins everything.
    pub head: StoredManifest,
    pub index: Index,
    /// The origin that the entries without one stand for.
    pub hostname: Option<Hostname>,
    /// What a copy takes along with the index. Only the commands that copy fill this in.
    pub referrers: Referrers,
}

impl Snapshot {
    /// What the store publishes now.
    pub async fn open(store: Arc<dyn Store>) -> Result<Self> {
        let head = store.head().await?.ok_or_else(|| unpublished(&*store))?;
        Self::at(store, head).await
    }

    pub async fn at(store: Arc<dyn Store>, head: Digest) -> Result<Self> {
        let head = store.manifest(&Repository::index(), head).await?;
        let corrupt = |problem: Problem| problem.about(&store).with_class(Class::Corrupt);
        let layer = index_layer(&head).map_err(corrupt)?;
        let json = store.read(&Repository::index(), layer, limits::INDEX).await?;
        let index = disk::blocking(move || Index::parse(&json)).await.map_err(corrupt)?;
        Self::new(store, head, index)
    }

    /// `index` is what the layer of `head` holds.
    pub fn new(store: Arc<dyn Store>, head: StoredManifest, index: Index) -> Result<Self> {
        let hostname = head.manifest.annotations.get(annotation::HOSTNAME);
        let hostname = hostname.map(|name| name.parse()).transpose()?;
        Ok(Self { store, head, index, hostname, referrers: Referrers::default() })
    }

    /// The bytes of `index.json`.
    pub async fn index_json(&self) -> Result<Bytes> {
        self.store.read(&Repository::index(), index_layer(&self.head)?, limits::INDEX).await
    }
}

pub fn unpublished(store: &dyn Store) -> Problem {
    Problem::missing(format!("{store} holds no Linkspan index"))
        .fix("check the prefix, or fill it with `linkspan push`")
}

fn index_layer(head: &StoredManifest) -> Result<&Descriptor, Problem> {
    match (head.manifest.artifact_type.as_deref(), head.manifest.layer(title::INDEX)) {
        (Some(media::INDEX), Some(layer)) => Ok(layer),
        (Some(other), _) if other.starts_with(media::INDEX_FAMILY) && other != media::INDEX => {
            Err(Problem::error(Code::NewerFormat, format!("the index has a newer format, {other}"))
                .fix("upgrade linkspan"))
        }
        _ => {
            Err(Problem::error(Code::BadIndex, format!("{} is not a Linkspan index", head.digest))
                .fix("check the prefix and the digest"))
        }
    }
}
