//! Devfile stacks and samples, as a devfile registry lists them.

mod filter;
pub mod format;
mod listing;

pub use filter::{Filter, Schema};
pub use listing::{Git, Listing, Project, Release, UNDATED};

pub const COMMAND_GROUPS: [&str; 5] = ["build", "debug", "deploy", "run", "test"];
pub const SCOPES: [&str; 2] = ["innerloop", "outerloop"];
