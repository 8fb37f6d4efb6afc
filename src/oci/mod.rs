//! The OCI format: names, media types and manifests.

mod manifest;
pub mod media;
mod names;
mod wire;

pub use manifest::{Descriptor, Manifest};
pub use names::{Repository, Tag};
