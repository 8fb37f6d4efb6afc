//! What an issuer publishes, its endpoints and its keys, kept for as long as it cannot be asked.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use arc_swap::ArcSwapOption;
use http::Method;
use http::header::ACCEPT;
use openidconnect::core::CoreJsonWebKeySet;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use tokio::sync::{Mutex, OwnedMutexGuard};
use tokio::time::Instant;
use url::{Host, Url};

use crate::error::{Code, Problem, Result};
use crate::net::{Http, parse_url, shown};
use crate::serve::server::authenticator::Refusal;
use crate::system::text_file;

/// Older keys are used only while the issuer gives no newer ones.
const FRESH_FOR: Duration = Duration::from_secs(600);
/// How long a request waits for newer keys when there are old ones to fall back on.
const REFRESH_WAIT: Duration = Duration::from_secs(2);
/// The least time between two fetches, however many tokens name an unknown key.
const PAUSE: Duration = Duration::from_secs(3);

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Location {
    /// The `iss` of its tokens, without a final slash.
    pub url: String,
    keys: KeySource,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum KeySource {
    /// The `jwks_uri` of its discovery document.
    Discovery,
    /// Kubernetes gives its keys only to a service account, whose token is in that file.
    Url {
        url: Url,
        token_file: Option<PathBuf>,
    },
    File(PathBuf),
}

/// A discovery document. The crate's own type needs an `authorization_endpoint`, which the issuers
/// of CI tokens do not have.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Metadata {
    issuer: String,
    jwks_uri: String,
    pub authorization_endpoint: Option<String>,
    pub token_endpoint: Option<String>,
    pub userinfo_endpoint: Option<String>,
    pub scopes_supported: Option<Vec<String>>,
    pub token_endpoint_auth_methods_supported: Option<Vec<String>>,
}

pub struct Published {
    /// Is empty unless the keys were found by discovery.
    pub metadata: Metadata,
    pub keys: CoreJsonWebKeySet,
    fetched: Instant,
}

pub struct Issuer {
    pub location: Location,
    pub http: Http,
    published: ArcSwapOption<Published>,
    /// When a fetch last failed. A fetch holds this lock, so there is one at a time.
    last_failure: Arc<Mutex<Option<Instant>>>,
}

impl Location {
    pub fn new(url: &str, keys: KeySource) -> Result<Self> {
        secure_url(url)?;
        Ok(Self { url: url.trim().trim_end_matches('/').to_owned(), keys })
    }

    /// Issuers differ in whether their name ends in a slash, and so do those who type it.
    pub fn is(&self, issuer: &str) -> bool {
        self.url == issuer.trim_end_matches('/')
    }
}

impl Issuer {
    /// Fetches at once, so that a mistake is in the log and the keys are there before an outage.
    pub fn start(location: Location, http: Http) -> Arc<Self> {
        let (published, last_failure) = Default::default();
        let issuer = Arc::new(Self { location, http, published, last_failure });
        let started = issuer.clone();
        tokio::spawn(async move { started.newer_than(None).await });
        issuer
    }

    pub async fn published(self: &Arc<Self>) -> Result<Arc<Published>, Refusal> {
        let Some(published) = self.published.load_full() else {
            return self.newer_than(None).await;
        };
        if published.fetched.elapsed() < FRESH_FOR {
            return Ok(published);
        }
        let newer = tokio::time::timeout(REFRESH_WAIT, self.newer_than(Some(&published))).await;
        Ok(newer.ok().and_then(Result::ok).unwrap_or(published))
    }

    /// Fetches again, unless that has happened since `known`. Callers share one fetch, which goes on
    /// when they hang up.
    pub async fn newer_than(
        self: &Arc<Self>,
        known: Option<&Published>,
    ) -> Result<Arc<Published>, Refusal> {
        let is_newer = |now: &Arc<Published>| known.is_none_or(|known| now.fetched > known.fetched);
        let turn = self.last_failure.clone().lock_owned().await;
        if !self.published.load().as_ref().is_some_and(is_newer) {
            let _ = tokio::spawn(self.clone().refresh(turn)).await;
        }
        self.published.load_full().filter(is_newer).ok_or(Refusal::IssuerUnavailable)
    }

    async fn refresh(self: Arc<Self>, mut last_failure: OwnedMutexGuard<Option<Instant>>) {
        if last_failure.is_some_and(|failed| failed.elapsed() < PAUSE) {
            return;
        }
        // The pause is waited out, since refusing would fail the first job that has a new key.
        if let Some(published) = self.published.load_full() {
            tokio::time::sleep_until(published.fetched + PAUSE).await;
        }
        let in_time = tokio::time::timeout(self.http.settings().timeout, self.fetch()).await;
        match in_time.unwrap_or_else(|_| Err(Problem::transient("it did not answer in time"))) {
            Ok(published) => self.published.store(Some(Arc::new(published))),
            Err(problem) => {
                self.unavailable(&problem);
                *last_failure = Some(Instant::now());
            }
        }
    }

