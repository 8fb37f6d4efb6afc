//! Copies between stores: what to send, what would be lost, and what may then be deleted.

pub mod bootstrap;
pub mod copy;
mod needs;
pub mod plan;
pub mod prune;
pub mod push;
pub mod verify;

#[cfg(test)]
mod tests;
