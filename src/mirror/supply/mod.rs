//! Where packages come from: their own registries, or what `--from` names.

mod archives;
mod folder;
mod network;
mod pulled;
mod registry;
mod snapshot;
mod unpacked;

use std::fmt::Display;
use std::path::PathBuf;
use std::sync::Arc;

use url::Url;

use super::{Job, wait};
use crate::error::{Code, Problem, Result, limits};
use crate::kinds::provider::file::Package;
use crate::model::{Address, Digest, File, H1, Platform, Version, VersionList};
use crate::oci::Repository;
use crate::pull_through::records::Records;
use crate::store::{Fetch, Snapshot};
use crate::system::{disk, stream};
use crate::upstream::origin::Origins;
use crate::upstream::{Cached, Downloader};

/// A copy of providers that a team already has.
pub enum ExistingMirror {
    /// What `providers mirror` wrote, a plugin folder or a plugin cache.
    Folder(PathBuf),
    /// A network mirror or a resolver.
    Url(Url),
    Source(Box<Snapshot>),
    /// The store of a pull-through cache, which has modules too.
    Pulled(Records),
}

/// Displays as messages name it.
pub(super) trait Supplier: Display + Sync {
    /// Every provider that it has. What else it holds is reported as left out.
    fn providers(&self, _job: &Job<'_>) -> Result<Vec<Address>> {
        Err(Problem::error(Code::Usage, format!("{self} cannot be asked for a list of providers"))
            .fix("name configurations, lock files or addresses; for all of a resolver, use oci://HOST"))
    }

    /// What to say of a package that the tree has and it lacks. A copy need never have had it.
    fn lacks_ours(&self) -> Option<Problem> {
        None
    }

    fn open<'a>(&'a self, job: &'a Job<'a>, address: &'a Address)
    -> Result<Box<dyn Releases + 'a>>;

    /// Every module that it has. One that it lacks comes from its origin.
    fn modules(&self) -> Result<Vec<Address>> {
        Ok(Vec::new())
    }

    fn module_versions(&self, _: &Address) -> Result<Option<VersionList>> {
        Ok(None)
    }

    fn module(&self, _: &Address, _: &Version) -> Result<Option<StoredModule>> {
        Ok(None)
    }
}

/// What a supplier has of one provider.
pub(super) trait Releases: Sync {
    fn versions(&self) -> Result<VersionList>;

    /// Empty if the supplier cannot list its providers either.
    fn platforms(&self, _version: &Version) -> Result<Vec<Platform>> {
        Ok(Vec::new())
    }

    /// `None` if there is no such package.
    fn offer(&self, version: &Version, platform: &Platform) -> Result<Option<Offer>>;
}

pub(super) fn choose<'a>(
    from: Option<&'a ExistingMirror>,
    origins: &'a Origins,
) -> Result<Box<dyn Supplier + 'a>> {
    Ok(match from {
        None => Box::new(registry::Registries),
        Some(ExistingMirror::Folder(path)) => Box::new(folder::Folder::scan(path)?),
        Some(ExistingMirror::Url(url)) => network::connect(origins, url)?,
        Some(ExistingMirror::Source(snapshot)) => Box::new(snapshot::Published(snapshot)),
        Some(ExistingMirror::Pulled(records)) => Box::new(pulled::Pulled(records)),
    })
}

/// One platform's zip of a provider version.
pub(super) struct Offer {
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

impl Offer {
    pub fn is_same_as(&self, ours: &Package) -> bool {
        self.digest == ours.digest || self.repacked.is_some_and(|h1| ours.h1 == Some(h1))
    }
}

/// A module version as a zip that we made earlier.
pub(super) struct StoredModule {
    pub zip: Blob,
    pub digest: Digest,
    pub subdir: Option<String>,
    pub commit: Option<String>,
    pub h1: H1,
}

/// The publisher's `SHA256SUMS`, with what it takes to check it.
pub(super) struct ChecksumFiles {
    pub list: Blob,
    pub signature: Option<Blob>,
    /// Armored public keys.
    pub keys: Vec<String>,
}

/// Where the bytes of a file are.
pub(super) enum Blob {
    Url(Url),
    Local(Cached),
    Stored(Arc<dyn Fetch>, Repository, File),
}

impl Blob {
    /// A checksum list or a signature.
    pub fn read(&self, downloader: &Downloader) -> Result<Vec<u8>> {
        match self {
            Self::Url(url) => wait(downloader.bytes(url, limits::SMALL_FILE)),
            Self::Local(file) => disk::read(&file.path, limits::SMALL_FILE),
            Self::Stored(store, repository, file) => {
                let bytes = wait(store.blob(repository, file.digest, file.size))?;
                Ok(wait(stream::collect(bytes, limits::SMALL_FILE))?.into())
            }
        }
    }

    /// A zip on this machine's disk, which has this `digest`.
    pub fn fetch(&self, downloader: &Downloader, digest: Digest) -> Result<Cached> {
        match self {
            Self::Url(url) => wait(downloader.exact(url, digest, limits::PROVIDER_ZIP)),
            Self::Local(file) => Ok(file.clone()),
            Self::Stored(store, repository, File { size, .. }) => {
                limits::PROVIDER_ZIP.check(*size)?;
                if let Some(cached) = downloader.cache.get(digest) {
                    return Ok(cached);
                }
                let bytes = wait(store.blob(repository, digest, *size))?;
                wait(downloader.cache.put_verified(bytes, digest))
            }
        }
    }
}

fn no_provider(supplier: &dyn Display, address: &Address) -> Problem {
    Problem::error(Code::Missing, format!("{supplier} has no provider {address}")).fix(
        "if it has the provider under another host, choose that with --client or \
         --default-origin; or else mirror this one without --from",
    )
}
