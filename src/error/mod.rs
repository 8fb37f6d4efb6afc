//! Problems, their codes, the limits on input, and the rules for what output may show.

mod code;
mod failure;
pub mod limits;
mod local;
#[cfg(test)]
mod manual_page;
mod problem;
pub mod redact;
mod terminal;

pub use code::Code;
pub use failure::{ErrorBody, Failure, Fault, found};
pub use local::{OkUnlessLocal, shortage_advice};
pub use problem::{AtPath, OrNote, Problem, Result, Severity};
pub use terminal::{indented, one_line, printable};
