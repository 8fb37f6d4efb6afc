//! Which GitHub is meant, and where its token may go.

use url::Url;

use crate::error::{Code, Problem, Result};

const PUBLIC_API: &str = "https://api.github.com";
const PUBLIC_SITE: &str = "https://github.com";

/// Git runs this when the one site that it is set for asks for a password. An `extraHeader`
/// would follow a redirect to another host, and a URL would show in the process list.
const CREDENTIAL_HELPER: &str = r#"!f() { test "$1" != get || printf 'username=x-access-token\npassword=%s\n' "$GITHUB_TOKEN"; }; f"#;

/// The GitHub that `GITHUB_API_URL` names.
pub struct Host {
    api: Url,
    site: Url,
    /// False for a gateway, whose address does not tell which GitHub is behind it.
    site_is_known: bool,
    token: Option<String>,
}

/// A repository on a GitHub.
#[derive(Clone, Debug, PartialEq)]
pub struct Slug {
    api: Url,
    pub owner: String,
    pub name: String,
}

impl Host {
    pub fn from_environment() -> Result<Self> {
        let variable = |name: &str| {
            let value = std::env::var(name).ok()?;
            Some(value.trim().to_owned()).filter(|value| !value.is_empty())
        };
        let api = variable("GITHUB_API_URL");
        Self::new(api.as_deref().unwrap_or(PUBLIC_API), variable("GITHUB_TOKEN"))
    }

    fn new(api: &str, token: Option<String>) -> Result<Self> {
        let bad = || {
            Problem::error(Code::BadUrl, "GITHUB_API_URL is not the URL of an API")
                .fix("write it like https://github.example.com/api/v3, or unset it")
        };
        let api = Url::parse(api.trim_end_matches('/')).map_err(|_| bad())?;
        if !["http", "https"].contains(&api.scheme()) {
            return Err(bad());
        }
        let origin = api.origin().ascii_serialization();
        let site = match api.path() {
            "/api/v3" => Some(origin),
            "/" if origin.contains("://api.") => Some(origin.replacen("://api.", "://", 1)),
            _ => None,
        };
        let site_is_known = site.is_some();
        let site = Url::parse(site.as_deref().unwrap_or(PUBLIC_SITE)).map_err(|_| bad())?;
        Ok(Self { api, site, site_is_known, token })
    }

    pub fn has_token(&self) -> bool {
        self.token.is_some()
    }

    /// The token, if `url` belongs to this GitHub's API.
    pub(super) fn token_for(&self, url: &Url) -> Option<&str> {
        self.token.as_deref().filter(|_| url.origin() == self.api.origin())
    }

    /// The git settings that offer the token to this GitHub, and to no other host.
    pub fn git_settings(&self) -> Vec<String> {
        if !(self.has_token() && self.site_is_known) {
            return Vec::new();
        }
        let key = format!("credential.{}.helper", self.site.origin().ascii_serialization());
        // The empty value drops the user's helpers, which would store the token.
        vec![format!("{key}="), format!("{key}={CREDENTIAL_HELPER}")]
    }

    /// Whether this is a company's own GitHub, where even a public file may need a login.
    pub(super) fn is_enterprise(&self) -> bool {
        self.site.host_str() != Some("github.com")
    }

    /// The URL on this GitHub for `OWNER/NAME`, or for a URL on github.com.
    pub fn url_of(&self, repository: &str) -> String {
        let path = repository.strip_prefix(PUBLIC_SITE).unwrap_or(repository);
        format!("{}{}", self.site, path.trim_start_matches('/'))
    }

    /// The repository at a git URL, if it is on this GitHub or on github.com.
    pub fn slug(&self, repository: &str) -> Option<Slug> {
        let url = as_url(repository)?;
        let path = url.path().trim_matches('/');
        let (owner, name) = path.strip_suffix(".git").unwrap_or(path).split_once('/')?;
        self.slug_at(&url, owner, name)
    }

    pub(super) fn slug_at(&self, url: &Url, owner: &str, name: &str) -> Option<Slug> {
        let is_at = |site: &Url| match url.scheme() {
            "http" | "https" => url.origin() == site.origin(),
            _ => url.host_str() == site.host_str(),
        };
        let api = if is_at(&self.site) || is_at(&self.api) {
            self.api.clone()
        } else if url.host_str() == Some("github.com") {
            Url::parse(PUBLIC_API).ok()?
        } else {
            return None;
        };
        let is_name = |part: &str| {
            let allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
            !part.is_empty() && part.bytes().all(allowed)
        };
        (is_name(owner) && is_name(name)).then(|| Slug {
            api,
            owner: owner.to_owned(),
            name: name.to_owned(),
        })
    }
}

impl Slug {
    /// The API's URL for this repository, followed by `parts`, each escaped.
    pub(super) fn endpoint(&self, parts: &[&str]) -> Url {
        let mut url = self.api.clone();
        if let Ok(mut path) = url.path_segments_mut() {
            path.pop_if_empty().extend(["repos", &self.owner, &self.name]).extend(parts);
        }
        url
    }
}

/// Reads `git@host:path` too.
fn as_url(repository: &str) -> Option<Url> {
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
        place.trim_end_matches('/').trim_end_matches(".git").to_ascii_lowercase()
    };
    key(one) == key(other)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn host(api: &str) -> Host {
        Host::new(api, Some("secret".into())).unwrap()
    }

    #[test]
    fn the_site_follows_from_the_address_of_the_api() {
        for (api, site) in [
            (PUBLIC_API, "https://github.com/a/b"),
            ("https://git.example.com/api/v3/", "https://git.example.com/a/b"),
            ("https://api.acme.ghe.com", "https://acme.ghe.com/a/b"),
            ("https://gateway.example.com/github", "https://github.com/a/b"),
        ] {
            assert_eq!(host(api).url_of("a/b"), site);
        }
    }

    #[test]
    fn an_enterprise_token_goes_to_no_other_github() {
        let enterprise = host("https://git.example.com/api/v3");
        let token = |url: &str| enterprise.token_for(&enterprise.slug(url)?.endpoint(&[]));
        assert_eq!(token("git@git.example.com:a/b.git"), Some("secret"));
        assert_eq!(token("https://github.com/a/b"), None);
        assert!(enterprise.slug("https://github.com/a/b").is_some());
        assert!(enterprise.slug("https://git.example.com.example.org/a/b").is_none());
        assert!(host("https://gateway.example.com/github").git_settings().is_empty());
    }

    #[test]
    fn one_repository_has_many_spellings() {
        assert!(same_repository("git@github.com:Acme/x.git", "https://github.com/acme/x/"));
        assert!(!same_repository("https://example.com/acme/x", "https://github.com/acme/x"));
    }
}
