//! From upstream into the tree: `add`, `bump`, `mirror`, `propose` and the review of a change.

pub mod mirror;
