//! Chooses the documentation that a provider version's page leads to.

use std::sync::Arc;

use super::Subject;
use crate::archive::Files;
use crate::entry::Entry;
use crate::entry::provider::manual;
use crate::entry::provider::manual::FOLDER;
use crate::error::Result;
use crate::serve::pages::Archives;
use crate::serve::resolve::Found;

/// The files that a manual is made from.
pub(in crate::serve::pages) struct ManualFiles {
    pub files: Arc<Files>,
    /// `None` for the entry's extras, which stand for every version.
    pub(super) version: Option<String>,
}

impl ManualFiles {
    pub(super) fn shared(extras: Option<Arc<Files>>) -> Self {
        Self { files: extras.unwrap_or_default(), version: None }
    }

    /// Those of the `wanted` version, or else the shared ones, or else the newest that there are.
    pub async fn open(
        archives: &Archives,
        found: &Found,
        entry: &Entry,
        extras: Option<Arc<Files>>,
        wanted: Option<&str>,
    ) -> Result<Self> {
        let shared = Self::shared(extras);
        let has_shared = manual::pages(&shared.files).next().is_some();
        let provider = entry.details.provider().filter(|_| !has_shared);
        let others = provider.map_or(&[][..], |provider| &provider.versions);
        let others = others.iter().map(|release| release.version.to_string());
        for version in wanted.map(str::to_owned).into_iter().chain(others) {
            if let Some(layer) = entry.layer(&manual::title(&version)) {
                let files = archives.open(found, entry, layer).await?;
                return Ok(Self { files, version: Some(version) });
            }
        }
        Ok(shared)
    }

    /// Where its pages are, under the entry's repository.
    pub fn folder(&self) -> String {
        self.version.as_ref().map_or(FOLDER.to_owned(), |version| format!("{version}/{FOLDER}"))
    }
}

impl Subject<'_> {
    /// Whether a version has documentation of its own.
    pub(super) fn has_manual(&self, version: &str) -> bool {
        self.entry.layer(&manual::title(&version)).is_some()
    }

    pub(super) fn manual_files(&self, asked: Option<&str>) -> Result<ManualFiles> {
        let (extras, wanted) = (self.extras.clone(), self.shown(asked));
        let open = ManualFiles::open(self.archives, self.found, self.entry, extras, wanted);
        self.runtime.block_on(open)
    }
}
