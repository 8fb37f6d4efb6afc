//! Stored git repositories: their refs and packs, and the protocol that git fetches them with.

mod compare;
pub mod delta;
pub(super) mod kind;
pub mod metadata;
pub mod object;
pub mod packfile;
pub mod protocol;
mod verify;
