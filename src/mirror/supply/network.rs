//! Providers from a URL: a resolver, which has their signatures, or any other network mirror.

use std::fmt;

use url::Url;

use super::archives::{Archive, Place};
use super::{Releases, Supplier, no_provider};
use crate::error::{Code, Problem, Result};
use crate::mirror::{Job, wait};
use crate::model::{Address, Hostname, Platform, Version, VersionList};
use crate::net;
use crate::upstream::origin::{Origins, Remote};
use crate::upstream::package::Offer;

/// A resolver is also recognized by the URL of its network mirror, so that no signature is lost.
pub(super) fn connect<'a>(origins: &'a Origins, url: &Url) -> Result<Box<dyn Supplier + 'a>> {
    let text = url.as_str().trim_end_matches('/');
    let top = wait(origins.at(text.strip_suffix("/v1/mirror").unwrap_or(text)))?;
    let name = net::shown(url);
    Ok(match wait(top.is_resolver())? {
        true => Box::new(Resolver { name, top }),
        false => Box::new(NetworkMirror { name, top: wait(origins.at(text))? }),
    })
}

fn origin(address: &Address) -> Result<&Hostname> {
    address.origin.as_ref().ok_or_else(|| {
        Problem::error(Code::BadName, "the address names no registry").fix("put a hostname first")
    })
}

struct NetworkMirror<'a> {
    name: String,
    top: Remote<'a>,
}

impl fmt::Display for NetworkMirror<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

impl Supplier for NetworkMirror<'_> {
    fn open<'a>(
        &'a self,
        job: &'a Job<'a>,
        address: &'a Address,
    ) -> Result<Box<dyn Releases + 'a>> {
        let remote = self.top.below(&format!("{}/{}", origin(address)?, address.name()))?;
        Ok(Box::new(AtMirror { job, supplier: &self.name, address, remote }))
    }
}

struct AtMirror<'a> {
    job: &'a Job<'a>,
    supplier: &'a str,
    address: &'a Address,
    remote: Remote<'a>,
}

impl Releases for AtMirror<'_> {
    fn versions(&self) -> Result<VersionList> {
        wait(self.remote.mirrored_versions())?
            .ok_or_else(|| no_provider(&self.supplier, self.address))
    }

    fn offer(&self, version: &Version, platform: &Platform) -> Result<Option<Offer>> {
        let Some((url, hashes)) = wait(self.remote.mirrored_archive(version, platform))? else {
            return Ok(None);
        };
        let archive = Archive { place: Place::Url(url), hashes };
        archive.offer(self.job, self.address, version, platform).map(Some)
    }
}

struct Resolver<'a> {
    name: String,
    top: Remote<'a>,
}

impl fmt::Display for Resolver<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

impl Supplier for Resolver<'_> {
    fn open<'a>(&'a self, _: &'a Job<'a>, address: &'a Address) -> Result<Box<dyn Releases + 'a>> {
        let path = format!("v1/origins/{}/providers/{}", origin(address)?, address.name());
        Ok(Box::new(AtResolver { supplier: &self.name, address, remote: self.top.below(&path)? }))
    }
}

struct AtResolver<'a> {
    supplier: &'a str,
    address: &'a Address,
    remote: Remote<'a>,
}

impl Releases for AtResolver<'_> {
    fn versions(&self) -> Result<VersionList> {
        wait(self.remote.versions())?.ok_or_else(|| no_provider(&self.supplier, self.address))
    }

    fn offer(&self, version: &Version, platform: &Platform) -> Result<Option<Offer>> {
        let Some(download) = wait(self.remote.package(version, platform))? else { return Ok(None) };
        let offer = Offer::from(download);
        let checksums = offer.checksums.filter(|files| !files.keys.is_empty());
        Ok(Some(Offer { checksums, ..offer }))
    }
}
