//! Stored modules: their metadata and documentation.

pub mod answers;
mod compare;
pub mod docs;
pub(super) mod kind;
pub mod metadata;
mod verify;
