//! Where a registry has a module version now, and the download of its files from there.

use url::Url;

use super::file::ModuleRelease;
use super::{ArchiveMaker, Fetched};
use crate::error::{Code, Problem, Result};
use crate::model::{H1, Version};
use crate::net;
use crate::net::module_source::{ModulePackage, ModuleSource};
use crate::upstream::origin::Remote;
use crate::upstream::{Downloader, ModuleArchive, redirect};

/// The location after all redirection. It is never on this machine.
#[derive(Clone)]
pub struct Offer {
    pub location: String,
    pub source: ModuleSource,
    /// Has the registry's token, if the origin asks for that.
    pub downloader: Downloader,
}

impl Offer {
    /// `None` if the origin has no location for this version.
    pub async fn ask(
        remote: &Remote<'_>,
        version: &Version,
        mut downloader: Downloader,
    ) -> Result<Option<Self>> {
        let Some(given) = remote.location(version).await? else { return Ok(None) };
        let location = match given.use_registry_credentials {
            Some(_) => given.address,
            None => redirect::follow(&downloader, &given.address).await?,
        };
        let source = ModuleSource::parse(&location)?;
        source.package.require_remote()?;
        if let (ModulePackage::Archive(url), Some(true), Some(token)) =
            (&source.package, given.use_registry_credentials, remote.token())
        {
            downloader = downloader.with_bearer(url.clone(), token.to_owned());
        }
        Ok(Some(Self { location, source, downloader }))
    }

    /// The files that the origin has now. In the cache they take the place of an earlier download
    /// only if they are `ours`, which may be the last copy of a release that has been replaced.
    ///
    /// Blocks, and needs a Tokio runtime to be entered.
    pub fn download(&self, ours: Option<H1>, whole: bool) -> Result<Fetched> {
        let unpinned = ModuleRelease { whole, ..ModuleRelease::default() };
        match &self.source.package {
            ModulePackage::Git { .. } => Fetched::download(
                &self.downloader,
                &self.location,
                &unpinned,
                ArchiveMaker::Mirrored,
            ),
            ModulePackage::Archive(url) => self.download_archive(url, ours, &unpinned),
            ModulePackage::Path(scheme) | ModulePackage::Other(scheme) => {
                let message = format!("its location is of the kind {scheme}, and not git or HTTP");
                Err(Problem::error(Code::BadSource, message)
                    .fix("download it yourself, and publish the copy from a tree"))
            }
        }
    }

    fn download_archive(
        &self,
        url: &Url,
        ours: Option<H1>,
        pins: &ModuleRelease,
    ) -> Result<Fetched> {
        let archive = ModuleArchive::new(&self.downloader, url, &self.location)?;
        let file = archive.download()?;
        let fetched = Fetched::of_package(file.open()?, self.source.subdir.as_deref(), pins)
            .map_err(|problem| Problem { file: None, ..problem }.about(net::shown(url)))?;
        if ours.is_none_or(|h1| fetched.has_hash(h1)) {
            archive.keep(&file);
        }
        Ok(fetched)
    }
}
