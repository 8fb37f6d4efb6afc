//! Providers and modules from the store of a pull-through cache.

use std::fmt;

use super::{Releases, StoredModule, Supplier};
use crate::error::Result;
use crate::mirror::{Job, wait};
use crate::model::{Address, Kind, Platform, Version, VersionList};
use crate::pull_through::records::{Package, Records};
use crate::upstream::package::{Blob, Offer, StoredProvider};

pub(super) struct Pulled<'a>(pub &'a Records);

impl Pulled<'_> {
    fn addresses(&self, kind: Kind) -> Result<Vec<Address>> {
        Ok(wait(self.0.addresses())?.into_iter().filter(|address| address.kind == kind).collect())
    }
}

impl fmt::Display for Pulled<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Supplier for Pulled<'_> {
    fn providers(&self, _: &Job<'_>) -> Result<Vec<Address>> {
        self.addresses(Kind::Provider)
    }

    fn open<'a>(&'a self, _: &'a Job<'a>, address: &'a Address) -> Result<Box<dyn Releases + 'a>> {
        Ok(Box::new(Stored { records: self.0, address, packages: wait(self.0.packages(address))? }))
    }

    fn modules(&self) -> Result<Vec<Address>> {
        self.addresses(Kind::Module)
    }

    fn module_versions(&self, address: &Address) -> Result<Option<VersionList>> {
        let packages = wait(self.0.packages(address))?;
        Ok((!packages.is_empty()).then(|| versions(&packages)))
    }

    fn module(&self, address: &Address, version: &Version) -> Result<Option<StoredModule>> {
        let package =
            Package { address: address.clone(), version: version.clone(), platform: None };
        let Some(entry) = wait(self.0.read(&package))? else { return Ok(None) };
        let release = entry.details.module().and_then(|module| module.find(version));
        let stored = release.and_then(|release| {
            let file = release.content.carried()?.clone();
            Some(StoredModule {
                digest: file.digest,
                zip: Blob::Stored(self.0.store(), entry.repository.clone(), file),
                subdir: release.subdir.clone(),
                commit: release.commit.clone(),
                h1: release.h1?,
            })
        });
        Ok(Some(stored.ok_or_else(|| package.damaged())?))
    }
}

/// The packages of one provider.
struct Stored<'a> {
    records: &'a Records,
    address: &'a Address,
    packages: Vec<Package>,
}

impl Releases for Stored<'_> {
    fn versions(&self) -> Result<VersionList> {
        Ok(versions(&self.packages))
    }

    fn platforms(&self, version: &Version) -> Result<Vec<Platform>> {
        let packages = self.packages.iter().filter(|package| package.version == *version);
        Ok(packages.filter_map(|package| package.platform.clone()).collect())
    }

    fn offer(&self, version: &Version, platform: &Platform) -> Result<Option<Offer>> {
        let (address, wanted) = (self.address.clone(), Some(platform.clone()));
        let package = Package { address, version: version.clone(), platform: wanted };
        let Some(entry) = wait(self.records.read(&package))? else { return Ok(None) };
        let provider = entry.details.provider().ok_or_else(|| package.damaged())?;
        let release = provider.find(version).ok_or_else(|| package.damaged())?;
        let record = StoredProvider {
            store: &self.records.store(),
            repository: &entry.repository,
            provider,
        };
        // The publisher's list is kept even without a key, as lock files have the hashes of all of it.
        let checksums = Some(record.checksums(release)?);
        Ok(record.offer(version, platform)?.map(|offer| Offer { checksums, ..offer }))
    }
}

fn versions(packages: &[Package]) -> VersionList {
    let mut spellings: Vec<String> = packages.iter().map(|each| each.version.to_string()).collect();
    spellings.dedup();
    VersionList::of(spellings)
}
