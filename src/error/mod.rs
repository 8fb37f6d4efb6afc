//! Defines the one error type, with its codes and classes, the limits on input, and the rules for
//! what output may show.

mod class;
mod code;
pub mod limits;
#[cfg(test)]
mod manual_page;
mod problem;
pub mod redact;
mod response;
mod system;
mod terminal;

pub use class::{Class, OkUnlessLocal, found};
pub use code::Code;
pub use problem::{AtPath, OrNote, Problem, Result, Severity};
pub use response::ErrorBody;
pub use system::Shortage;
pub use terminal::{indented, one_line, printable};
