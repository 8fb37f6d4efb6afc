//! Answers a registry's Basic and Bearer challenges.

use std::sync::Arc;
use std::time::{Duration, Instant};

use http::Method;
use http::header::WWW_AUTHENTICATE;
use moka::future::Cache;
use reqwest::RequestBuilder;
use serde::Deserialize;
use tokio::sync::Mutex;
use url::Url;

use super::credentials::{self, Login};
use super::{Access, Reference, explain};
use crate::error::{Code, Failure, Problem};
use crate::net::{Http, Reply};
use crate::system::disk;

/// The lifetime of a token that states none, by the token specification.
const DEFAULT_LIFETIME: u64 = 60;
const MAX_TOKENS: u64 = 2048;

#[derive(Clone)]
enum Challenge {
    Basic,
    Bearer { realm: Url, service: Option<String> },
}

#[derive(Default)]
struct State {
    challenge: Option<Challenge>,
    login: Option<Login>,
    /// Counts the times that credentials were looked up, so that many refusals cause one look.
    round: u64,
}

#[derive(Clone)]
struct Token {
    text: Arc<str>,
    renew_at: Instant,
}

/// What one request was sent with.
pub struct Credentials {
    round: u64,
    scopes: Vec<String>,
    login: Option<Login>,
    token: Option<Arc<str>>,
}

impl Credentials {
    pub fn apply(&self, request: RequestBuilder) -> RequestBuilder {
        match &self.token {
            Some(token) => request.bearer_auth(token),
            None => basic(request, self.login.as_ref()),
        }
    }
}

fn basic(request: RequestBuilder, login: Option<&Login>) -> RequestBuilder {
    match login {
        Some(Login::Password { username, password }) => {
            request.basic_auth(username, Some(password))
        }
        _ => request,
    }
}

pub struct Auth {
    http: Http,
    reference: Reference,
    access: Access,
    state: Mutex<State>,
    tokens: Cache<Vec<String>, Token>,
}

impl Auth {
    pub fn new(http: Http, reference: Reference, access: &Access) -> Self {
        Self {
            http,
            reference,
            access: access.clone(),
            state: Mutex::default(),
            tokens: Cache::new(MAX_TOKENS),
        }
    }

    /// The credentials for repository `name`. There are none until the registry has asked.
    pub async fn credentials(
        &self,
        name: &str,
        from: Option<&str>,
    ) -> Result<Credentials, Failure> {
        let actions = if self.access.write { "pull,push" } else { "pull" };
        let source =
            from.filter(|from| *from != name).map(|from| format!("repository:{from}:pull"));
        let scopes: Vec<String> =
            [format!("repository:{name}:{actions}")].into_iter().chain(source).collect();
        let (challenge, login, round) = {
            let state = self.state.lock().await;
            (state.challenge.clone(), state.login.clone(), state.round)
        };
        let Some(Challenge::Bearer { realm, service }) = challenge else {
            return Ok(Credentials { round, scopes, login, token: None });
        };
        if self.tokens.get(&scopes).await.is_some_and(|token| token.renew_at <= Instant::now()) {
            self.tokens.invalidate(&scopes).await;
        }
        let fetch = async {
            match self.fetch(&realm, service.as_deref(), &scopes, login.as_ref()).await {
                Err(failure) if !failure.is_transient() => {
                    let fresh = self.look_up(round).await?;
                    if fresh == login {
                        return Err(explain::access(failure, &self.reference));
                    }
                    self.fetch(&realm, service.as_deref(), &scopes, fresh.as_ref()).await
                }
                token => token,
            }
        };
        let token =
            self.tokens.try_get_with_by_ref(&scopes, fetch).await.map_err(Arc::unwrap_or_clone)?;
        Ok(Credentials { round, scopes, login: None, token: Some(token.text) })
    }

