//! All known forges, and which of them has a repository or a file.

use std::sync::Arc;
use std::time::Duration;

use url::Url;

use super::api::{Api, RateLimits};
use super::gitea::Gitea;
use super::github::GitHub;
use super::gitlab::GitLab;
use super::host::{Environment, GITHUB, Host};
use super::{Forge, ForgeKind, Project, Site, Sites};
use crate::error::{Code, Problem, Result};
use crate::net::{Http, Reply};
use crate::upstream::Downloader;
use crate::upstream::git::Git;
use crate::upstream::resume::ByteRange;

#[derive(Clone)]
pub struct Forges {
    /// Offers each token to its own forge.
    pub git: Git,
    known: Arc<[Arc<dyn Forge>]>,
    environment: Environment,
    listed: Sites,
    http: Http,
    limits: RateLimits,
}

impl Forges {
    /// The public forges, and those that variables name.
    pub fn from_environment(http: Http) -> Result<Self> {
        let environment = Environment::read(|name| std::env::var(name).ok())?;
        let (git, limits) = (Git::default(), RateLimits::default());
        let listed = Sites::new();
        Ok(Self { git, known: Arc::new([]), environment, listed, http, limits }.connected())
    }

    /// These and the forges of a tree's settings.
    pub fn with_sites(&self, listed: &Sites) -> Self {
        Self { listed: listed.clone(), ..self.clone() }.connected()
    }

    /// These and one that the user has named, whose token a tree's settings cannot send elsewhere.
    pub fn with_named(mut self, kind: ForgeKind, site: &Site) -> Self {
        self.environment.name(kind, site);
        self.connected()
    }

    /// Sits out rate limits of up to `max_wait`, and tells `on_wait` of each.
    pub fn waiting(self, max_wait: Duration, on_wait: fn(ForgeKind, Duration)) -> Self {
        Self { limits: RateLimits::new(max_wait, on_wait), ..self }.connected()
    }

    fn connected(self) -> Self {
        let hosts = self.environment.hosts(&self.listed);
        let git = Git::new(hosts.iter().flat_map(Host::git_settings).collect());
        let client = |host: Host| -> Arc<dyn Forge> {
            let api = Api::new(host, self.http.clone(), self.limits.clone());
            match api.host.kind {
                ForgeKind::GitHub => Arc::new(GitHub::new(api)),
                ForgeKind::GitLab => Arc::new(GitLab(api)),
                ForgeKind::Gitea => Arc::new(Gitea(api)),
            }
        };
        let known = hosts.into_iter().map(client).collect();
        Self { git: git.like(&self.http), known, ..self }
    }

    /// Downloads and git commands that can read these forges' private repositories.
    pub fn downloader(&self) -> Downloader {
        Downloader::new(self.http.clone()).signed_in(self.clone())
    }

    /// The URL on the configured GitHub for `OWNER/NAME`, or for a URL on github.com.
    pub fn on_github(&self, repository: &str) -> String {
        let site = self.environment.home_of_token(ForgeKind::GitHub, &self.listed);
        let site = site.map_or(GITHUB.to_owned(), |site| site.to_string());
        let path = repository.strip_prefix(GITHUB).unwrap_or(repository);
        format!("{site}/{}", path.trim_start_matches('/'))
    }

    /// The repository at a git URL. Fails unless it is on a known forge.
    pub fn project(&self, repository: &str) -> Result<Project> {
        let on = |forge: &Arc<dyn Forge>| {
            Some(Project { path: forge.api().host.path_of(repository)?, forge: forge.clone() })
        };
        self.known.iter().find_map(on).ok_or_else(|| {
            let site = Site::of_repository(repository).map(|site| site.to_string());
            let host = site.as_deref().unwrap_or("HOST").trim_start_matches("https://");
            Problem::error(Code::NotGithub, "the repository is not on a known forge").fix(format!(
                "check its URL, and put \"{host}\" = \"github\", \"gitlab\" or \"gitea\" under \
                 [forges] in linkspan.toml"
            ))
        })
    }

    /// Asks once for the file at `url`, or a range of it. `None` if no token is for it.
    pub async fn private_file(&self, url: &Url, range: &ByteRange) -> Option<Result<Reply>> {
        for forge in self.known.iter().filter(|forge| forge.api().host.has_token()) {
            if let Some(reply) = forge.private_file(url, range).await {
                return Some(reply);
            }
        }
        None
    }
}
