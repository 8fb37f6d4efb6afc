//! Modules: their file in a tree, their artifacts, their documentation and their answers.

pub mod docs;
mod fetched;
pub mod file;
pub mod metadata;
pub mod pack;

pub use fetched::Fetched;
