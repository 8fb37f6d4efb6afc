//! Sets of files, and their zip and tar forms. Nothing here unpacks to the file system.

mod checkout;
mod compression;
mod files;
mod ignore_file;
mod links;
pub mod path;
mod read;
mod root;
pub mod secrets;
mod withheld;
mod write;

use crate::error::{Code, Problem};
pub use files::{Files, Spool};
pub use ignore_file::IGNORE_FILE;
pub use path::is_junk;
pub use read::{member_name, open_zip};
pub use root::{Item, Root};
pub use write::tar_header;

pub fn damaged(cause: impl std::fmt::Display) -> Problem {
    Problem::error(Code::BadArchive, format!("the archive cannot be read: {cause}"))
        .fix("make it again as a .zip (stored or deflated) or a .tar, plain or packed with gzip, bzip2, xz or zstd")
}

#[cfg(test)]
mod tests;
