//! The outside world: downloads, git, and other registries.

mod cache;
pub mod checksum;
mod download;
pub mod forge;
pub mod git;
mod module_archive;
pub mod modules;
mod netrc;
pub mod origin;
pub mod package;
pub mod redirect;
pub mod release;
mod resume;
pub mod trim;

pub use cache::{Cache, Cached};
pub use download::{Downloader, mismatch};
pub use module_archive::ModuleArchive;
