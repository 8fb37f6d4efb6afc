//! Sets of files, and their zip and tar forms. Nothing here unpacks to the file system.

mod files;
mod path;
mod provider;
mod read;
mod write;

pub use files::{Files, Spool};
pub use path::is_litter;
pub use provider::hash_provider_zip;
pub use write::tar_header;

use crate::model::Problem;

fn damaged(cause: impl std::fmt::Display) -> Problem {
    Problem::error("bad-archive", format!("the archive cannot be read: {cause}"))
        .fix("make it again as a .zip (stored or deflated) or a .tar.gz")
}

#[cfg(test)]
mod tests;
