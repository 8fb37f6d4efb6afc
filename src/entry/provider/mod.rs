//! Stored providers: their metadata, zips and documentation.

pub mod answers;
mod compare;
pub(super) mod kind;
pub mod manual;
pub mod metadata;
mod verify;
pub mod zip;
