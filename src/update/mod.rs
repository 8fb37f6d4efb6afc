//! From upstream into the tree: `add`, `bump`, `mirror`, `propose` and the review of a change.

pub mod add;
pub mod bump;
pub mod mirror;
pub mod propose;
mod publisher;
mod release;
pub mod review;
mod tags;
