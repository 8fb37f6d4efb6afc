//! Stored providers: their metadata, zips and documentation.

pub mod answers;
pub mod compare;
pub mod manual;
pub mod metadata;
pub mod verify;
pub mod zip;
