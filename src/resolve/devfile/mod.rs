//! The devfile registry's answers.

mod files;
pub mod index;
mod select;

pub use files::{devfile, icon, project, projects};
pub use select::{find, release};
