//! Reads the name and the version in a `/devfiles/` path.

use super::{Filter, ListedVersion, Listing};
use crate::model::{Address, Kind};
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
