//! How each kind of entry is read from a tree and packed. Its stored form is in `entry`.

pub mod devfile;
pub mod git;
pub mod module;
pub mod provider;

use crate::author::build::Pack;
use crate::author::tree::{Document, Settings};
use crate::error::Result;
use crate::model::{Address, Kind};

/// The builder's column of the table of kinds. Stacks and samples share one row.
pub const PACKERS: &[Pack] = &[
    |build| build.pack_files(Kind::Provider, provider::pack::pack),
    |build| build.pack_files(Kind::Module, module::pack::pack),
    |build| build.pack_files(Kind::Git, git::pack::pack),
    |build| devfile::pack::pack(build.packer),
    #[cfg(test)]
    |build| build.pack_files(Kind::Toy, crate::toy_kind::pack),
];

/// Fails if a provider's or a module's file cannot be read at all.
pub fn confirm_readable(kind: Kind, document: &Document) -> Result<()> {
    match kind {
        Kind::Module => module::file::read(document).map(drop),
        Kind::Provider => provider::file::read(document).map(drop),
        _ => Ok(()),
    }
}

/// Where an entry that names no `repository` is developed, if its kind has a convention.
pub fn default_repository(settings: &Settings, address: &Address) -> Option<String> {
    match address.kind {
        Kind::Module => Some(module::default_repository(settings, address)),
        Kind::Provider => Some(provider::default_repository(settings, address)),
        _ => None,
    }
}
