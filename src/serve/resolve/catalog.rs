//! One or more snapshots as a single registry. The first that has an address owns it.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::arrival::Served;
use super::fallback::Fallback;
use crate::entry::devfile::Listing;
use crate::entry::{Entry, devfile};
use crate::error::Result;
use crate::model::{Address, Digest, Element, Hostname, Kind};
use crate::store::Snapshot;

pub struct Catalog {
    snapshots: Vec<Arc<Snapshot>>,
    /// The same snapshots, with their entries that are still arriving.
    sources: Vec<Arc<Served>>,
    view: View,
    /// The origins that are pulled through, which are answered for whatever the sources have.
    pub pulled: Arc<[Hostname]>,
    /// Differs whenever anything that is found here does.
    pub id: Digest,
}

/// What a catalog gives for an entry that is still arriving.
#[derive(Clone, Copy, Debug)]
pub(super) enum View {
    /// Its earlier version, without what has been dropped since.
    Fallback,
    /// Its earlier version, whole.
    Earlier,
    /// What the index says now.
    Current,
}

/// An element, with the snapshot that it must be read from.
#[derive(Clone)]
pub struct Found {
    pub snapshot: Arc<Snapshot>,
    position: usize,
    fallback: Option<Arc<Fallback>>,
    view: View,
}

impl Found {
    pub fn element(&self) -> &Element {
        match (&self.fallback, self.view) {
            (Some(fallback), View::Fallback) => &fallback.element,
            (Some(fallback), View::Earlier) => &fallback.earlier,
            (None, _) | (_, View::Current) => &self.snapshot.index.elements()[self.position],
        }
    }

    /// The key for whatever is cached of this entry. The element's digest is not enough, since a
    /// fallback may lack some of the versions under that digest.
    pub fn cache_key(&self) -> Digest {
        self.fallback().map_or_else(|| Entry::cache_key(self.element()), |held| held.cache_key)
    }

    pub(super) fn fallback(&self) -> Option<&Fallback> {
        self.fallback.as_deref().filter(|_| matches!(self.view, View::Fallback))
    }
}

impl Catalog {
    pub fn new(snapshots: Vec<Arc<Snapshot>>) -> Self {
        Self::of(
            snapshots.into_iter().map(Served::complete).map(Arc::new).collect(),
            Arc::default(),
            0,
        )
    }

    /// `generation` tells catalogs of the same indexes apart.
    pub(super) fn of(sources: Vec<Arc<Served>>, pulled: Arc<[Hostname]>, generation: u64) -> Self {
        let snapshots: Vec<_> = sources.iter().map(|source| source.snapshot.clone()).collect();
        let heads: String = snapshots.iter().map(|each| each.head.digest.hex()).collect();
        let id = Digest::of(format!("{heads} {generation}"));
        Self { snapshots, sources, view: View::Fallback, pulled, id }
    }

    pub(super) fn viewed(&self, view: View) -> Arc<Self> {
        let id = Digest::of(format!("{} {view:?}", self.id));
        Arc::new(Self {
            snapshots: self.snapshots.clone(),
            sources: self.sources.clone(),
            view,
            pulled: self.pulled.clone(),
            id,
        })
    }

    /// How many entries the indexes name that have not been seen whole in their stores yet.
    pub fn arriving(&self) -> usize {
        self.sources.iter().map(|source| source.arriving.len()).sum()
    }

    /// The addresses of the entries that [`Self::arriving`] counts.
    pub fn arriving_addresses(&self) -> impl Iterator<Item = &Address> {
        self.sources.iter().flat_map(|source| source.arriving.keys())
    }

    /// Whether a source has providers or modules of its own in `namespace`. With a `host`, only the
    /// sources that have it as their `hostname` count.
    pub fn owns_namespace(&self, namespace: &str, host: Option<&Hostname>) -> bool {
        let start = format!("{namespace}/");
        let has_own = |elements: &[Element], kind: Kind| {
            let first = elements.partition_point(|it| {
                (it.address.kind, it.address.name()) < (kind, start.as_str())
            });
            (elements.iter().skip(first).map(|element| &element.address))
                .take_while(|address| address.kind == kind && address.namespace() == namespace)
                .any(|address| address.origin.is_none())
        };
        (self.snapshots.iter())
            .filter(|snapshot| host.is_none() || snapshot.hostname.as_ref() == host)
            .map(|snapshot| snapshot.index.elements())
            .any(|elements| has_own(elements, Kind::Provider) || has_own(elements, Kind::Module))
    }

    fn at(&self, source: &Served, position: usize) -> Found {
        let address = &source.snapshot.index.elements()[position].address;
        let fallback = source.arriving.get(address).cloned().flatten();
        Found { snapshot: source.snapshot.clone(), position, fallback, view: self.view }
    }

    fn find_in(&self, source: &Served, address: &Address) -> Option<Found> {
        Some(self.at(source, source.snapshot.index.position(address)?))
    }

    pub fn snapshots(&self) -> &[Arc<Snapshot>] {
        &self.snapshots
    }

    pub fn find(&self, address: &Address) -> Option<Found> {
        self.sources.iter().find_map(|source| self.find_in(source, address))
    }

    /// The entry at this address in each source that has one.
    pub fn find_each(&self, address: &Address) -> Vec<Found> {
        self.sources.iter().filter_map(|source| self.find_in(source, address)).collect()
    }

    /// For an address with an origin. A tree's own entries stand for its `hostname`, or else for
    /// `host`.
    pub fn find_at_origin(&self, address: &Address, host: Option<&Hostname>) -> Option<Found> {
        self.sources.iter().find_map(|source| {
            let is_own = source.snapshot.hostname.as_ref().or(host) == address.origin.as_ref();
            let own = || self.find_in(source, &address.with_origin(None)).filter(|_| is_own);
            self.find_in(source, address).or_else(own)
        })
    }

    /// The first of `addresses` that is here.
    pub fn find_first(&self, addresses: impl IntoIterator<Item = Address>) -> Option<Found> {
        addresses.into_iter().find_map(|address| self.find(&address))
    }

    /// The stacks or samples with their listings, in the order of a devfile index. One that is
    /// new and still arriving is left out, since reading its icon would fail the whole list.
    pub fn listings(&self, kinds: &[Kind]) -> Result<Vec<(Found, Listing)>> {
        let readable = self.sources.iter().flat_map(|source| {
            let addresses = source.snapshot.index.elements().iter().map(|element| &element.address);
            addresses.filter(|address| !matches!(source.arriving.get(address), Some(None)))
        });
        let addresses: BTreeSet<&Address> =
            readable.filter(|address| kinds.contains(&address.kind)).collect();
        let found = addresses.into_iter().filter_map(|address| self.find(address));
        let read = |found: Found| Listing::of(found.element()).map(|listing| (found, listing));
        let mut listings: Vec<(Found, Listing)> = found.map(read).collect::<Result<_>>()?;
        devfile::index::sort(&mut listings);
        Ok(listings)
    }

    /// Every entry once, sorted by address.
    pub fn all(&self) -> Vec<Found> {
        let found = self.sources.iter().flat_map(|source| {
            (0..source.snapshot.index.elements().len()).map(|position| self.at(source, position))
        });
        let mut all: Vec<Found> = found.collect();
        all.sort_by(|a, b| a.element().address.cmp(&b.element().address));
        all.dedup_by(|later, first| later.element().address == first.element().address);
        all
    }

    /// The `hostname` settings.
    pub fn hostnames(&self) -> BTreeSet<&Hostname> {
        self.snapshots.iter().filter_map(|snapshot| snapshot.hostname.as_ref()).collect()
    }
}
