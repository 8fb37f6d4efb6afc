//! Reads devfile stacks and samples from a tree, and packs them.

mod outside;
pub mod pack;
pub mod tree;

pub use outside::outside_needs;
