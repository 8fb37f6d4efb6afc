//! Which forges are known, and the one that each token may go to.

use url::Url;

use super::site::{ForgeKind, Site, Sites, as_url};
use crate::error::{Code, Problem, Result};

pub(super) const GITHUB: &str = "https://github.com";
const GITLAB: &str = "https://gitlab.com";
const PUBLIC: [(&str, ForgeKind); 4] = [
    (GITHUB, ForgeKind::GitHub),
    (GITLAB, ForgeKind::GitLab),
    ("https://codeberg.org", ForgeKind::Gitea),
    ("https://gitea.com", ForgeKind::Gitea),
];
const KINDS: [ForgeKind; 3] = [ForgeKind::GitHub, ForgeKind::GitLab, ForgeKind::Gitea];

/// One forge's addresses.
#[derive(Clone)]
pub(super) struct Host {
    pub kind: ForgeKind,
    pub site: Site,
    pub api: Site,
    /// False for a gateway, whose address does not tell which GitHub is behind it.
    site_is_known: bool,
    token: Option<String>,
}

/// What whoever runs the command has said, which counts for more than a tree's settings.
#[derive(Clone, Default)]
pub(super) struct Environment {
    named: Vec<Host>,
    tokens: Vec<(ForgeKind, String)>,
}

impl Environment {
    pub fn read(variable: impl Fn(&str) -> Option<String>) -> Result<Self> {
        let value = |name: &str| Some(variable(name)?.trim().to_owned()).filter(|v| !v.is_empty());
        let mut environment = Self::default();
        for kind in KINDS {
            environment.tokens.extend(value(kind.token_variable()).map(|token| (kind, token)));
            let api = kind.api_variables().iter().find_map(|name| Some((name, value(name)?)));
            if let Some((name, api)) = api {
                environment.named.push(Host::of_api(kind, &api).ok_or_else(|| {
                    let path = kind.api_path();
                    Problem::error(Code::BadUrl, format!("{name} is not the URL of an API"))
                        .fix(format!("write it like https://git.example.com{path}, or unset it"))
                })?);
            }
        }
        Ok(environment)
    }

    /// Adds a forge, which gets the token of its kind unless a variable names another.
    pub fn name(&mut self, kind: ForgeKind, site: &Site) {
        self.named.extend(Host::of_site(kind, site));
    }

    /// Every known forge. Of two with one address, the first counts.
    pub fn hosts(&self, listed: &Sites) -> Vec<Host> {
        let public = PUBLIC.iter().filter_map(|(site, kind)| Some((site.parse().ok()?, *kind)));
        let others = listed.clone().into_iter().chain(public);
        let mut hosts = self.named.clone();
        hosts.extend(others.filter_map(|(site, kind)| Host::of_site(kind, &site)));
        for (kind, token) in &self.tokens {
            let home = self.home_of_token(*kind, listed);
            let is_home =
                |host: &&mut Host| host.kind == *kind && Some(&host.site) == home.as_ref();
            if let Some(host) = hosts.iter_mut().find(is_home) {
                host.token = Some(token.clone());
            }
        }
        hosts
    }

    /// The forge that the token of this kind is for. Where that is in doubt, there is none.
    pub fn home_of_token(&self, kind: ForgeKind, listed: &Sites) -> Option<Site> {
        if let Some(host) = self.named.iter().find(|host| host.kind == kind) {
            return Some(host.site.clone());
        }
        let sites = listed.iter().filter(|(_, each)| **each == kind).map(|(site, _)| site);
        match (kind, sites.collect::<Vec<&Site>>().as_slice()) {
            // Many shells hold a token for github.com, which no tree may send elsewhere.
            (ForgeKind::GitHub, _) => GITHUB.parse().ok(),
            (ForgeKind::GitLab, []) => GITLAB.parse().ok(),
            (ForgeKind::GitLab | ForgeKind::Gitea, [only]) => Some((*only).clone()),
            (ForgeKind::GitLab | ForgeKind::Gitea, _) => None,
        }
    }
}

