//! Reads a module's file in a tree, and packs its versions with their documentation.

pub mod artifacts;
pub mod docs;
mod fetched;
pub mod file;
mod offer;
pub mod pack;

pub use fetched::{ArchiveMaker, Fetched};
pub use offer::Offer;

use crate::author::tree::Settings;
use crate::model::Address;

/// The conventional repository of a module on GitHub.
pub fn default_repository(settings: &Settings, address: &Address) -> String {
    let (namespace, system) = (settings.namespace_of(address), address.last_part());
    let name = address.parts().nth(1).unwrap_or_default();
    format!("https://github.com/{namespace}/terraform-{system}-{name}")
}
