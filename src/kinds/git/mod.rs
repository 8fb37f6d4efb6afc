//! Reads a git repository's file in a tree, and packs its history.

pub mod file;
mod history;
pub mod pack;
pub mod secrets;
