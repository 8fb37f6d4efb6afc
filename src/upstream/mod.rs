//! The outside world: downloads, git, and other registries.

mod cache;
mod download;
pub mod forge;
pub mod git;
pub mod modules;
pub mod origin;

pub use cache::{Cache, Cached};
pub use download::{Downloader, PrivateFiles, mismatch};
