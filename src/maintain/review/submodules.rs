//! A new tag may take its submodules only from repositories that the module used before.
//!
//! A build fetches submodules with the registry's own credentials. Without this, whoever can tag a
//! module could have any repository published that those credentials can read.

use std::collections::BTreeSet;

use super::reason;
use crate::author::tree::{Definition, Listed};
use crate::error::{Code, OkUnlessLocal, Result};
use crate::kinds::module::file::ModuleRelease;
use crate::net::module_source::{ModulePackage, ModuleSource};
use crate::net::without_passwords;
use crate::upstream::Downloader;
use crate::upstream::git::checkout::Permit;

/// Fails at the first submodule from a new source, before it is fetched.
pub(super) fn confirm(
    downloader: &Downloader,
    repository: &str,
    before: &Definition<ModuleRelease>,
    new: &Listed<ModuleRelease>,
) -> Result<()> {
    let mut known: Option<BTreeSet<String>> = None;
    visit(downloader, repository, new, &mut |url| {
        if known.is_none() {
            known = Some(earlier_sources(downloader, repository, before, new)?);
        }
        if known.as_ref().is_some_and(|known| known.contains(url)) {
            return Ok(());
        }
        let message = format!("it has a submodule from a new source, {}", without_passwords(url));
        Err(reason(Code::NewSubmodule, message))
    })
}

/// The submodule sources of the newest version, and of the one that `new` follows.
fn earlier_sources(
    downloader: &Downloader,
    repository: &str,
    before: &Definition<ModuleRelease>,
    new: &Listed<ModuleRelease>,
) -> Result<BTreeSet<String>> {
    // Without a recorded commit, the tag of an earlier version could be moved to vouch for anything.
    let pinned = || before.versions.iter().filter(|listed| listed.release.commit.is_some());
    let mut earlier: Vec<&Listed<ModuleRelease>> =
        pinned().take(1).chain(pinned().find(|listed| listed.version < new.version)).collect();
    earlier.dedup_by_key(|listed| listed.position);
    let mut sources: BTreeSet<String> = BTreeSet::new();
    for listed in earlier {
        // A version that can no longer be fetched vouches only for what was seen of it.
        visit(downloader, repository, listed, &mut |url| {
            sources.insert(url.to_owned());
            Ok(())
        })
        .ok_unless_local()?;
    }
    Ok(sources)
}

/// Checks out the version's recorded commit, and shows each submodule's URL to `permit`.
fn visit(
    downloader: &Downloader,
    repository: &str,
    listed: &Listed<ModuleRelease>,
    permit: Permit<'_>,
) -> Result<()> {
    let ModulePackage::Git { url, .. } = ModuleSource::parse(&listed.location(repository))?.package
    else {
        return Ok(());
    };
    let folder = downloader.cache.scratch_folder()?;
    downloader.git.checkout(&url, listed.release.commit.as_deref(), folder.path(), permit).map(drop)
}