impl Host {
    fn of_site(kind: ForgeKind, site: &Site) -> Option<Self> {
        let name = site.url().host_str()?;
        let is_cloud =
            kind == ForgeKind::GitHub && (name == "github.com" || name.ends_with(".ghe.com"));
        let api =
            if is_cloud { format!("api.{name}") } else { format!("{site}{}", kind.api_path()) };
        Some(Self {
            kind,
            site: site.clone(),
            api: api.parse().ok()?,
            site_is_known: true,
            token: None,
        })
    }

    fn of_api(kind: ForgeKind, api: &str) -> Option<Self> {
        let api: Site = api.contains("://").then_some(api)?.parse().ok()?;
        let text = api.to_string();
        let site = match (kind, api.url().path()) {
            (ForgeKind::GitHub, "/") if text.contains("://api.") => {
                Some(text.replacen("://api.", "://", 1))
            }
            (ForgeKind::GitHub, path) if path != kind.api_path() => None,
            _ => Some(text.strip_suffix(kind.api_path())?.to_owned()),
        };
        let site_is_known = site.is_some();
        let site: Site = site.as_deref().unwrap_or(GITHUB).parse().ok()?;
        Some(Self { kind, site, api, site_is_known, token: None })
    }

    pub fn has_token(&self) -> bool {
        self.token.is_some()
    }

    /// The token, if `url` is on the server of this forge's API.
    pub fn token_for(&self, url: &Url) -> Option<&str> {
        self.token.as_deref().filter(|_| url.origin() == self.api.url().origin())
    }

    /// The git settings that offer the token to this forge, and to no other host.
    pub fn git_settings(&self) -> Vec<String> {
        if !(self.has_token() && self.site_is_known) {
            return Vec::new();
        }
        let user = match self.kind {
            ForgeKind::GitHub | ForgeKind::Gitea => "x-access-token",
            ForgeKind::GitLab => "oauth2",
        };
        // Git runs this when the one site that it is set for asks for a password. An `extraHeader`
        // would follow a redirect to another host, and a URL would show in the process list.
        let helper = format!(
            r#"!f() {{ test "$1" != get || printf 'username={user}\npassword=%s\n' "${}"; }}; f"#,
            self.kind.token_variable()
        );
        let key = format!("credential.{}.helper", self.site);
        // The empty value drops the user's helpers, which would store the token.
        vec![format!("{key}="), format!("{key}={helper}")]
    }

    /// The parts of `url`'s path below the site, or below the gateway that stands for it.
    pub fn parts_of<'a>(&self, url: &'a Url) -> Option<Vec<&'a str>> {
        let gateway = || Site::of_repository(self.api.url().as_str())?.parts_of(url);
        self.site.parts_of(url).or_else(|| (!self.site_is_known).then(gateway)?)
    }

    /// The path of the repository at a git URL, if it is on this forge.
    pub fn path_of(&self, repository: &str) -> Option<String> {
        let url = as_url(repository)?;
        let parts = self.parts_of(&url)?;
        let is_name = |part: &&str| {
            let allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
            !part.is_empty() && part.bytes().all(allowed)
        };
        let has_depth = match self.kind {
            ForgeKind::GitHub | ForgeKind::Gitea => parts.len() == 2,
            ForgeKind::GitLab => parts.len() >= 2,
        };
        let path = parts.join("/");
        (has_depth && parts.iter().all(is_name))
            .then(|| path.strip_suffix(".git").unwrap_or(&path).to_owned())
    }

    /// The API's URL with these parts after it, each escaped.
    pub fn endpoint<'a>(&self, parts: impl IntoIterator<Item = &'a str>) -> Url {
        let mut url = self.api.url().clone();
        if let Ok(mut path) = url.path_segments_mut() {
            path.pop_if_empty().extend(parts);
        }
        url
    }
}

#[cfg(test)]
mod tests;
