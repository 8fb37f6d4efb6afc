//! GitHub's API.

mod client;
mod host;
mod pulls;
mod releases;

pub use client::GitHub;
pub use host::{Host, Slug, same_repository};
pub use pulls::{Proposal, Repository};
pub use releases::{Asset, Release};
