//! Tracks the entries that an index names and a copy may not hold yet.
//!
//! Zot's sync and Harbor's replication bring the index before what it names. So an entry that a new
//! index adds or changes counts as arriving until its new parts have been seen in the store.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::fallback::Fallback;
use crate::entry::Entry;
use crate::error::Result;
use crate::model::{Address, Digest, Element};
use crate::oci::Manifest;
use crate::store::{Fetch, Snapshot, graph};

/// What one source has in service. It holds one index, and at most one more element for each entry.
#[derive(Clone)]
pub struct Served {
    pub snapshot: Arc<Snapshot>,
    /// An entry that is new, or whose versions all are, has no fallback.
    pub arriving: BTreeMap<Address, Option<Arc<Fallback>>>,
}

impl Served {
    pub fn complete(snapshot: Arc<Snapshot>) -> Self {
        Self { snapshot, arriving: BTreeMap::new() }
    }

    /// What is in service once `snapshot` has replaced this one.
    pub fn followed_by(&self, snapshot: Arc<Snapshot>) -> Self {
        let arriving = snapshot.index.elements().iter().filter_map(|element| {
            let earlier = self.last_complete(&element.address);
            let fallback =
                |earlier: &Element| Fallback::new(earlier.clone(), element).map(Arc::new);
            (earlier != Some(element))
                .then(|| (element.address.clone(), earlier.and_then(fallback)))
        });
        Self { arriving: arriving.collect(), snapshot }
    }

    fn last_complete(&self, address: &Address) -> Option<&Element> {
        match self.arriving.get(address) {
            Some(fallback) => fallback.as_ref().map(|fallback| &fallback.earlier),
            None => self.snapshot.index.get(address),
        }
    }

    /// Succeeds if the store has an entry, and each package that its fallback lacks. The packages of
    /// a new entry are not looked at: nothing waits for them, and a registry that syncs on demand
    /// would copy them all.
    pub async fn probe(&self, address: &Address) -> Result<()> {
        let Some(element) = self.snapshot.index.get(address) else { return Ok(()) };
        let store: &dyn Fetch = &*self.snapshot.store;
        let entry = Entry::load(store, element).await?;
        let mut blobs: BTreeSet<Digest> = entry.manifests.values().flat_map(filled_blobs).collect();
        let mut unread: Vec<Digest> = Vec::new();
        if let Some(earlier) = self.last_complete(address) {
            let packages = element.packages.iter();
            let new = packages.filter(|(name, digest)| earlier.packages.get(*name) != Some(digest));
            unread.extend(new.map(|(_, digest)| *digest));
        }
        for digest in unread {
            let top = store.manifest(&entry.repository, digest).await?.manifest;
            for child in graph::descendants(store, &entry.repository, &top, &mut |_| true).await? {
                let child = store.manifest(&entry.repository, child.descriptor.digest).await?;
                blobs.extend(filled_blobs(&child.manifest));
            }
            blobs.extend(filled_blobs(&top));
        }
        for digest in blobs {
            drop(store.open_range(&entry.repository, digest, 0..1).await?);
        }
        Ok(())
    }
}

/// The layers that have a first byte to ask for.
fn filled_blobs(manifest: &Manifest) -> impl Iterator<Item = Digest> {
    manifest.layers.iter().filter(|layer| layer.size > 0).map(|layer| layer.digest)
}
