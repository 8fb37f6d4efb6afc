//! The answers that were given last, by the path exactly as it was asked for.
//!
//! Reading a path, finding its entry and asking the main cache take about as long as all of HTTP.
//! This table has one slot for each hash of a path, takes no lock, and skips all three.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

use arc_swap::ArcSwapOption;

use crate::model::{Digest, Hostname};

/// All but the path that an answer depends on.
#[derive(PartialEq)]
pub struct CacheKey<'a> {
    pub catalog: Digest,
    pub base: &'a str,
    /// The registry that the request's host stands for.
    pub registry: Option<&'a Hostname>,
    pub expires: Option<u64>,
}

struct Slot<T> {
    path: Box<str>,
    catalog: Digest,
    base: Box<str>,
    registry: Option<Hostname>,
    expires: Option<u64>,
    answer: T,
}

pub struct Recent<T> {
    slots: Box<[ArcSwapOption<Slot<T>>]>,
    hasher: RandomState,
}

impl<T: Clone> Recent<T> {
    pub fn new(slots: usize) -> Self {
        Self {
            slots: (0..slots).map(|_| ArcSwapOption::empty()).collect(),
            hasher: RandomState::new(),
        }
    }

    fn slot(&self, path: &str) -> Option<&ArcSwapOption<Slot<T>>> {
        self.slots.get((self.hasher.hash_one(path) as usize).checked_rem(self.slots.len())?)
    }

    pub fn get(&self, path: &str, now: &CacheKey<'_>) -> Option<T> {
        let slot = self.slot(path)?.load();
        let slot = slot.as_ref()?;
        let then = CacheKey {
            catalog: slot.catalog,
            base: &slot.base,
            registry: slot.registry.as_ref(),
            expires: slot.expires,
        };
        (*slot.path == *path && then == *now).then(|| slot.answer.clone())
    }

    pub fn put(&self, path: &str, now: &CacheKey<'_>, answer: T) {
        let Some(slot) = self.slot(path) else { return };
        let (path, base) = (path.into(), now.base.into());
        slot.store(Some(Arc::new(Slot {
            path,
            catalog: now.catalog,
            base,
            registry: now.registry.cloned(),
            expires: now.expires,
            answer,
        })));
    }
}
