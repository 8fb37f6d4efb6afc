//! Linkspan turns any OCI registry into an OpenTofu and Terraform registry.
//!
//! The stable interfaces are the command line, the HTTP routes and the artifact
//! format. The library exposes the command line and nothing else.

mod artifact;
mod build;
mod cli;
mod disk;
mod export;
mod model;
mod net;
mod resolve;
#[cfg(test)]
mod schemas;
mod server;
mod site;
mod source;
mod store;
mod stream;
mod tree;
mod update;
mod upstream;
mod workers;

pub use cli::run;
