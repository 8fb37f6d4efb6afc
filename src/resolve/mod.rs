//! From an index and its entries to the protocols' answers. `serve` and `export` share all of it.

pub mod answer;
mod catalog;
pub mod client_config;
pub mod devfile;
mod links;
mod question;
mod resolver;
mod watch;

pub use catalog::{Catalog, Found};
pub use links::{Links, Signer};
pub use question::Question;
pub use resolver::{Resolver, bounded};
pub use watch::Watch;
