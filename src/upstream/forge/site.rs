//! The kinds of forge, and the addresses of forges and of their repositories.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use serde::Deserialize;
use url::Url;

use crate::error::{Code, Problem, Result};

/// The `[forges]` of a tree's settings.
pub type Sites = BTreeMap<Site, ForgeKind>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[value(rename_all = "lower")]
pub enum ForgeKind {
    GitHub,
    GitLab,
    #[serde(alias = "forgejo")]
    #[value(alias = "forgejo")]
    Gitea,
}

impl ForgeKind {
    pub fn token_variable(self) -> &'static str {
        match self {
            Self::GitHub => "GITHUB_TOKEN",
            Self::GitLab => "GITLAB_TOKEN",
            Self::Gitea => "GITEA_TOKEN",
        }
    }

    /// The variables that can name the API that the token is for. The first that is set counts.
    pub(super) fn api_variables(self) -> &'static [&'static str] {
        match self {
            Self::GitHub => &["GITHUB_API_URL"],
            Self::GitLab => &["GITLAB_API_URL", "CI_API_V4_URL"],
            Self::Gitea => &["GITEA_API_URL"],
        }
    }

    /// Where the API of a company's own server is, below its site.
    pub(super) fn api_path(self) -> &'static str {
        match self {
            Self::GitHub => "/api/v3",
            Self::GitLab => "/api/v4",
            Self::Gitea => "/api/v1",
        }
    }
}

impl fmt::Display for ForgeKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::GitHub => "GitHub",
            Self::GitLab => "GitLab",
            Self::Gitea => "Gitea",
        })
    }
}

/// The URL of a forge's front page. It is written as a host, or in full for plain HTTP or a path.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Site(Url);

impl FromStr for Site {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        let text = text.trim();
        let scheme = if text.contains("://") { "" } else { "https://" };
        let is_plain = |url: &Url| {
            ["http", "https"].contains(&url.scheme())
                && (url.username(), url.password()) == ("", None)
                && (url.query(), url.fragment()) == (None, None)
        };
        let url = Url::parse(&format!("{scheme}{}", text.trim_end_matches('/')));
        url.ok().filter(is_plain).map(Self).ok_or_else(|| {
            Problem::error(Code::BadUrl, "a forge must be a host, or a URL with no login or query")
                .fix("write it like git.example.com or https://example.com/gitlab")
        })
    }
}

impl fmt::Display for Site {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.as_str().trim_end_matches('/'))
    }
}

impl Site {
    /// The server of a git URL. For SSH, that is the same host over HTTPS.
    pub fn of_repository(repository: &str) -> Option<Self> {
        let url = as_url(repository)?;
        match url.scheme() {
            "http" | "https" => url.origin().ascii_serialization().parse().ok(),
            _ => url.host_str()?.parse().ok(),
        }
    }

    pub(super) fn url(&self) -> &Url {
        &self.0
    }

    /// The parts of `url`'s path below this site, still escaped. `None` if it is elsewhere.
    pub(super) fn parts_of<'a>(&self, url: &'a Url) -> Option<Vec<&'a str>> {
        let path = match url.scheme() {
            "http" | "https" if url.origin() == self.0.origin() => {
                url.path().strip_prefix(self.0.path().trim_end_matches('/'))?
            }
            "http" | "https" => return None,
            _ if url.host_str()?.eq_ignore_ascii_case(self.0.host_str()?) => url.path(),
            _ => return None,
        };
        Some(path.strip_prefix('/')?.trim_matches('/').split('/').collect())
    }
}

/// Reads `git@host:path` too.
pub(super) fn as_url(repository: &str) -> Option<Url> {
    let repository = repository.strip_prefix("git::").unwrap_or(repository);
    match repository.split_once(':') {
        Some((host, path)) if !path.starts_with("//") => {
            Url::parse(&format!("ssh://{host}/{path}"))
        }
        _ => Url::parse(repository),
    }
    .ok()
}

/// Whether two git URLs name one repository, whatever their scheme, user and letter case.
pub fn same_repository(one: &str, other: &str) -> bool {
    let key = |repository: &str| {
        let place = as_url(repository).map_or(repository.to_owned(), |url| {
            format!("{}{}", url.host_str().unwrap_or_default(), url.path())
        });
        let place = place.replace(".git//", "//");
        place.trim_end_matches('/').trim_end_matches(".git").to_ascii_lowercase()
    };
    key(one) == key(other)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_repository_has_many_spellings() {
        assert!(same_repository("git@github.com:Acme/x.git", "https://github.com/acme/x/"));
        assert!(same_repository(
            "https://example.com/a/x.git//net",
            "https://example.com/a/x//net"
        ));
        assert!(!same_repository("https://example.com/acme/x", "https://github.com/acme/x"));
    }
}
