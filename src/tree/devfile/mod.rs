//! Reads a tree's stacks and samples.
