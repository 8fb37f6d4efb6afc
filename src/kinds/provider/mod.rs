//! Providers: their file in a tree, their artifacts, their signatures and their answers.

pub mod file;
pub mod metadata;
pub mod pack;
pub mod shasums;
pub mod signed;
pub mod zip;
