//! Paths as Terragrunt handles them: text with forward slashes, resolved without the disk.

use std::path::Path;

use crate::terraform::hcl::clean_path;

pub(super) fn text(path: &Path) -> String {
    path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}

/// An absolute `path` stays as it is.
pub(super) fn join(folder: &str, path: &str) -> String {
    clean_path(&text(&Path::new(folder).join(path)))
}

pub(super) fn parent(path: &str) -> String {
    join(path, "..")
}

/// The way from one absolute path to another.
pub(super) fn relative(from: &str, to: &str) -> String {
    let [from, to]: [Vec<&str>; 2] =
        [from, to].map(|path| path.split('/').filter(|name| !name.is_empty()).collect());
    let shared = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
    let names: Vec<&str> =
        from[shared..].iter().map(|_| "..").chain(to[shared..].to_vec()).collect();
    clean_path(&names.join("/"))
}
