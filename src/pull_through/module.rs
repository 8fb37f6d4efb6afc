//! Pulls a module version through. It is served only from the store, as a zip of our own.

use std::sync::Arc;
use std::time::Duration;

use super::fetch::{Transfer, Workspace};
use super::{PullThrough, Record};
use crate::error::{Code, Problem, Result};
use crate::kinds::module::Offer;
use crate::pull_through::records::{Draft, Package};
use crate::serve::resolve::share;
use crate::system::disk;
use crate::upstream::Cache;

/// How long the answer with a location waits for the download. Clients give up after ten seconds.
const LOCATION_WAIT: Duration = Duration::from_secs(3);

pub enum ModuleState {
    Stored(Record),
    /// It will be at the top of its zip, so its location can be given already.
    Arriving,
}

impl PullThrough {
    /// Waits until the module is stored. `spelling` is its name as the origin is to be asked for it.
    pub async fn module(
        self: &Arc<Self>,
        package: &Package,
        spelling: &str,
    ) -> Result<Option<Record>> {
        if let Some(record) = self.stored(package).await? {
            return Ok(Some(record));
        }
        let Some(offer) = self.module_offer(package, spelling).await? else { return Ok(None) };
        self.once_stored(package, self.fetch_module(package, offer)?).await.map(Some)
    }

    /// Like [`Self::module`], but waits for a slow download only where the location depends on it.
    pub async fn locate_module(
        self: &Arc<Self>,
        package: &Package,
        spelling: &str,
    ) -> Result<Option<ModuleState>> {
        if let Some(record) = self.stored(package).await? {
            return Ok(Some(ModuleState::Stored(record)));
        }
        let Some(offer) = self.module_offer(package, spelling).await? else { return Ok(None) };
        let wait = if offer.source.subdir.is_none() { LOCATION_WAIT } else { Duration::MAX };
        let storing = self.once_stored(package, self.fetch_module(package, offer)?);
        Ok(Some(match tokio::time::timeout(wait, storing).await {
            Ok(record) => ModuleState::Stored(record?),
            Err(_) => ModuleState::Arriving,
        }))
    }

    async fn module_offer(&self, package: &Package, spelling: &str) -> Result<Option<Arc<Offer>>> {
        let asking = self.ask(&package.address, |origin| async move {
            let remote = origin.registry.find(&package.address, spelling).await?;
            let offer = Offer::ask(&remote, &package.version, origin.downloader(&remote)).await?;
            Ok(offer.map(Arc::new))
        });
        share(&self.locations, package, asking).await
    }

    fn fetch_module(self: &Arc<Self>, package: &Package, offer: Arc<Offer>) -> Result<Transfer> {
        let (key, package) = ((package.clone(), None), package.clone());
        self.fetch(key, move |workspace| async move {
            disk::blocking(move || download(&package, (*offer).clone(), &workspace)).await
        })
    }
}

fn download(package: &Package, mut offer: Offer, workspace: &Workspace) -> Result<Draft> {
    // The store keeps the module, so the download cache need not.
    offer.downloader.cache = Cache::at(workspace.folder.path());
    let fetched = offer.download(None, true).map_err(without_lfs)?;
    for warning in &fetched.warnings {
        tracing::warn!(%package, "{}", warning.headline());
    }
    Draft::module(package, &fetched, offer.downloader.cache.put(fetched.to_zip()?)?)
}

fn without_lfs(problem: Problem) -> Problem {
    match problem.code {
        Code::LfsPointer => {
            problem.fix("Git LFS is not pulled through; `mirror` this module into a source")
        }
        _ => problem,
    }
}
