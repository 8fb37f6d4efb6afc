//! Copies between stores: what to send, what would be lost, and what may then be deleted.

pub mod copy;
pub mod plan;
pub mod push;
pub mod verify;
