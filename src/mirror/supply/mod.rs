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

use url::Url;

use super::Job;
use crate::error::{Code, Problem, Result};
use crate::model::{Address, Digest, H1, Platform, Version, VersionList};
use crate::pull_through::records::Records;
use crate::store::Snapshot;
use crate::upstream::origin::Origins;
use crate::upstream::package::{Blob, Offer};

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

/// A module version as a zip that we made earlier.
pub(super) struct StoredModule {
    pub zip: Blob,
    pub digest: Digest,
    pub subdir: Option<String>,
    pub commit: Option<String>,
    pub h1: H1,
}

fn no_provider(supplier: &dyn Display, address: &Address) -> Problem {
    Problem::error(Code::Missing, format!("{supplier} has no provider {address}")).fix(
        "if it has the provider under another host, choose that with --client or \
         --default-origin; or else mirror this one without --from",
    )
}

/// Whether an entry may name `url`. One that may hold a secret, or is from a private origin, is
/// likely to expire as well, so the tree gets the file itself.
pub(super) fn is_lasting(url: &Url, private: bool) -> bool {
    !private && crate::net::is_public(url)
}
