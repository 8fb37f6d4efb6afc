//! Pulls one platform of a provider version through.
//!
//! A client waits ten seconds for the answer that names a zip, and as long as need be for the zip.
//! So that answer needs only the signed checksum list, and the zip is passed on as it arrives.

use std::fs::File;
use std::io::Write;
use std::sync::Arc;

use futures_util::TryStreamExt;
use url::Url;

use super::fetch::{Transfer, Workspace};
use super::{PullThrough, Record};
use crate::entry::Entry;
use crate::entry::provider::metadata::ProviderVersion;
use crate::entry::provider::zip::{hash_provider_zip, inspect_provider_zip};
use crate::error::{AtPath, Code, Problem, Result, limits};
use crate::model::{Address, Hasher, Platform, Version};
use crate::net;
use crate::pull_through::records::{Draft, Package, ProviderOffer};
use crate::serve::resolve::share;
use crate::store::Staged;
use crate::system::disk;
use crate::system::stream::Extent;
use crate::upstream::origin::Download;
use crate::upstream::package::{ChecksumFiles, StoredProvider};
use crate::upstream::release::{not_as_listed, verify_release};
use crate::upstream::{self, Cached, Downloader};

/// A package that the origin has and the store lacks.
pub struct Pending {
    pub offer: ProviderOffer,
    entry: Arc<Entry>,
    /// The checksum list and its signature.
    staged: Arc<Staged>,
    url: Url,
    downloader: Downloader,
}

impl PullThrough {
    /// The package as it is stored, or else as the origin offers it.
    pub async fn provider(self: &Arc<Self>, package: &Package) -> Result<Option<Record>> {
        if let Some(record) = self.stored(package).await? {
            return Ok(Some(record));
        }
        // In a task of its own, so that a client's second try finds what its first has begun.
        let (this, wanted) = (self.clone(), package.clone());
        let asking =
            tokio::spawn(async move { share(&this.offers, &wanted, this.offer(&wanted)).await });
        let pending = match tokio::time::timeout(self.options.deadline, asking).await {
            Ok(Ok(pending)) => pending?,
            _ => return Err(Problem::transient("its checksums have not arrived in time")),
        };
        Ok(pending.map(|pending| Record {
            entry: pending.entry.clone(),
            store: pending.staged.clone(),
            pending: Some(pending),
        }))
    }

    /// Any one package of a version, for its checksum list.
    pub async fn any_platform(
        self: &Arc<Self>,
        address: &Address,
        version: &Version,
    ) -> Result<Option<Record>> {
        if let Some(record) = self.stored_platform(address, version).await? {
            return Ok(Some(record));
        }
        let mut list = self.origin_versions(address, address.name()).await?;
        let listed = list.support.remove(version).and_then(|mut support| support.platforms.pop());
        // A list need not name platforms, and nearly every provider has this one.
        let platform = Some(listed.map_or_else(|| Platform::new("linux", "amd64"), Ok)?);
        self.provider(&Package { address: address.clone(), version: version.clone(), platform })
            .await
    }

    async fn stored_platform(
        &self,
        address: &Address,
        version: &Version,
    ) -> Result<Option<Record>> {
        let packages = self.options.reader.packages(address).await?;
        match packages.iter().find(|package| package.version == *version) {
            Some(package) => self.stored(package).await,
            None => Ok(None),
        }
    }

