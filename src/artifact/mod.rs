//! The OCI format: names, media types, manifests, and the archives inside layers.

pub mod archive;
mod manifest;
pub mod media;
mod names;
pub mod pack;

pub use manifest::{Descriptor, Manifest};
pub use names::{Repository, Tag};
