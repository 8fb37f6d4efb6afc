//! Measures values. A collection is measured once, when it is built, so asking costs nothing.

use std::ops::Deref;
use std::sync::Arc;

use super::budget::STEP;
use super::value::{Fields, Unknown, Value};

/// Even the smallest map has room for a dozen entries.
const MAP: usize = 8 * STEP;

/// The items of a list, a set or a map, with their measurements. Clones share the items.
#[derive(Clone, Debug)]
pub struct Collection<T>(Arc<(T, Measurements)>);

#[derive(Debug)]
struct Measurements {
    size: usize,
    top_size: usize,
    depth: usize,
    first_unknown: Option<Arc<Unknown>>,
}

impl Measurements {
    /// `extra` is what the collection takes besides its items.
    fn of<'a>(items: impl Iterator<Item = &'a Value>, extra: usize) -> Self {
        let mut all = Self { size: extra, top_size: extra, depth: 1, first_unknown: None };
        for item in items {
            all.size = all.size.saturating_add(item.size());
            all.top_size += STEP;
            all.depth = all.depth.max(item.depth() + 1);
            if all.first_unknown.is_none() {
                all.first_unknown = item.first_unknown().cloned();
            }
        }
        all
    }
}

impl From<Vec<Value>> for Collection<Vec<Value>> {
    fn from(mut items: Vec<Value>) -> Self {
        items.shrink_to_fit();
        let measurements = Measurements::of(items.iter(), STEP);
        Self(Arc::new((items, measurements)))
    }
}

impl From<Fields> for Collection<Fields> {
    fn from(fields: Fields) -> Self {
        let keys: usize = fields.keys().map(|key| STEP + key.len()).sum();
        let measurements = Measurements::of(fields.values(), MAP + keys);
        Self(Arc::new((fields, measurements)))
    }
}

impl<T> Deref for Collection<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0.0
    }
}

impl<T: PartialEq> PartialEq for Collection<T> {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl Value {
    fn measurements(&self) -> Option<&Measurements> {
        match self {
            Self::List(items) | Self::Set(items) => Some(&items.0.1),
            Self::Map(fields) => Some(&fields.0.1),
            _ => None,
        }
    }

    /// What it costs to walk or to copy all of it. A part that it holds twice counts twice.
    pub fn size(&self) -> usize {
        self.measurements().map_or_else(|| self.top_size(), |all| all.size)
    }

    /// What it costs to copy it while sharing its items.
    pub(super) fn top_size(&self) -> usize {
        match self {
            Self::Text(text) => STEP + text.len(),
            Self::Unknown(unknown) => STEP + unknown.sketch.as_ref().map_or(0, String::len),
            _ => self.measurements().map_or(STEP, |all| all.top_size),
        }
    }

    pub(super) fn depth(&self) -> usize {
        self.measurements().map_or(0, |all| all.depth)
    }

    pub(super) fn first_unknown(&self) -> Option<&Arc<Unknown>> {
        match self {
            Self::Unknown(unknown) => Some(unknown),
            _ => self.measurements()?.first_unknown.as_ref(),
        }
    }

    /// Whether it has memory of its own that no other value holds, as a new value has.
    pub(super) fn is_unshared(&self) -> bool {
        match self {
            Self::Text(text) => Arc::strong_count(text) == 1,
            Self::List(items) | Self::Set(items) => Arc::strong_count(&items.0) == 1,
            Self::Map(fields) => Arc::strong_count(&fields.0) == 1,
            Self::Null | Self::Bool(_) | Self::Number(_) | Self::Unknown(_) => false,
        }
    }
}
