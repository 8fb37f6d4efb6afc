//! A client of the provider and module registry protocols, for any origin.

mod answers;
mod network_mirror;

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

pub use answers::{Download, Location, PackageHashes, is_file_name};
use http::Method;
pub use network_mirror::{MirrorArchive, StatedHashes};
use serde_json::Value;
use tokio::sync::OnceCell;
use url::Url;

use crate::error::{Class, Code, Problem, Result};
use crate::model::{Address, Hostname, Kind, Platform, Version, VersionList};
use crate::net::{self, Http, Reply, parse_url};
use crate::terraform::cli_config::{self, CliSettings};

/// What is learned of a host once.
#[derive(Clone)]
struct Host {
    name: Hostname,
    /// An error if the credentials helper failed, which matters only if a token is wanted.
    token: Result<Option<String>>,
}

/// A host, its services, and the URL that theirs are relative to.
type Discovered = Result<(Host, Url, cli_config::Services)>;

pub struct Origins {
    http: Http,
    settings: CliSettings,
    discovered: Mutex<HashMap<Hostname, Arc<OnceCell<Discovered>>>>,
}

/// One provider or module at its origin.
pub struct Remote<'a> {
    origins: &'a Origins,
    host: Host,
    kind: Kind,
    /// Ends in the name and a slash.
    base: Url,
}

impl Origins {
    pub fn new(http: Http, settings: CliSettings) -> Self {
        Self { http, settings, discovered: Mutex::default() }
    }

    /// `spelling` is the name as the origin is to be asked for it.
    pub async fn find<'a>(&'a self, address: &'a Address, spelling: &str) -> Result<Remote<'a>> {
        let host = address.origin.as_ref().ok_or_else(|| {
            Problem::error(Code::BadName, "the address names no registry")
                .fix("put a hostname first")
        })?;
        let cell = {
            let mut cells = self.discovered.lock().unwrap_or_else(PoisonError::into_inner);
            cells.entry(host.clone()).or_default().clone()
        };
        let (known, base, services) = cell.get_or_init(|| self.discover(host)).await.clone()?;
        let service = format!("{}.v1", address.kind.plural());
        let url = services.get(&service).map(|url| format!("{}/", url.trim_end_matches('/')));
        let base = url.and_then(|url| base.join(&url).ok()?.join(&format!("{spelling}/")).ok());
        let base = base.ok_or_else(|| {
            Problem::unavailable(Code::NotARegistry, format!("{host} offers no URL for {service}"))
                .fix("check the hostname, and any `host` block for it in the CLI configuration")
        })?;
        Ok(Remote { origins: self, host: known, kind: address.kind, base })
    }

    /// Providers at a URL that the user named, which is asked with the token for its own host.
    pub async fn at(&self, url: &str) -> Result<Remote<'_>> {
        let base = parse_url(&format!("{url}/"))?;
        let port = base.port().map(|port| format!(":{port}")).unwrap_or_default();
        let host: Hostname = format!("{}{port}", base.host_str().unwrap_or_default()).parse()?;
        Ok(Remote { origins: self, host: self.host(&host).await, kind: Kind::Provider, base })
    }

    async fn host(&self, name: &Hostname) -> Host {
        let token = match (self.settings.tokens.get(name), &self.settings.helper) {
            (None, Some(helper)) => helper.token(name, self.http.settings().timeout).await,
            (token, _) => Ok(token.cloned()),
        };
        Host { name: name.clone(), token }
    }

    async fn discover(&self, host: &Hostname) -> Discovered {
        let url = parse_url(&format!("https://{host}/.well-known/terraform.json"))?;
        let known = self.host(host).await;
        if let Some(services) = self.settings.hosts.get(host) {
            for service in services.values().filter_map(|service| url.join(service).ok()) {
                net::conceal_path(&service);
            }
            return Ok((known, url, services.clone()));
        }
        let read = |reply: Reply| async { Ok((reply.url().clone(), reply.json::<Value>().await?)) };
        let (base, document) = self.get(&known, &url, read).await.map_err(|problem| {
            match matches!(problem.class, Class::Missing | Class::NotTls) {
                true => problem.fix(
                    "check the hostname, or give the registry's URLs in a `host` block of the \
                     CLI configuration",
                ),
                false => problem,
            }
        })?;
        let services = document.as_object().into_iter().flatten();
        let urls = services.filter_map(|(name, url)| Some((name.clone(), url.as_str()?.into())));
        Ok((known, base, urls.collect()))
    }

    /// As with the clients, a token goes with the requests of the protocols and no others.
    async fn get<T, F: Future<Output = Result<T>>>(
        &self,
        known: &Host,
        url: &Url,
        read: impl Fn(Reply) -> F,
    ) -> Result<T> {
        let (host, token) = (&known.name, known.token.iter().flatten().next());
        let attempt = || async {
            let mut request = self.http.request(Method::GET, url.clone())?;
            if let Some(token) = token {
                request = request.bearer_auth(token);
            }
            read(self.http.send(request).await?.success().await?).await
        };
        self.http.retry(attempt).await.map_err(|problem| match problem.class {
            Class::Refused(401 | 403) => {
                if let Err(helper) = &known.token {
                    return helper.clone().about(problem.message);
                }
                let verb = if token.is_some() { "check the" } else { "put a" };
                let variable = cli_config::token_variable(host);
                problem
                    .fix(format!("{verb} token for {host} in {variable} or a `credentials` block"))
            }
            _ => problem,
        })
    }
}

impl Remote<'_> {
    /// The same server, at `path` below this URL.
    pub fn below(&self, path: &str) -> Result<Self> {
        let base = parse_url(&format!("{}{path}/", self.base))?;
        Ok(Self { origins: self.origins, host: self.host.clone(), kind: self.kind, base })
    }

    /// Whether the origin is asked with a token, so that its URLs may be secrets.
    pub fn is_private(&self) -> bool {
        self.token().is_some()
    }

    pub fn token(&self) -> Option<&str> {
        self.host.token.as_ref().ok()?.as_deref()
    }

    /// `None` for a 404.
    async fn get<T, F: Future<Output = Result<T>>>(
        &self,
        path: &str,
        read: impl Fn(Reply) -> F,
    ) -> Result<Option<T>> {
        match self.origins.get(&self.host, &parse_url(&format!("{}{path}", self.base))?, read).await
        {
            Err(problem) if problem.class == Class::Missing => Ok(None),
            answer => Ok(Some(answer?)),
        }
    }

    /// `None` if the origin has no such provider or module.
    pub async fn versions(&self) -> Result<Option<VersionList>> {
        self.get("versions", |reply| VersionList::read(self.kind, reply)).await
    }

    /// `None` if the origin has no such package.
    pub async fn package(
        &self,
        version: &Version,
        platform: &Platform,
    ) -> Result<Option<Download>> {
        let path = format!("{version}/download/{}/{}", platform.os(), platform.arch());
        self.get(&path, |reply| Download::read(platform, reply)).await
    }

    /// The repository of a provider version, if the origin tells it as Terraform's registry does.
    pub async fn source(&self, version: &Version) -> Result<Option<String>> {
        let about = self.get(&version.to_string(), Reply::json::<Value>).await?;
        Ok(about.and_then(|about| about["source"].as_str().map(str::to_owned)))
    }

    /// Where a module version's files are. `None` if it has none.
    pub async fn location(&self, version: &Version) -> Result<Option<Location>> {
        self.get(&format!("{version}/download"), answers::location).await
    }
}
