//! The bodies of `/index` and `/v2index`.

use super::{Filter, Listing, icon};
use crate::entry::Entry;
use crate::entry::answer::FileUrls;
use crate::model::{Element, Kind, json};
use crate::oci::media;

/// What may follow `/index/`, and the kinds that each lists.
pub const TYPES: [(&str, &[Kind]); 3] =
    [("stack", &[Kind::Stack]), ("sample", &[Kind::Sample]), ("all", &[Kind::Stack, Kind::Sample])];

/// Orders listings that are sorted by address as the index has them: stacks by name, then extra
/// samples and extra stacks as their file orders them.
pub fn sort<T>(listings: &mut [(T, Listing)]) {
    listings.sort_by_key(|(_, listing)| listing.position.map(|position| (listing.kind, position)));
}

fn is_logo(name: &str) -> bool {
    media::LOGOS.iter().any(|(title, _)| *title == name)
}

/// Without this, a listing can be shown without reading its entry.
pub fn may_carry_icons(element: &Element, listing: &Listing) -> bool {
    let mut resources = listing.versions.iter().flat_map(|release| &release.resources);
    element.assets.is_some() || resources.any(|name| is_logo(name))
}

/// Points each icon at its carried copy, and a missing one at the stack's logo.
pub fn link_icons(listing: &mut Listing, element: &Element, entry: &Entry, urls: &dyn FileUrls) {
    let versions = listing.versions.iter_mut().map(|each| (each.version.as_str(), &mut each.icon));
    for (version, url) in versions.chain([("", &mut listing.icon)]) {
        let file = icon(element, entry, version);
        if let Some(file) = file.filter(|file| url.is_empty() || !is_logo(&file.name)) {
            *url = urls.url(&entry.repository, &file, None);
        }
    }
}

pub fn body(listings: impl IntoIterator<Item = Listing>, filter: &Filter) -> Vec<u8> {
    let shown = listings.into_iter().filter_map(|listing| filter.apply(listing.standard()));
    json::compact(&shown.collect::<Vec<Listing>>())
}