    /// Learns from a 401. Says whether another try could go differently.
    pub async fn refused(&self, reply: &Reply, credentials: &Credentials) -> Result<bool, Failure> {
        let Some(challenge) = challenge(reply) else { return Ok(false) };
        let bearer = {
            let mut state = self.state.lock().await;
            // Harbor answers a refused token with a Basic challenge, although it wants another token.
            if state.challenge.is_none() || matches!(challenge, Challenge::Bearer { .. }) {
                state.challenge = Some(challenge);
            }
            matches!(state.challenge, Some(Challenge::Bearer { .. }))
        };
        if self
            .tokens
            .get(&credentials.scopes)
            .await
            .is_some_and(|token| Some(token.text) == credentials.token)
        {
            self.tokens.invalidate(&credentials.scopes).await;
        }
        Ok(self.look_up(credentials.round).await? != credentials.login || bearer)
    }

    pub async fn has_newer_password(&self, credentials: &Credentials) -> Result<bool, Failure> {
        Ok(credentials.login.is_some()
            && self.look_up(credentials.round).await? != credentials.login)
    }

    /// Credentials that were read after those of round `stale`.
    async fn look_up(&self, stale: u64) -> Result<Option<Login>, Failure> {
        let mut state = self.state.lock().await;
        if state.round == stale {
            let reference = self.reference.clone();
            state.login = match &self.access.login {
                Some((host, login)) if *host == reference.host => Some(login.clone()),
                _ => {
                    let find = disk::blocking(move || credentials::find(&reference));
                    let found = tokio::time::timeout(self.http.settings().timeout, find).await;
                    found
                        .map_err(|_| Failure::transient("the credential helper did not answer"))??
                }
            };
            state.round += 1;
        }
        Ok(state.login.clone())
    }

    async fn fetch(
        &self,
        realm: &Url,
        service: Option<&str>,
        scopes: &[String],
        login: Option<&Login>,
    ) -> Result<Token, Failure> {
        #[derive(Deserialize)]
        struct Granted {
            token: Option<String>,
            access_token: Option<String>,
            expires_in: Option<u64>,
        }
        if realm.scheme() != "https" && !self.access.is_plain(&self.reference) {
            return Err(Problem::error(
                Code::Denied,
                format!("{} asks for credentials over plain HTTP", self.reference.host),
            )
            .fix("correct the registry's external URL, which its token realm is made from")
            .into());
        }
        let service = service.map(|service| ("service", service));
        let request = if let Some(Login::Identity(token)) = login {
            let scope = scopes.join(" ");
            let fields = [
                ("grant_type", "refresh_token"),
                ("refresh_token", token),
                ("client_id", "linkspan"),
                ("scope", &scope),
            ];
            self.http
                .request(Method::POST, realm.clone())?
                .form(&fields.into_iter().chain(service).collect::<Vec<_>>())
        } else {
            let mut url = realm.clone();
            url.query_pairs_mut()
                .extend_pairs(service)
                .extend_pairs(scopes.iter().map(|scope| ("scope", scope)));
            basic(self.http.request(Method::GET, url)?, login)
        };
        let reply =
            self.http.send(request).await?.success().await.map_err(explain::token_service)?;
        let granted: Granted = reply.json().await?;
        let text = granted
            .token
            .filter(|token| !token.is_empty())
            .or(granted.access_token)
            .unwrap_or_default();
        // Renewed early, so that it does not run out on the way.
        let lifetime =
            Duration::from_secs(granted.expires_in.unwrap_or(DEFAULT_LIFETIME).min(86_400));
        Ok(Token { text: text.into(), renew_at: Instant::now() + lifetime.mul_f32(0.75) })
    }
}

fn challenge(reply: &Reply) -> Option<Challenge> {
    let headers =
        reply.headers().get_all(WWW_AUTHENTICATE).iter().filter_map(|value| value.to_str().ok());
    let offered: Vec<_> =
        headers.filter_map(|value| http_auth::parse_challenges(value).ok()).flatten().collect();
    let scheme =
        |name: &str| offered.iter().find(|challenge| challenge.scheme.eq_ignore_ascii_case(name));
    let Some(bearer) = scheme("bearer") else { return scheme("basic").map(|_| Challenge::Basic) };
    let parameter = |name: &str| {
        bearer
            .params
            .iter()
            .find(|(each, _)| each.eq_ignore_ascii_case(name))
            .map(|(_, value)| value.to_unescaped())
    };
    Some(Challenge::Bearer {
        realm: reply.url().join(&parameter("realm")?).ok()?,
        service: parameter("service"),
    })
}
