//! Git repositories that modules are called from: their file in a tree, their history as packs,
//! and git's own protocol.

mod cleanup;
pub mod clone;
pub(super) mod compare;
mod delta;
pub mod file;
mod history;
pub mod metadata;
pub mod object;
pub mod pack;
pub mod packfile;
pub mod protocol;
pub mod secrets;
pub mod url;
pub(super) mod verify;
