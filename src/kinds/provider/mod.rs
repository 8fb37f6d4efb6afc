//! Reads a provider's file in a tree, and packs its versions.

pub mod artifacts;
mod docs;
pub mod file;
pub mod pack;
mod pack_version;

use crate::author::tree::Settings;
use crate::model::Address;

/// The conventional repository of a provider on GitHub.
pub fn default_repository(settings: &Settings, address: &Address) -> String {
    let (namespace, name) = (settings.namespace_of(address), address.last_part());
    format!("https://github.com/{namespace}/terraform-provider-{name}")
}
