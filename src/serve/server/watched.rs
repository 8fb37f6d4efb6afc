//! A value read from files, and read again when they change.

use std::path::PathBuf;
use std::sync::Arc;

use arc_swap::ArcSwap;

use super::App;
use crate::error::{Code, Result};
use crate::system::disk::Stamp;

pub struct Watched<T> {
    paths: Vec<PathBuf>,
    read: fn(&[PathBuf]) -> Result<T>,
    current: ArcSwap<State<T>>,
}

struct State<T> {
    stamps: Vec<Option<Stamp>>,
    value: Arc<T>,
    /// Why the files cannot be used as they are now, if `value` is from before.
    error: Option<Code>,
}

impl<T> Watched<T> {
    pub fn new(paths: Vec<PathBuf>, read: fn(&[PathBuf]) -> Result<T>) -> Result<Self> {
        let state = State { stamps: stamps(&paths), value: Arc::new(read(&paths)?), error: None };
        Ok(Self { paths, read, current: ArcSwap::from_pointee(state) })
    }

    /// A change that cannot be read leaves the last good value, since a file that is being
    /// replaced is often half there for a moment.
    pub fn get(&self) -> Arc<T> {
        self.reloaded().value.clone()
    }

    /// Why the files cannot be used as they are now, if they cannot.
    pub fn error(&self) -> Option<Code> {
        self.reloaded().error
    }

    fn reloaded(&self) -> Arc<State<T>> {
        let (stamps, current) = (stamps(&self.paths), self.current.load_full());
        if stamps == current.stamps {
            return current;
        }
        let state = Arc::new(match (self.read)(&self.paths) {
            Ok(value) => State { stamps, value: Arc::new(value), error: None },
            Err(problem) => {
                tracing::warn!(
                    cause = problem.headline(),
                    "a changed file cannot be used; its last good content stays in force"
                );
                State { stamps, value: current.value.clone(), error: Some(problem.code) }
            }
        });
        self.current.store(state.clone());
        state
    }
}

/// For each of a resolver's files whose last reload failed, the kind of problem.
pub(super) fn reload_errors(app: &App) -> Vec<String> {
    let authenticator = app.settings.access.as_ref().map(|(authenticator, _)| authenticator);
    let tokens = authenticator.and_then(|it| it.tokens.as_ref()?.error());
    let rules = authenticator.and_then(|it| it.sign_in.as_ref()?.rules_error());
    let certificate = app.certificate.as_ref().and_then(|files| files.error());
    let errors = [("token file", tokens), ("rules file", rules), ("certificate", certificate)];
    errors.into_iter().filter_map(|(file, code)| Some(format!("{file}: {}", code?))).collect()
}

fn stamps(paths: &[PathBuf]) -> Vec<Option<Stamp>> {
    paths.iter().map(|path| Stamp::of(path)).collect()
}
