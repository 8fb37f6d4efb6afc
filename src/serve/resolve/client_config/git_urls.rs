//! The git URLs that a resolver lists. They are parsed when they are read, since they end up in
//! the user's git configuration.

use std::fmt;
use std::str::FromStr;

use crate::error::{Code, Problem, Result};
use crate::model::{Hostname, string_form};
use crate::net::git_url::GitUrl;

/// All of a git URL before its path, such as `https://host/` or `git@host:`.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct UrlPrefix(String);
string_form!(UrlPrefix);

impl UrlPrefix {
    pub(super) fn all_of(url: &GitUrl) -> impl Iterator<Item = Self> + use<> {
        url.prefixes().into_iter().map(Self)
    }

    /// The prefixes that any repository of `host` can be reached by. With a port, there is no
    /// telling which protocol it is for.
    pub(super) fn usual(host: &Hostname) -> Vec<Self> {
        if host.as_str() != host.without_port() {
            return Vec::new();
        }
        let prefixes =
            [format!("https://{host}/"), format!("git@{host}:"), format!("ssh://git@{host}/")];
        prefixes.map(Self).into()
    }
}

impl FromStr for UrlPrefix {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        let url = GitUrl::parse(&format!("{text}namespace/name")).ok_or_else(not_a_git_url)?;
        Self::all_of(&url).find(|prefix| prefix.0 == text).ok_or_else(not_a_git_url)
    }
}

impl fmt::Display for UrlPrefix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// A mirrored repository, as some configuration spells it.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct RepositoryUrl(pub(super) GitUrl);
string_form!(RepositoryUrl);

impl RepositoryUrl {
    /// All after the prefix, as it is written.
    pub(super) fn path(&self) -> String {
        let (url, prefixes) = (self.0.public(), self.0.prefixes());
        let path = prefixes.iter().find_map(|prefix| url.strip_prefix(prefix.as_str()));
        path.unwrap_or_default().to_owned()
    }
}

impl FromStr for RepositoryUrl {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        GitUrl::parse(text).map(Self).ok_or_else(not_a_git_url)
    }
}

impl fmt::Display for RepositoryUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.public())
    }
}

fn not_a_git_url() -> Problem {
    Problem::error(Code::BadUrl, "this is not a URL on a git server")
}
