//! Runs OpenTofu, Terraform and other commands against a resolver.

pub mod exec;
pub mod rehearse;
pub mod resolver;
