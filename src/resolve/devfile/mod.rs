//! The devfile registry's answers.

mod files;

pub use files::{devfile, icon, project};
