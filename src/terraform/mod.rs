//! Reads what Terraform and OpenTofu read: configurations, lock files, CLI configuration, version
//! constraints and source addresses.

pub mod boundary;
pub mod cli_config;
pub mod configuration;
pub mod constraint;
mod hcl;
pub mod terragrunt;
