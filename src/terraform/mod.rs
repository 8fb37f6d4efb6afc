//! Reads what Terraform and OpenTofu read: configurations, lock files, CLI configuration, version
//! constraints and source addresses.

pub mod boundary;
pub mod cli_config;
mod client;
pub mod configuration;
pub mod constraint;
mod hcl;
pub mod module_source;
pub mod terragrunt;

pub use client::Client;
