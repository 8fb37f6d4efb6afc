//! What is particular to each kind of entry.

pub mod answer;
pub mod devfile;
mod entry;
pub mod metadata;
pub mod module;
pub mod packing;
pub mod provider;
mod question;

pub use entry::{Details, Entry};
pub use question::Question;
