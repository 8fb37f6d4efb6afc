//! Copies between stores: what to send, what would be lost, and what may then be deleted.

pub mod bootstrap;
pub mod commit;
pub mod copy;
mod deadline;
mod lock;
mod lock_state;
mod needs;
pub mod plan;
mod prune;
pub mod push;
mod rebundle;
pub mod referrers;
mod register;
pub mod verify;
mod withdrawn;

#[cfg(test)]
pub mod tests;
