//! Holds artifacts: in a registry, a build folder, a bundle, a pull-through folder or memory.
//!
//! Each place implements those of three small traits that it can. [`Fetch`] reads content by its
//! digest, [`Tags`] tells which manifest a tag is on, and [`Push`] writes.

pub mod artifact;
pub mod bundle;
mod destination;
mod fetch;
pub mod graph;
pub mod layout;
#[cfg(test)]
pub mod memory;
mod overlay;
pub mod push;
mod referrers;
pub mod registry;
mod snapshot;
mod source;
mod staged;
mod tag_folder;
mod tags;

pub use destination::Destination;
pub use fetch::{Fetch, StoredManifest, absent};
pub use overlay::Overlay;
pub use push::Push;
pub use referrers::Referrers;
pub use snapshot::{Location, Snapshot, unpublished};
pub use source::{IndexSource, Opened, Revision};
pub use staged::Staged;
pub use tag_folder::TagFolder;
pub use tags::{ListTags, Tags};

/// How many requests one command keeps in flight.
pub const CONCURRENCY: usize = 8;

/// A place that has both content and tags.
pub trait Store: Fetch + Tags {}

impl<T: Fetch + Tags> Store for T {}
