//! Stored devfile stacks and samples, as a devfile registry lists them.

mod compare;
mod files;
mod filter;
pub mod format;
pub mod index;
pub(super) mod kind;
mod listing;
mod select;

pub use files::{devfile, icon, project, projects};
pub use filter::{Filter, Schema};
pub use listing::{Git, LeftOut, ListedVersion, Listing, Project, UNDATED};
pub use select::{addresses, release, release_with_project};

pub const COMMAND_GROUPS: [&str; 5] = ["build", "debug", "deploy", "run", "test"];
pub const SCOPES: [&str; 2] = ["innerloop", "outerloop"];
