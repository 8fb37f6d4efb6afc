//! Shows a store as one index describes it.

use std::sync::Arc;

use bytes::Bytes;

use super::bundle::Bundle;
use super::registry::Registry;
use super::{Fetch, Referrers, Store, StoredManifest};
use crate::error::{Class, Code, Problem, Result, limits};
use crate::model::{Digest, Hostname, Index};
use crate::oci::media::{self, annotation, title};
use crate::oci::{Descriptor, Repository};
use crate::system::disk;

/// The store that a snapshot was opened from, for the few commands that treat these differently.
#[derive(Clone)]
pub enum Location {
    Registry(Registry),
    Bundle(Arc<Bundle>),
    /// A tree that was packed on the way. It has no tags to check.
    Tree(Arc<dyn Store>),
    /// A build folder, or any other store that needs no special treatment.
    Other(Arc<dyn Store>),
}

impl Location {
    pub fn store(&self) -> Arc<dyn Store> {
        match self {
            Self::Registry(registry) => Arc::new(registry.clone()),
            Self::Bundle(bundle) => bundle.clone(),
            Self::Tree(store) | Self::Other(store) => store.clone(),
        }
    }

    pub fn registry(&self) -> Option<&Registry> {
        if let Self::Registry(registry) = self { Some(registry) } else { None }
    }

    /// Whether this is a bundle that leaves out what its destination has.
    pub fn is_delta(&self) -> bool {
        matches!(self, Self::Bundle(bundle) if bundle.is_delta())
    }
}

/// All that is read through a snapshot goes by digest, so a later push cannot change it.
pub struct Snapshot {
    pub location: Location,
    /// Where content is read from: the location itself, or a wrapper around it.
    pub store: Arc<dyn Fetch>,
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
    pub async fn open(location: Location) -> Result<Self> {
        let store = location.store();
        let head = store.head().await?.ok_or_else(|| unpublished(&*store))?;
        Self::at(location, head).await
    }

    pub async fn at(location: Location, head: Digest) -> Result<Self> {
        let store: Arc<dyn Fetch> = location.store();
        let head = store.manifest(&Repository::index(), head).await?;
        let corrupt = |problem: Problem| problem.about(&store).with_class(Class::Corrupt);
        let layer = index_layer(&head).map_err(corrupt)?;
        let json = store.read(&Repository::index(), layer, limits::INDEX).await?;
        let index = disk::blocking(move || Index::parse(&json)).await.map_err(corrupt)?;
        Self::new(location, head, index)
    }

    /// `index` is what the layer of `head` holds.
    pub fn new(location: Location, head: StoredManifest, index: Index) -> Result<Self> {
        let hostname = head.manifest.annotations.get(annotation::HOSTNAME);
        let hostname = hostname.map(|name| name.parse()).transpose()?;
        Ok(Self {
            store: location.store(),
            location,
            head,
            index,
            hostname,
            referrers: Referrers::default(),
        })
    }

    /// The bytes of `index.json`.
    pub async fn index_json(&self) -> Result<Bytes> {
        self.store.read(&Repository::index(), index_layer(&self.head)?, limits::INDEX).await
    }
}

pub fn unpublished(store: &dyn Fetch) -> Problem {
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
