//! Keeps a tree current: `add`, `bump`, `propose` and the review of a change.

pub mod add;
pub mod bump;
pub mod propose;
mod publisher;
mod release;
pub mod review;
mod tags;
