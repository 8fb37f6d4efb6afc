//! Linkspan turns any OCI registry into an OpenTofu and Terraform registry.
//!
//! The stable interfaces are the command line, the HTTP routes and the artifact
//! format. The library exposes the command line and nothing else.

mod archive;
mod author;
mod cli;
mod clients;
mod entry;
mod error;
mod export;
#[cfg(fuzzing)]
pub mod fuzzing;
mod kinds;
#[cfg(test)]
mod layers;
mod maintain;
mod mirror;
mod model;
mod net;
mod oci;
mod publish;
mod pull_through;
#[cfg(test)]
mod schemas;
mod serve;
mod signing;
mod source;
mod store;
mod system;
mod terraform;
#[cfg(test)]
mod toy_kind;
mod upstream;

pub use cli::{run, run_at_commit};