    async fn offer(&self, package: &Package) -> Result<Option<Arc<Pending>>> {
        let Package { address, version, platform: Some(platform) } = package else {
            return Ok(None);
        };
        // A new platform must be of the very release that is stored.
        let stored: Option<ChecksumFiles> = match self.stored_platform(address, version).await? {
            Some(record) => Some(record.checksum_files(package)?),
            None => None,
        };
        let asking = self.ask(address, |origin| async move {
            let remote = origin.registry.find(address, address.name()).await?;
            let download = remote.package(version, platform).await?;
            Ok(download
                .map(|download| (download, origin.documents.clone(), origin.downloader(&remote))))
        });
        let Some((download, documents, downloader)) = asking.await? else { return Ok(None) };
        // These are on another host as a rule, whose trouble says nothing of the origin.
        let is_stored = stored.is_some();
        let files = stored.unwrap_or_else(|| ChecksumFiles::from(&download));
        let checksums = verify_release(address, &files, &[], &documents).await?;
        let Download { platform, protocols, filename, digest, url, hashes, .. } = download;
        let filename = match checksums.shasums.confirm(&filename, digest) {
            Ok(listed) => listed.to_owned(),
            Err(_) if is_stored => return Err(replaced(&filename)),
            Err(_) => {
                let listed = checksums.shasums.digest_of(&filename);
                return Err(not_as_listed(&filename, digest, listed));
            }
        };
        let offer = ProviderOffer {
            package: package.clone(),
            platform,
            protocols,
            filename,
            digest,
            checksums,
            hashes,
        };
        let staged: Arc<Staged> = Arc::default();
        let entry = Arc::new(offer.entry(&staged)?);
        Ok(Some(Arc::new(Pending { offer, entry, staged, url, downloader })))
    }

    pub fn fetch_zip(self: &Arc<Self>, pending: Arc<Pending>) -> Result<Transfer> {
        let key = (pending.offer.package.clone(), Some(pending.offer.digest));
        self.fetch(key, move |workspace| async move {
            let zip = pending.download(&workspace).await?;
            disk::blocking(move || pending.conclude(zip, &workspace)).await
        })
    }
}

impl Record {
    fn checksum_files(&self, package: &Package) -> Result<ChecksumFiles> {
        let provider = self.entry.details.provider().ok_or_else(|| package.damaged())?;
        let release = provider.find(&package.version);
        // A record is never followed to a URL, since that would bypass the origin's guard.
        let is_carried = |release: &&ProviderVersion| {
            release.signature.iter().chain([&release.shasums]).all(|each| each.carried().is_some())
        };
        let release = release.filter(is_carried).ok_or_else(|| package.damaged())?;
        StoredProvider { store: &self.store, repository: &self.entry.repository, provider }
            .checksums(release)
    }
}

fn replaced(filename: &str) -> Problem {
    let message = format!(
        "the origin has replaced this version: its {filename} is not in the SHA256SUMS that is stored"
    );
    Problem::error(Code::Replaced, message)
        .fix("ask the publisher why; to take theirs, delete this version's tags from the store")
}

impl Pending {
    /// Lets clients read all but the last byte that has come.
    async fn download(&self, workspace: &Workspace) -> Result<Cached> {
        let (path, digest) = (workspace.folder.path().join("package.zip"), self.offer.digest);
        let file = Arc::new(File::create_new(&path).at(&path)?);
        let mut bytes = self.downloader.open(&self.url).await?;
        let (mut hasher, mut size): (Box<Hasher>, u64) = Default::default();
        while let Some(chunk) = bytes.try_next().await? {
            size += chunk.len() as u64;
            limits::PROVIDER_ZIP.check(size)?;
            let output = file.clone();
            let write = move || {
                hasher.update(&chunk);
                (&*output).write_all(&chunk).map(|()| hasher)
            };
            hasher = disk::blocking(write).await.at(&path)?;
            let zip = Extent { file: file.clone(), offset: 0, size: size.saturating_sub(1) };
            workspace.progress.send_modify(|progress| progress.zip = Some(zip));
        }
        match hasher.finish() {
            found if found == digest => Ok(Cached { path, digest, size }),
            found => Err(upstream::mismatch(&net::shown(&self.url), found, digest)),
        }
    }

    /// Gives clients the rest of the zip, and then unpacks it for its `h1` hash. Blocks.
    fn conclude(&self, zip: Cached, workspace: &Workspace) -> Result<Draft> {
        let about = |problem: Problem| problem.about(&self.offer.filename);
        inspect_provider_zip(zip.open()?).map_err(about)?;
        let whole = Extent::whole(zip.open()?).at(&zip.path)?;
        workspace.progress.send_modify(|progress| {
            progress.zip = Some(whole);
            progress.is_verified = true;
        });
        for warning in &self.offer.checksums.warnings {
            tracing::warn!(package = %self.offer.package, "{}", warning.headline());
        }
        let h1 = hash_provider_zip(zip.open()?).map_err(about)?;
        self.offer.draft(zip, h1)
    }
}
