//! Keeps the most recently used parts of a bundle open, since there can be more parts than a
//! process has file descriptors.

use std::collections::VecDeque;
use std::fs::File;
use std::sync::{Arc, Mutex, PoisonError};

use rustix::process::{Resource, getrlimit};

use crate::error::Result;

const MOST_OPEN: u64 = 128;

pub(super) struct OpenFiles {
    capacity: usize,
    /// Each file with its number, the most recently used first.
    files: Mutex<VecDeque<(u64, Arc<File>)>>,
}

impl OpenFiles {
    /// Uses at most an eighth of the descriptors. Connections and other bundles need the rest.
    pub fn new() -> Self {
        let limit = getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX);
        Self { capacity: (limit / 8).clamp(1, MOST_OPEN) as usize, files: Mutex::default() }
    }

    /// The file with this number. `open` is called if it is not open already.
    pub fn get(&self, number: u64, open: impl FnOnce() -> Result<Arc<File>>) -> Result<Arc<File>> {
        let mut files = self.files.lock().unwrap_or_else(PoisonError::into_inner);
        let position = files.iter().position(|(each, _)| *each == number);
        let file = match position.and_then(|position| files.remove(position)) {
            Some((_, file)) => file,
            None => open()?,
        };
        files.push_front((number, file.clone()));
        files.truncate(self.capacity);
        Ok(file)
    }
}
