//! Stored git repositories: their refs and packs, and the protocol that git fetches them with.

pub mod compare;
pub mod delta;
pub mod metadata;
pub mod object;
pub mod packfile;
pub mod protocol;
pub mod verify;
