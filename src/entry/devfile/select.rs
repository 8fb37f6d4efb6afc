//! Reads the name and the version in a `/devfiles/` path.

use super::{Filter, ListedVersion, Listing};
use crate::entry::Entry;
use crate::model::{Address, Element, Kind};
use crate::oci::Repository;

/// What a name may stand for, in order: a stack, or else a sample. Eclipse Che takes the name from
/// `links.self`, where it is escaped.
pub fn addresses(name: &str) -> impl Iterator<Item = Address> {
    let plain = [Kind::Stack, Kind::Sample].map(|kind| Address::new(kind, None, name).ok());
    let escaped = Repository::address(&format!("{}/{name}", Kind::Stack.repository_folder()));
    plain.into_iter().chain([escaped]).flatten()
}

/// `wanted` is a version, its tag, `default` or `latest`, which alone heeds the `filter`.
/// An entry without versions has one whose name is empty.
pub fn release(listing: &Listing, wanted: &str, filter: &Filter) -> Option<ListedVersion> {
    let mut releases = listing.versions.iter();
    match wanted {
        "default" | "latest" if listing.versions.is_empty() => Some(ListedVersion::default()),
        "default" => listing.default_release().cloned(),
        "latest" => Listing::newest(releases.filter(|each| filter.admits_schema_of(each))).cloned(),
        _ => releases.find(|each| each.version == wanted.replace('_', "+")).cloned(),
    }
}

/// The version whose project `name` is meant where a path has no version, as the devfile library's
/// never has: the default one if it has that project, and otherwise the newest that does.
pub fn release_with_project<'a>(
    element: &Element,
    entry: &Entry,
    listing: &'a Listing,
    name: &str,
) -> Option<&'a ListedVersion> {
    let has_it = |release: &&ListedVersion| {
        release.remote_projects.contains_key(name)
            || super::project(element, entry, &release.version, name).is_some()
    };
    let default = listing.default_release().filter(has_it);
    default.or_else(|| Listing::newest(listing.versions.iter().filter(has_it)))
}
