//! Keeping a tree current.
