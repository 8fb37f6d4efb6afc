//! The web pages, as files.

use super::Export;
use crate::entry::Entry;
use crate::error::Result;
use crate::serve::pages::search::{SearchIndex, Topics};
use crate::serve::pages::{
    ASSETS, Archives, FOLDER, SETUP, SiteUrls, Subject, notice, search, setup,
};
use crate::serve::resolve::Found;
use crate::serve::resolve::client_config::Hosts;

/// Enough to unpack a version's archive once for all of its pages.
const ARCHIVE_BYTES: u64 = 8 << 20;

/// `path` is in [`FOLDER`]. The home page has none.
fn put(export: &Export<'_>, path: &str, page: String) -> Result<()> {
    match path.trim_end_matches('/') {
        "" => export.site.put("index.html", page.as_bytes()),
        path => export.site.put(&format!("{FOLDER}/{path}/index.html"), page.as_bytes()),
    }
}

pub fn entry(export: &Export<'_>, found: &Found, entry: &Entry) -> Result<()> {
    let place = SiteUrls::exported(export.links.base.clone());
    Subject::new(&place, found, entry, &Archives::new(ARCHIVE_BYTES), &export.runtime)?
        .export(&mut |path, page| put(export, &format!("{}/{path}", entry.repository), page))
}

pub(super) fn finish(export: &Export<'_>) -> Result<()> {
    let (place, listing) =
        (SiteUrls::exported(export.links.base.clone()), SearchIndex::of(export.catalog));
    for asset in ASSETS {
        export.site.put(&format!("{FOLDER}/{}", asset.name), asset.text.as_bytes())?;
    }
    let topics = Topics::default();
    export.runtime.block_on(topics.update(export.catalog, &listing))?;
    let topics = topics.lists();
    export.site.put(&format!("{FOLDER}/{}", search::DATA), &listing.to_json(&topics))?;
    export.site.put("404.html", notice::no_page(&place).as_bytes())?;
    put(export, SETUP, setup::page(&place, &Hosts::of(export.catalog, false, |_| true)))?;
    search::exported_pages(&place, &listing, &topics)
        .try_for_each(|(path, page)| put(export, &path, page))
}
