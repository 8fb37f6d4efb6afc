//! Entries as stores hold them: their metadata, their contents and the protocols' answers.
//!
//! Nothing here knows a tree, an origin or HTTP, so the builder, the bootstrapper and the resolver
//! can all use it.

pub mod answer;
pub mod compare;
pub mod devfile;
pub mod diff;
pub mod git;
pub mod inventory;
pub mod kind;
mod load;
pub mod metadata;
pub mod module;
pub mod parts;
pub mod provider;
mod question;
pub mod sbom;
pub mod verify;

pub use kind::Details;
pub use load::Entry;
#[cfg(test)]
pub use load::Loader;
pub use question::Question;

use crate::model::{Address, Digest, Element, Kind};
use crate::oci::Tag;

/// The tags that an element of the index stands for, without those of a provider's platforms.
pub fn tags(element: &Element) -> Vec<(Tag, Digest)> {
    let kind = kind::of(element.address.kind);
    let versions = element.packages.iter();
    versions
        .filter_map(|(version, digest)| Some((Tag::version(version).ok()?, *digest)))
        .chain(kind.latest_manifest(element).map(|digest| (Tag::latest(), digest)))
        .chain(kind.entry_manifest(element).map(|digest| (Tag::entry(), digest)))
        .collect()
}

/// The namespace that a token must cover to read an entry.
pub fn access_namespace(address: &Address) -> &str {
    if address.kind.has_namespace() { address.namespace() } else { Kind::Stack.repository_folder() }
}
