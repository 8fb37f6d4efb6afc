//! Keeps a tree current: `add`, `bump`, `propose` and the review of a change.

pub mod add;
pub mod bump;
mod goreleaser;
pub mod propose;
mod publisher;
pub mod review;
mod tags;
