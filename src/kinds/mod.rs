//! How each kind of entry is read from a tree and packed. Its stored form is in `entry`.

pub mod devfile;
pub mod git;
pub mod module;
pub mod provider;

use crate::author::packing::Packed;
use crate::author::packing::packer::Packer;
use crate::author::tree::{Document, EntryFile, Settings};
use crate::error::Result;
use crate::model::{Address, Kind};

/// Packs an entry that is defined by one JSON file of a tree.
pub fn pack(packer: &Packer<'_>, file: &EntryFile, document: &Document) -> Result<Packed> {
    match file.address.kind {
        Kind::Git => git::pack::pack(packer, file, document),
        Kind::Module => module::pack::pack(packer, file, document),
        Kind::Provider => provider::pack::pack(packer, file, document),
        Kind::Sample | Kind::Stack => unreachable!("a tree has no entry files for devfiles"),
    }
}

/// Fails if a provider's or a module's file cannot be read at all.
pub fn confirm_readable(kind: Kind, document: &Document) -> Result<()> {
    match kind {
        Kind::Module => module::file::read(document).map(drop),
        Kind::Provider => provider::file::read(document).map(drop),
        Kind::Git | Kind::Sample | Kind::Stack => Ok(()),
    }
}

/// Where an entry that names no `repository` is developed, if its kind has a convention.
pub fn default_repository(settings: &Settings, address: &Address) -> Option<String> {
    match address.kind {
        Kind::Module => Some(module::default_repository(settings, address)),
        Kind::Provider => Some(provider::default_repository(settings, address)),
        Kind::Git | Kind::Sample | Kind::Stack => None,
    }
}
