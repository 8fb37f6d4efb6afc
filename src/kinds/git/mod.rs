//! Reads a git repository's file in a tree, and packs its history.

mod cleanup;
pub mod clone;
pub mod file;
mod history;
pub mod pack;
pub mod secrets;
