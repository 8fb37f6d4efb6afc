//! Writes the resolver's answers as a static site.

mod devfile;
mod git;
mod nginx;
mod pages;
mod site;

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use rayon::prelude::*;
pub use site::{ExportCounts, Site};
use tokio::runtime::Handle;

use crate::entry::{Entry, answer};
use crate::error::{Result, limits};
use crate::model::{File, Hostname, json};
use crate::serve::resolve::client_config::Hosts;
use crate::serve::resolve::{Catalog, Found, Links, client_config};
use crate::store::CONCURRENCY;
use crate::system::{disk, workers};

const DISCOVERY: &str = ".well-known/terraform.json";

/// What every part of an export works with. Its calls block.
pub struct Export<'a> {
    pub catalog: &'a Catalog,
    pub site: Site,
    pub links: Links,
    pub runtime: Handle,
    /// What the tree's own entries stand for in the mirror protocol, failing a `hostname` setting.
    host: Option<Hostname>,
}

/// Blocks, and needs a Tokio runtime to be entered. `base` is the site's URL without a final
/// slash; if it is empty, URLs are relative to the host's root.
pub fn export(catalog: &Catalog, out: &Path, base: Arc<str>) -> Result<ExportCounts> {
    let (host, links) = (client_config::host_of(&base), Links { base, signer: None });
    let export =
        Export { catalog, site: Site::open(out)?, links, runtime: Handle::current(), host };
    let is_remote =
        catalog.snapshots().iter().any(|snapshot| snapshot.location.registry().is_some());
    let pool = workers::pool(if is_remote { CONCURRENCY } else { 0 })?;
    let all = catalog.all();
    let modules: Vec<nginx::Lines> =
        pool.install(|| all.par_iter().map(|found| export.entry(found)).collect::<Result<_>>())?;
    nginx::write(&export.site, &modules)?;
    devfile::finish(&export)?;
    pages::finish(&export)?;
    let (base, hosts) = (&export.links.base, Hosts::of(catalog, false, |_| true));
    export.site.put(DISCOVERY, &answer::discovery(base, None))?;
    for origin in &hosts.origins {
        let path = format!("v1/origins/{origin}/{DISCOVERY}");
        export.site.put(&path, &answer::discovery(base, Some(origin)))?;
    }
    export.site.put(client_config::PATH, &json::compact(&hosts))?;
    export.site.put(client_config::EXCEPTIONS_PATH, &json::compact(&hosts.exceptions))?;
    // GitHub Pages hides folders that start with a dot unless this file is there.
    export.site.put(".nojekyll", b"")?;
    export.site.finish()
}

impl Export<'_> {
    /// Files come before the answers that name them, so a site can be served while it changes.
    fn entry(&self, found: &Found) -> Result<nginx::Lines> {
        let (store, element) = (&*found.snapshot.store, found.element());
        let entry = self.runtime.block_on(Entry::load(store, element))?;
        if let Some(history) = entry.details.history() {
            git::entry(self, found, &entry, history)?;
        } else if element.address.kind.is_devfile() {
            devfile::entry(self, found, &entry)?;
        } else {
            let mut seen: HashSet<String> = HashSet::new();
            for file in entry.packaged() {
                if seen.insert(Links::path(&entry.repository, file)) {
                    self.file(found, &entry, file)?;
                }
            }
        }
        let mut lines = nginx::Lines::default();
        let host = found.snapshot.hostname.as_ref().or(self.host.as_ref());
        for question in answer::questions(&*entry.details) {
            let Some(path) = question.path(&element.address, host) else { continue };
            // The site has just been given its own copy of each checksum list.
            let shasums = answer::shasums(&entry, &question)
                .map(|file| {
                    disk::read(
                        &self.site.path(&Links::path(&entry.repository, file)),
                        limits::SMALL_FILE,
                    )
                })
                .transpose()?;
            let answer = answer::answer(&entry, &question, shasums.as_deref(), &self.links);
            let Some(answer) = answer else { continue };
            self.site.put(&path, &answer.json)?;
            if entry.details.module().is_some() {
                lines.add(&path, answer.location.as_deref());
            }
        }
        pages::entry(self, found, &entry)?;
        Ok(lines)
    }

    /// Writes one of an entry's files at the path that [`Links`] gives it.
    pub fn file(&self, found: &Found, entry: &Entry, file: &File) -> Result<()> {
        let open = found.snapshot.store.blob(&entry.repository, file.digest, file.size);
        self.runtime.block_on(self.site.put_blob(
            &Links::path(&entry.repository, file),
            file.digest,
            open,
        ))
    }
}
