//! Entries as stores hold them: their metadata, their contents and the protocols' answers.
//!
//! Nothing here knows a tree, an origin or HTTP, so the builder, the bootstrapper and the resolver
//! can all use it.

pub mod answer;
pub mod compare;
pub mod devfile;
pub mod diff;
pub mod git;
mod load;
pub mod metadata;
pub mod module;
pub mod parts;
pub mod provider;
mod question;
pub mod sbom;
pub mod verify;

pub use load::{Details, Entry};
pub use question::Question;

use crate::model::{Address, Digest, Element, Kind};
use crate::oci::Tag;

/// The manifest that an element's `entry` tag is on.
pub fn entry_manifest(element: &Element) -> Option<Digest> {
    match element.address.kind {
        Kind::Git | Kind::Module | Kind::Provider => element.digest,
        Kind::Sample | Kind::Stack => element.assets,
    }
}

/// The tags that an index element stands for, without those of a provider's platforms.
pub fn tags(element: &Element) -> Vec<(Tag, Digest)> {
    let versions = element.packages.iter();
    let versions =
        versions.filter_map(|(version, digest)| Some((Tag::version(version).ok()?, *digest)));
    let latest = match element.address.kind {
        Kind::Module => module::latest(element),
        Kind::Git | Kind::Provider | Kind::Sample | Kind::Stack => None,
    };
    versions
        .chain(latest.map(|digest| (Tag::latest(), digest)))
        .chain(entry_manifest(element).map(|digest| (Tag::entry(), digest)))
        .collect()
}

/// Whether the manifest under one of an element's [`tags`] is an image index, whose children have
/// tags of their own.
pub fn has_children(kind: Kind, tag: &Tag) -> bool {
    match kind {
        Kind::Provider => !tag.moves(),
        Kind::Git | Kind::Module | Kind::Sample | Kind::Stack => false,
    }
}

/// The namespace that a token must cover to read an entry.
pub fn access_namespace(address: &Address) -> &str {
    match address.kind {
        Kind::Git | Kind::Module | Kind::Provider => address.namespace(),
        Kind::Sample | Kind::Stack => Kind::Stack.repository_folder(),
    }
}

/// The versions whose files the artifacts hold, or a git repository's refs.
pub fn carried(element: &Element) -> Vec<&str> {
    match element.address.kind {
        Kind::Git => element.refs.iter().map(String::as_str).collect(),
        Kind::Module | Kind::Provider | Kind::Sample | Kind::Stack => {
            element.packages.keys().map(String::as_str).collect()
        }
    }
}
