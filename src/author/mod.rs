//! The builder: reads and edits a tree, and packs it as artifacts.

pub mod build;
pub mod packing;
pub mod tree;
