//! A value read from files, and read again when they change.

use std::path::PathBuf;
use std::sync::Arc;

use arc_swap::ArcSwap;

use crate::error::Result;
use crate::system::disk::Stamp;

pub struct Watched<T> {
    paths: Vec<PathBuf>,
    read: fn(&[PathBuf]) -> Result<T>,
    current: ArcSwap<(Vec<Option<Stamp>>, Arc<T>)>,
}

impl<T> Watched<T> {
    pub fn new(paths: Vec<PathBuf>, read: fn(&[PathBuf]) -> Result<T>) -> Result<Self> {
        let current = ArcSwap::from_pointee((stamps(&paths), Arc::new(read(&paths)?)));
        Ok(Self { paths, read, current })
    }

    /// A change that cannot be read leaves the last good value, since a file that is being
    /// replaced is often half there for a moment.
    pub fn get(&self) -> Arc<T> {
        let (now, current) = (stamps(&self.paths), self.current.load());
        if now == current.0 {
            return current.1.clone();
        }
        let value = (self.read)(&self.paths).map(Arc::new).unwrap_or_else(|problem| {
            tracing::warn!(
                cause = problem.headline(),
                "a changed file cannot be used; its last good content stays in force"
            );
            current.1.clone()
        });
        self.current.store(Arc::new((now, value.clone())));
        value
    }
}

fn stamps(paths: &[PathBuf]) -> Vec<Option<Stamp>> {
    paths.iter().map(|path| Stamp::of(path)).collect()
}