    /// Logs the cause, which is for the operator alone.
    pub fn unavailable(&self, problem: &Problem) -> Refusal {
        let (issuer, fix) = (&self.location.url, problem.fix.as_deref());
        tracing::warn!(issuer, cause = problem.headline(), fix, "an issuer cannot be used");
        Refusal::IssuerUnavailable
    }

    async fn fetch(&self) -> Result<Published> {
        let mut metadata = Metadata::default();
        let keys: CoreJsonWebKeySet = match &self.location.keys {
            KeySource::Discovery => {
                metadata = self.discover().await?;
                self.get(&secure_url(&metadata.jwks_uri)?, None).await?
            }
            KeySource::Url { url, token_file } => {
                let token = token_file.as_deref().map(text_file::read).transpose()?;
                self.get(url, token.as_deref().map(str::trim)).await?
            }
            KeySource::File(path) => {
                serde_json::from_str(&text_file::read(path)?).map_err(|_| {
                    let problem = Problem::error(Code::BadKey, "this is not a JSON Web Key Set");
                    problem.fix("save the document at the issuer's jwks_uri in it").in_file(path)
                })?
            }
        };
        if keys.keys().is_empty() {
            let problem = Problem::error(Code::BadKey, "its key set has no key of a known type");
            return Err(problem.fix("have it publish a key whose kty is RSA, EC or OKP"));
        }
        Ok(Published { metadata, keys, fetched: Instant::now() })
    }

    async fn discover(&self) -> Result<Metadata> {
        let url = parse_url(&format!("{}/.well-known/openid-configuration", self.location.url))?;
        let metadata: Metadata = self.get(&url, None).await?;
        if !self.location.is(&metadata.issuer) {
            let cause = format!("its discovery document is that of {:?}", metadata.issuer);
            let fix = "give the issuer's URL as that document has it";
            return Err(Problem::unavailable(Code::BadAnswer, cause).fix(fix));
        }
        Ok(metadata)
    }

    pub async fn get<T: DeserializeOwned>(&self, url: &Url, token: Option<&str>) -> Result<T> {
        let attempt = || async {
            let mut request = self.http.request(Method::GET, url.clone())?;
            // Kubernetes serves its keys under the second type alone.
            request = request.header(ACCEPT, "application/json, application/jwk-set+json");
            if let Some(token) = token {
                request = request.bearer_auth(token);
            }
            self.http.send_within_origin(request).await?.success().await?.json().await
        };
        self.http.retry(attempt).await
    }
}

/// Whoever can alter an issuer's answers can sign in as anyone, so plain HTTP is for loopback alone.
pub fn secure_url(text: &str) -> Result<Url> {
    let url = parse_url(text)?;
    let is_loopback = match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    };
    if url.scheme() == "https" || url.scheme() == "http" && is_loopback {
        return Ok(url);
    }
    Err(Problem::error(Code::BadUrl, format!("{} is not an https URL", shown(&url)))
        .fix("reach the issuer over HTTPS; --ca-file adds a private CA"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::net::Settings;

    #[tokio::test(start_paused = true)]
    async fn old_keys_are_replaced_when_they_can_be_and_kept_when_they_cannot() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("keys.json");
        let publish = |count: usize| {
            let keys = vec![serde_json::json!({"kty": "RSA", "n": "AQAB", "e": "AQAB"}); count];
            std::fs::write(&path, serde_json::json!({"keys": keys}).to_string()).unwrap();
        };
        publish(1);
        let location = Location::new("https://a.test", KeySource::File(path.clone())).unwrap();
        let http = Http::new(Settings { ca_file: None, timeout: PAUSE, retries: 0 });
        let issuer = Issuer::start(location, http);
        let count = async || issuer.published().await.ok().map(|it| it.keys.keys().len());
        assert_eq!(count().await, Some(1));
        publish(2);
        assert_eq!(count().await, Some(1));
        tokio::time::advance(FRESH_FOR).await;
        assert_eq!(count().await, Some(2));
        publish(0);
        tokio::time::advance(FRESH_FOR).await;
        assert_eq!(count().await, Some(2));

        publish(3);
        tokio::time::advance(PAUSE).await;
        let first = issuer.published().await.ok().unwrap();
        let second = issuer.newer_than(Some(&first)).await.ok().unwrap();
        assert!(second.fetched - first.fetched >= PAUSE);
    }
}
