//! Problems, their codes, and the limits on input.

mod code;
mod failure;
pub mod limits;
mod local;
#[cfg(test)]
mod manual_page;
mod problem;

pub use code::Code;
pub use failure::{ErrorBody, Failure, Fault, found};
pub use local::{OkUnlessLocal, shortage_advice};
pub use problem::{AtPath, OrNote, Problem, Result, Severity, printable};
