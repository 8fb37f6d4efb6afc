//! A provider's package as any source offers it: a registry, a mirror, a folder or a store.

use std::sync::Arc;

use url::Url;

use super::origin::{self, Download};
use super::{Cached, Downloader};
use crate::entry::metadata::Content;
use crate::entry::provider::metadata::{Provider, ProviderVersion};
use crate::error::{Code, Problem, Result, limits};
use crate::model::{Digest, File, H1, Platform, Version};
use crate::net::parse_url;
use crate::oci::Repository;
use crate::store::Fetch;
use crate::system::{disk, stream};

/// One platform's zip of a provider version.
pub struct Offer {
    pub platform: Platform,
    /// Empty if they are not known.
    pub protocols: Vec<String>,
    pub filename: String,
    pub digest: Digest,
    pub zip: Blob,
    /// A URL that the entry may name. Without one, the tree gets the zip itself.
    pub link: Option<Url>,
    /// The hash of the files, if we made the zip from them.
    pub repacked: Option<H1>,
    /// `None` if the supplier has no signed list, so that we write one.
    pub checksums: Option<ChecksumFiles>,
}

impl From<Download> for Offer {
    fn from(download: Download) -> Self {
        Self {
            checksums: Some(ChecksumFiles::from(&download)),
            platform: download.platform,
            protocols: download.protocols,
            filename: download.filename,
            digest: download.digest,
            zip: Blob::Url(download.url),
            link: None,
            repacked: None,
        }
    }
}

/// The publisher's `SHA256SUMS`, with what it takes to check it.
pub struct ChecksumFiles {
    pub list: Blob,
    pub signature: Option<Blob>,
    /// Armored public keys.
    pub keys: Vec<String>,
}

impl From<&Download> for ChecksumFiles {
    fn from(download: &Download) -> Self {
        Self {
            list: Blob::Url(download.shasums.clone()),
            signature: download.signature.clone().map(Blob::Url),
            keys: download.keys.clone(),
        }
    }
}

/// Where the bytes of a file are.
pub enum Blob {
    Url(Url),
    Local(Cached),
    Stored(Arc<dyn Fetch>, Repository, File),
}

impl Blob {
    /// Reads a small file, such as a checksum list or a signature, into memory.
    pub async fn read(&self, downloader: &Downloader) -> Result<Vec<u8>> {
        match self {
            Self::Url(url) => downloader.bytes(url, limits::SMALL_FILE).await,
            Self::Local(file) => disk::read(&file.path, limits::SMALL_FILE),
            Self::Stored(store, repository, file) => {
                let bytes = store.blob(repository, file.digest, file.size).await?;
                Ok(stream::collect(bytes, limits::SMALL_FILE).await?.into())
            }
        }
    }

    /// Brings a zip to this machine's disk, and checks that it has this `digest`.
    pub async fn fetch(&self, downloader: &Downloader, digest: Digest) -> Result<Cached> {
        match self {
            Self::Url(url) => downloader.exact(url, digest, limits::PROVIDER_ZIP).await,
            Self::Local(file) => Ok(file.clone()),
            Self::Stored(store, repository, File { size, .. }) => {
                limits::PROVIDER_ZIP.check(*size)?;
                if let Some(cached) = downloader.cache.get(digest) {
                    return Ok(cached);
                }
                let bytes = store.blob(repository, digest, *size).await?;
                downloader.cache.put_verified(bytes, digest).await
            }
        }
    }
}

/// A provider in a store, whether it was pushed there or pulled through.
pub struct StoredProvider<'a> {
    pub store: &'a Arc<dyn Fetch>,
    pub repository: &'a Repository,
    pub provider: &'a Provider,
}

impl StoredProvider<'_> {
    pub fn checksums(&self, release: &ProviderVersion) -> Result<ChecksumFiles> {
        Ok(ChecksumFiles {
            list: self.blob(&release.shasums)?,
            signature: release.signature.as_ref().map(|each| self.blob(each)).transpose()?,
            keys: self.provider.keys.iter().map(|key| key.armor.clone()).collect(),
        })
    }

    /// Returns `None` if the provider has no such package.
    pub fn offer(&self, version: &Version, platform: &Platform) -> Result<Option<Offer>> {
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
            checksums: (!self.provider.keys.is_empty()).then_some(self.checksums(release)?),
        }))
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
