//! A place that publishes an index, and can tell when the index has changed.

use std::fmt::Display;

use async_trait::async_trait;

use super::Snapshot;
use super::registry::Registry;
use crate::error::{Problem, Result};
use crate::model::Digest;
use crate::system::disk::Stamp;

#[async_trait]
pub trait IndexSource: Display + Send + Sync {
    async fn revision(&self) -> Result<Revision>;

    /// Opens what the source publishes now. A registry is opened at `revision`, if one is given.
    async fn open(&self, revision: Option<Revision>) -> Opened;

    /// The registry that this source is, if it is one.
    fn registry(&self) -> Option<&Registry>;

    /// Whether [`Self::revision`] takes too long for a request to wait for it.
    fn is_slow_to_poll(&self) -> bool;

    /// Whether an index can appear before the entries that it names, as it does during a copy.
    fn fills_gradually(&self) -> bool;
}

/// Differs whenever what a source publishes may.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Revision {
    Head(Digest),
    File(Option<Stamp>),
    Bundle(u64),
    Tree(u64),
}

/// A snapshot, or the errors that prevent one, with the warnings of a tree's build.
pub struct Opened {
    pub snapshot: Option<Snapshot>,
    pub problems: Vec<Problem>,
}

impl From<Result<Snapshot>> for Opened {
    fn from(result: Result<Snapshot>) -> Self {
        match result {
            Ok(snapshot) => {
                let unknown = snapshot.index.unknown_kinds("they are left out");
                let warning = unknown.map(|problem| problem.about(&snapshot.store).into_warning());
                Self { snapshot: Some(snapshot), problems: Vec::from_iter(warning) }
            }
            Err(failure) => Self { snapshot: None, problems: vec![failure] },
        }
    }
}
