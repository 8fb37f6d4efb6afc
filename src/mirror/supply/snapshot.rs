//! Providers from another tree, build folder, bundle or registry, with their signatures and keys.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use super::{Releases, Supplier, no_provider};
use crate::entry::Entry;
use crate::entry::provider::metadata::Provider;
use crate::error::{Code, Problem, Result};
use crate::mirror::{Job, wait};
use crate::model::text::count;
use crate::model::{Address, Element, Kind, Platform, Version, VersionList};
use crate::oci::Repository;
use crate::store::{Fetch, Snapshot};
use crate::upstream::package::{Offer, StoredProvider};

pub(super) struct Published<'a>(pub &'a Snapshot);

impl Published<'_> {
    /// The source's own entries stand for its hostname, if it has one.
    fn element(&self, address: &Address) -> Option<&Element> {
        let Snapshot { index, hostname, .. } = self.0;
        let own = || index.get(&address.with_origin(None)).filter(|_| address.origin == *hostname);
        index.get(address).or_else(own)
    }
}

impl fmt::Display for Published<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.store.fmt(f)
    }
}

impl Supplier for Published<'_> {
    fn providers(&self, job: &Job<'_>) -> Result<Vec<Address>> {
        let (mut providers, mut others): (Vec<Address>, usize) = Default::default();
        for Element { address, .. } in self.0.index.elements() {
            match address.kind {
                Kind::Provider => providers
                    .push(address.with_origin(address.origin.clone().or(self.0.hostname.clone()))),
                _ => others += 1,
            }
        }
        if others > 0 {
            let message = format!(
                "--from takes only providers, and leaves out {} of {self}",
                count(others, "other item")
            );
            job.report([Problem::warning(Code::NotFollowed, message)
                .fix("mirror those from their origins, or give `serve` both sources")]);
        }
        providers.sort();
        providers.dedup();
        Ok(providers)
    }

    fn open<'a>(&'a self, _: &'a Job<'a>, address: &'a Address) -> Result<Box<dyn Releases + 'a>> {
        let element = self.element(address).ok_or_else(|| no_provider(self, address))?;
        let Entry { repository, details, .. } = wait(Entry::load(&*self.0.store, element))?;
        let provider =
            (details as Box<dyn Any>).downcast().map_err(|_| no_provider(self, address))?;
        Ok(Box::new(InSource { store: self.0.store.clone(), repository, provider }))
    }
}

struct InSource {
    store: Arc<dyn Fetch>,
    repository: Repository,
    provider: Box<Provider>,
}

impl Releases for InSource {
    fn versions(&self) -> Result<VersionList> {
        Ok(VersionList::of(self.provider.versions.iter().map(|each| each.version.to_string())))
    }

    fn platforms(&self, version: &Version) -> Result<Vec<Platform>> {
        let targets = self.provider.find(version).into_iter().flat_map(|each| &each.targets);
        Ok(targets.map(|target| target.platform.clone()).collect())
    }

    fn offer(&self, version: &Version, platform: &Platform) -> Result<Option<Offer>> {
        let Self { store, repository, provider } = self;
        StoredProvider { store, repository, provider }.offer(version, platform)
    }
}
