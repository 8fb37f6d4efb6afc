//! Providers from another tree, build folder, bundle or registry, with their signatures and keys.

use std::fmt;
use std::sync::Arc;

use super::{Blob, ChecksumFiles, Offer, Releases, Supplier, no_provider};
use crate::entry::metadata::Content;
use crate::entry::provider::metadata::{Provider, ProviderVersion};
use crate::entry::{Details, Entry};
use crate::error::{Code, Problem, Result};
use crate::mirror::{Job, wait};
use crate::model::text::count;
use crate::model::{Address, Element, Kind, Platform, Version, VersionList};
use crate::net::parse_url;
use crate::oci::Repository;
use crate::store::{Fetch, Snapshot};
use crate::upstream::origin;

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
                Kind::Git | Kind::Module | Kind::Sample | Kind::Stack => others += 1,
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
        match details {
            Details::Provider(provider, keys) => {
                Ok(Box::new(InSource { store: self.0.store.clone(), repository, provider, keys }))
            }
            Details::Module(_) | Details::Git(_) | Details::Devfile => {
                Err(no_provider(self, address))
            }
        }
    }
}

pub(super) struct InSource {
    pub store: Arc<dyn Fetch>,
    pub repository: Repository,
    pub provider: Provider,
    pub keys: Vec<String>,
}

impl InSource {
    pub fn checksums(&self, release: &ProviderVersion) -> Result<ChecksumFiles> {
        Ok(ChecksumFiles {
            list: self.blob(&release.shasums)?,
            signature: release.signature.as_ref().map(|each| self.blob(each)).transpose()?,
            keys: self.keys.clone(),
        })
    }

    fn blob(&self, content: &Content) -> Result<Blob> {
        Ok(match content {
            Content::Carried(file) => {
                Blob::Stored(self.store.clone(), self.repository.clone(), file.clone())
            }
            Content::Linked(url) => Blob::Url(parse_url(url)?),
        })
    }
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
        let Some(release) = self.provider.find(version) else { return Ok(None) };
        let Some(target) = release.target(platform) else { return Ok(None) };
        if !origin::is_file_name(&target.filename) {
            let message = format!("{:?} is not the name of a file", target.filename);
            return Err(Problem::error(Code::BadName, message).fix("build the source again"));
        }
        let zip = match target.carried() {
            Some(file) => Content::Carried(file),
            None => Content::Linked(target.url.clone().unwrap_or_default()),
        };
        Ok(Some(Offer {
            platform: platform.clone(),
            protocols: release.protocols.clone(),
            filename: target.filename.clone(),
            digest: target.digest,
            zip: self.blob(&zip)?,
            link: None,
            repacked: None,
            checksums: (!self.keys.is_empty()).then_some(self.checksums(release)?),
        }))
    }
}
