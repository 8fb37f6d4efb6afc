//! Providers from the registries that their addresses name.

use std::fmt;

use super::{Releases, Supplier};
use crate::error::{Problem, Result};
use crate::mirror::{Job, supply, wait, withdrawn};
use crate::model::{Address, Platform, Version, VersionList};
use crate::upstream::origin::Remote;
use crate::upstream::package::Offer;

pub(super) struct Registries;

impl fmt::Display for Registries {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the origin")
    }
}

impl Supplier for Registries {
    fn lacks_ours(&self) -> Option<Problem> {
        Some(withdrawn())
    }

    fn open<'a>(
        &'a self,
        job: &'a Job<'a>,
        address: &'a Address,
    ) -> Result<Box<dyn Releases + 'a>> {
        Ok(Box::new(AtOrigin { job, address, remote: job.remote(address, address.name())? }))
    }
}

struct AtOrigin<'a> {
    job: &'a Job<'a>,
    address: &'a Address,
    remote: Remote<'a>,
}

impl Releases for AtOrigin<'_> {
    fn versions(&self) -> Result<VersionList> {
        self.job.version_list(self.address, &self.remote)
    }

    fn offer(&self, version: &Version, platform: &Platform) -> Result<Option<Offer>> {
        let Some(download) = wait(self.remote.package(version, platform))? else { return Ok(None) };
        let is_private = self.remote.is_private() || self.job.downloader.signs_in(&download.url);
        let link = supply::is_lasting(&download.url, is_private).then(|| download.url.clone());
        Ok(Some(Offer { link, ..download.into() }))
    }
}
