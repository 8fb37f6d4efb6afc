//! Devfile stacks and samples, as a devfile registry lists them.

pub mod format;
mod listing;

pub use listing::{Git, Listing, Project, Release, UNDATED};
