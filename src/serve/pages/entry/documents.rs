//! The Markdown files and pictures in a module's zip, which its README may refer to.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::archive::Files;
use crate::entry::provider::manual::is_markdown;

pub(super) struct Documents {
    files: Arc<Files>,
    /// The module's folder in the zip, with a final slash unless it is empty.
    prefix: String,
    /// Every Markdown file, by its path in the module.
    paths: BTreeSet<String>,
    /// Those that a page has linked to, and so that a static site needs.
    linked: Mutex<BTreeSet<String>>,
}

impl Documents {
    pub fn new(files: Arc<Files>, subdir: Option<&str>) -> Self {
        let prefix = subdir.map(|subdir| format!("{subdir}/")).unwrap_or_default();
        let inside = files.paths().filter_map(|path| path.strip_prefix(&prefix));
        let paths = inside.filter(|path| is_markdown(path)).map(str::to_owned).collect();
        Self { files, prefix, paths, linked: Mutex::default() }
    }

    /// The document that a link to a file or a folder means, which is then noted as linked.
    pub fn follow(&self, path: &str) -> Option<&str> {
        let found =
            self.paths.get(path).or_else(|| self.paths.get(&format!("{path}/README.md")))?;
        self.linked().insert(found.clone());
        Some(found)
    }

    /// One of the documents that have been linked to since they were last taken.
    pub fn take_linked(&self) -> Option<String> {
        self.linked().pop_first()
    }

    fn linked(&self) -> MutexGuard<'_, BTreeSet<String>> {
        self.linked.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn text(&self, path: &str) -> Option<String> {
        super::text_of(&self.files, &format!("{}{}", self.prefix, self.paths.get(path)?))
    }

    pub fn picture(&self, path: &str) -> Option<String> {
        super::picture_of(&self.files, &format!("{}{path}", self.prefix))
    }
}
