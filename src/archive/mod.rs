//! Sets of files, and their zip and tar forms. Nothing here unpacks to the file system.

mod files;
pub mod path;
mod read;
mod root;
pub mod secrets;
mod write;

use crate::error::{Code, Problem};
pub use files::{Files, Spool};
pub use path::is_junk;
pub use read::{member_name, open_zip};
pub use root::{Item, Root};
pub use write::tar_header;

pub fn damaged(cause: impl std::fmt::Display) -> Problem {
    Problem::error(Code::BadArchive, format!("the archive cannot be read: {cause}"))
        .fix("make it again as a .zip (stored or deflated) or a .tar.gz")
}

#[cfg(test)]
mod tests;
