//! The versions that can be installed: the origin's, and those that are stored.

use std::collections::BTreeSet;

use super::PullThrough;
use crate::error::{Problem, Result};
use crate::model::{Address, Version, VersionList};
use crate::pull_through::records::Package;

pub struct Versions {
    /// Each version once, newest first.
    pub list: VersionList,
    /// Why the origin or the store has no part in the list, if one has none.
    pub failure: Option<Problem>,
}

impl PullThrough {
    /// `spelling` is the name as the origin is to be asked for it. `has_own` means that the caller
    /// has versions to offer whatever comes of this.
    pub async fn versions(&self, address: &Address, spelling: &str, has_own: bool) -> Versions {
        let stored = || {
            let timeout = self.options.questions.timeout;
            let reading = tokio::time::timeout(timeout, self.options.reader.packages(address));
            async {
                reading.await.unwrap_or_else(|_| Err(Problem::transient("the store is too slow")))
            }
        };
        // An `init` asks for one list after another, and must not wait out a timeout for each.
        if self.origin(address).is_ok_and(|origin| origin.is_silent())
            && let Ok(packages) = stored().await
            && (has_own || !packages.is_empty())
        {
            return merge(
                address,
                Err(Problem::transient("the origin is not answering")),
                Ok(packages),
            );
        }
        let (offered, stored) = tokio::join!(self.origin_versions(address, spelling), stored());
        merge(address, offered, stored)
    }

    pub(super) async fn origin_versions(
        &self,
        address: &Address,
        spelling: &str,
    ) -> Result<VersionList> {
        self.ask(address, |origin| async move {
            Ok(origin.registry.find(address, spelling).await?.versions().await?.unwrap_or_default())
        })
        .await
    }
}

/// Without the origin, its last list would lead clients to versions that cannot be fetched. So the
/// list then has the stored ones alone.
fn merge(
    address: &Address,
    offered: Result<VersionList>,
    stored: Result<Vec<Package>>,
) -> Versions {
    let failure = offered.as_ref().err().or(stored.as_ref().err()).cloned();
    let mut list = offered.unwrap_or_else(|_| {
        let warning = format!(
            "The origin of {address} cannot be reached, so this registry offers only the versions that it has."
        );
        VersionList { warnings: vec![warning], ..VersionList::default() }
    });
    let mut versions: BTreeSet<Version> = std::mem::take(&mut list.versions).into_iter().collect();
    for Package { version, platform, .. } in stored.unwrap_or_default() {
        let platforms = &mut list.support.entry(version.clone()).or_default().platforms;
        platforms.extend(platform.filter(|platform| !platforms.contains(platform)));
        versions.insert(version);
    }
    list.versions = versions.into_iter().rev().collect();
    Versions { list, failure }
}
