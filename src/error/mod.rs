//! Problems, their codes, and the limits on input.

mod failure;
pub mod limits;
mod problem;

pub use failure::{Failure, Fault};
pub use problem::{AtPath, Problem, Result, Severity};
