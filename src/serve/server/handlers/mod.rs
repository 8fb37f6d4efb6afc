//! One file for each group of routes.

pub mod devfile;
pub mod directory;
pub mod discovery;
pub mod files;
pub mod git;
pub mod listings;
pub mod login;
pub mod oci;
pub mod operations;
pub mod pages;
pub mod protocol;
