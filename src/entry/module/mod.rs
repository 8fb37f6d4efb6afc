//! Stored modules: their metadata and documentation.

pub mod answers;
pub mod compare;
pub mod docs;
pub mod metadata;
pub mod verify;

use crate::model::{Digest, Element, Version};

/// The manifest of the newest stable version that is carried.
pub(super) fn latest(element: &Element) -> Option<Digest> {
    let versions = element.packages.iter();
    let versions =
        versions.filter_map(|(version, digest)| Some((version.parse::<Version>().ok()?, *digest)));
    versions.filter(|(version, _)| version.is_stable()).max().map(|(_, digest)| digest)
}
