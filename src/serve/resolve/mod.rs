//! From an index and its entries to the protocols' answers. `serve` and `export` share all of it.

mod arrival;
mod catalog;
pub mod client_config;
mod fallback;
mod links;
mod on_demand;
mod resolver;
mod watch;

pub use catalog::{Catalog, Found};
pub use links::{Links, Signer};
pub use resolver::{Resolver, bounded, share};
pub use watch::Watch;
