//! Downloads a module's archive. No file leaves here that lacks the checksum in its location.

use tokio::runtime::Handle;
use url::Url;

use super::checksum::{Checksum, StatedChecksum};
use super::{Cached, Downloader};
use crate::error::{OkUnlessLocal, Result, limits};
use crate::net;

/// Its methods block, and need a Tokio runtime to be entered.
pub struct ModuleArchive<'a> {
    downloader: &'a Downloader,
    url: &'a Url,
    checksum: Option<StatedChecksum>,
}

impl<'a> ModuleArchive<'a> {
    /// `url` is `location` without the parts that are meant for the client.
    pub fn new(downloader: &'a Downloader, url: &'a Url, location: &str) -> Result<Self> {
        Ok(Self { downloader, url, checksum: StatedChecksum::of(location)? })
    }

    /// The copy that was last given to [`Self::keep`], unless the location now rules it out.
    pub fn cached(&self) -> Result<Option<Cached>> {
        let Some(file) = self.downloader.recall(self.url) else { return Ok(None) };
        // A copy that its list has vouched for stays usable without the network.
        if self.list_note(&file).is_some_and(|note| self.downloader.cache.note(&note).is_some()) {
            return Ok(Some(file));
        }
        self.verified(file).ok_unless_local()
    }

    /// What the server has now.
    pub fn download(&self) -> Result<Cached> {
        self.verified(Handle::current().block_on(self.downloader.file(self.url, limits::ARCHIVE))?)
    }

    pub fn keep(&self, file: &Cached) {
        self.downloader.remember(self.url, file);
    }

    fn verified(&self, file: Cached) -> Result<Cached> {
        let name = net::shown(self.url);
        match &self.checksum {
            None => {}
            Some(StatedChecksum::Value(checksum)) => checksum.verify(&file.path, &name)?,
            Some(StatedChecksum::List(url)) => {
                let download = self.downloader.bytes(url, limits::SMALL_FILE);
                let list = Handle::current().block_on(download)?;
                Checksum::in_list(&String::from_utf8_lossy(&list), url, self.url)?
                    .verify(&file.path, &name)?;
            }
        }
        if let Some(note) = self.list_note(&file) {
            self.downloader.cache.set_note(&note, "");
        }
        Ok(file)
    }

    /// The subject of the note that says that the checksum list has `file`.
    fn list_note(&self, file: &Cached) -> Option<String> {
        let Some(StatedChecksum::List(list)) = &self.checksum else { return None };
        Some(format!("listed {list} {} {}", self.url, file.digest))
    }
}
