//! Where the site is, and the paths of its pages.

use std::sync::Arc;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::model::{Address, Kind};
use crate::oci::Repository;

/// Holds everything but the home page. An entry's pages are under its repository's name.
pub const FOLDER: &str = "browse";
/// The set-up page, in [`FOLDER`].
pub const SETUP: &str = "setup";

/// Stands for the host of a static site that was not told its URL. `site.js` puts in the real one.
const UNKNOWN: &str = "https://this-site.invalid";

const PATH: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'+').remove(b'/');

#[derive(Clone)]
pub struct SiteUrls {
    base: Arc<str>,
    /// Whether the pages are files, with no resolver behind them.
    pub(super) is_static: bool,
    /// Whether the reader has signed in, and so can sign out.
    pub(super) has_sign_out: bool,
}

impl SiteUrls {
    /// `base` is the resolver's URL without a final slash.
    pub fn served(base: Arc<str>) -> Self {
        Self { base, is_static: false, has_sign_out: false }
    }

    /// `base` is empty if the site's URL is not known.
    pub fn exported(base: Arc<str>) -> Self {
        let base = if base.is_empty() { UNKNOWN.into() } else { base };
        Self { base, is_static: true, has_sign_out: false }
    }

    pub fn with_sign_out(self, has_sign_out: bool) -> Self {
        Self { has_sign_out, ..self }
    }

    pub(super) fn base(&self) -> &str {
        &self.base
    }

    pub(super) fn stand_in(&self) -> Option<&'static str> {
        (&*self.base == UNKNOWN).then_some(UNKNOWN)
    }

    pub(super) fn host(&self) -> &str {
        self.base.split('/').nth(2).unwrap_or_default()
    }

    pub(super) fn is_plain_http(&self) -> bool {
        self.base.starts_with("http://")
    }

    /// The path of the base URL, without a final slash.
    pub fn root(&self) -> &str {
        self.base.match_indices('/').nth(2).map_or("", |(at, _)| &self.base[at..])
    }

    /// Whether OCI clients can pull from here. They look for `/v2` at the host's root only.
    pub(super) fn serves_oci(&self) -> bool {
        !self.is_static && self.root().is_empty()
    }

    /// The link to a path under the root.
    pub(super) fn link(&self, path: &str) -> String {
        format!("{}/{}", self.root(), utf8_percent_encode(path, PATH))
    }

    pub(super) fn asset(&self, name: &str) -> String {
        format!("{}/{FOLDER}/{name}", self.root())
    }

    /// The link to a page in [`FOLDER`].
    pub(super) fn page(&self, path: &str) -> String {
        self.link(&format!("{FOLDER}/{}/", path.trim_end_matches('/')))
    }

    pub(super) fn search(&self, words: &str) -> String {
        format!("{}/?q={}", self.root(), utf8_percent_encode(words, NON_ALPHANUMERIC))
    }
}

/// Splits a decoded path from inside [`FOLDER`] into an entry's address and its page.
pub fn locate(path: &str) -> Option<(Address, &str)> {
    // `mirrors/<host>/modules/<namespace>/<name>/<system>`
    const LONGEST: usize = 6;
    let ends = path.match_indices('/').map(|(at, _)| at).chain([path.len()]);
    ends.take(LONGEST).find_map(|end| {
        let address = Repository::address(&path[..end].to_ascii_lowercase())?;
        let rest = path[end..].trim_matches('/');
        match address.kind {
            // Its name has any number of parts, and it has one page.
            Kind::Git => {
                Some((Repository::address(&path.trim_end_matches('/').to_ascii_lowercase())?, ""))
            }
            _ => Some((address, rest)),
        }
    })
}

/// The path that `target` leads to from inside `folder`, unless that is above the top.
pub(super) fn join(folder: &str, target: &str) -> Option<String> {
    let start = if target.starts_with('/') { "" } else { folder };
    let mut parts: Vec<&str> = Vec::new();
    for part in start.split('/').chain(target.split('/')) {
        match part {
            "" | "." => {}
            ".." => {
                parts.pop()?;
            }
            name => parts.push(name),
        }
    }
    Some(parts.join("/"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_splits_after_the_repository() {
        let split = |path| locate(path).map(|(address, page)| (address.to_string(), page));
        assert_eq!(split("providers/Acme/demo"), Some(("acme/demo".into(), "")));
        assert_eq!(
            split("mirrors/a.example/modules/a/b/c/1.0.0/modules/Inner/"),
            Some(("a.example/a/b/c".into(), "1.0.0/modules/Inner"))
        );
        assert_eq!(split("modules/a/b"), None);
    }

    #[test]
    fn a_relative_link_cannot_climb_out() {
        assert_eq!(join("modules/a", "../b/./x.md").as_deref(), Some("modules/b/x.md"));
        assert_eq!(join("modules/a", "/x.png").as_deref(), Some("x.png"));
        assert_eq!(join("modules", "../../x"), None);
    }
}
