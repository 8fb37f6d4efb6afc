//! One or more snapshots as a single registry. The first that has an address owns it.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::error::Result;
use crate::kinds::devfile::{self, Listing};
use crate::model::{Address, Digest, Element, Hostname, Kind};
use crate::store::Snapshot;

pub struct Catalog {
    snapshots: Vec<Arc<Snapshot>>,
    /// Differs whenever any of the indexes does.
    pub id: Digest,
}

/// An element, with the snapshot that it must be read from.
#[derive(Clone)]
pub struct Found {
    pub snapshot: Arc<Snapshot>,
    position: usize,
}

impl Found {
    pub fn element(&self) -> &Element {
        &self.snapshot.index.elements()[self.position]
    }

    fn in_snapshot(snapshot: &Arc<Snapshot>, address: &Address) -> Option<Self> {
        Some(Self { position: snapshot.index.position(address)?, snapshot: snapshot.clone() })
    }
}

impl Catalog {
    pub fn new(snapshots: Vec<Arc<Snapshot>>) -> Self {
        let id =
            Digest::of(snapshots.iter().map(|each| each.head.digest.hex()).collect::<String>());
        Self { snapshots, id }
    }

    pub fn snapshots(&self) -> &[Arc<Snapshot>] {
        &self.snapshots
    }

    pub fn find(&self, address: &Address) -> Option<Found> {
        self.snapshots.iter().find_map(|snapshot| Found::in_snapshot(snapshot, address))
    }

    /// For an address with an origin. A tree's own entries stand for its `hostname`, or else for
    /// `host`.
    pub fn find_at_origin(&self, address: &Address, host: Option<&Hostname>) -> Option<Found> {
        self.snapshots.iter().find_map(|snapshot| {
            let is_own = snapshot.hostname.as_ref().or(host) == address.origin.as_ref();
            let own =
                || Found::in_snapshot(snapshot, &address.with_origin(None)).filter(|_| is_own);
            Found::in_snapshot(snapshot, address).or_else(own)
        })
    }

    /// The first of `addresses` that is here.
    pub fn find_first(&self, addresses: impl IntoIterator<Item = Address>) -> Option<Found> {
        addresses.into_iter().find_map(|address| self.find(&address))
    }

    /// The stacks or samples with their listings, in the order of a devfile index.
    pub fn listings(&self, kinds: &[Kind]) -> Result<Vec<(Found, Listing)>> {
        let elements = self.snapshots.iter().flat_map(|snapshot| snapshot.index.elements());
        let addresses: BTreeSet<&Address> = elements
            .map(|element| &element.address)
            .filter(|address| kinds.contains(&address.kind))
            .collect();
        let found = addresses.into_iter().filter_map(|address| self.find(address));
        let read = |found: Found| Listing::of(found.element()).map(|listing| (found, listing));
        let mut listings: Vec<(Found, Listing)> = found.map(read).collect::<Result<_>>()?;
        devfile::index::sort(&mut listings);
        Ok(listings)
    }

    /// Every entry once, sorted by address.
    pub fn all(&self) -> Vec<Found> {
        let elements = |snapshot: &Arc<Snapshot>| {
            let snapshot = snapshot.clone();
            (0..snapshot.index.elements().len())
                .map(move |position| Found { snapshot: snapshot.clone(), position })
        };
        let mut all: Vec<Found> = self.snapshots.iter().flat_map(elements).collect();
        all.sort_by(|a, b| a.element().address.cmp(&b.element().address));
        all.dedup_by(|later, first| later.element().address == first.element().address);
        all
    }

    /// The `hostname` settings.
    pub fn hostnames(&self) -> BTreeSet<&Hostname> {
        self.snapshots.iter().filter_map(|snapshot| snapshot.hostname.as_ref()).collect()
    }
}
