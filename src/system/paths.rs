//! Works with paths without asking the file system.

use std::path::{Component, Path, PathBuf};

/// `path` without `.`, and with each `..` taking back the name before it, if there is one.
pub fn normalized(path: &Path) -> PathBuf {
    let mut clean = PathBuf::new();
    for part in path.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir if clean.file_name().is_some() => {
                clean.pop();
            }
            _ => clean.push(part),
        }
    }
    clean
}
