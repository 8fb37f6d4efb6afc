//! Answers a registry's Basic and Bearer challenges.

use std::sync::Arc;
use std::time::{Duration, Instant};

use http::Method;
use moka::future::Cache;
use reqwest::RequestBuilder;
use serde::Deserialize;
use tokio::sync::Mutex;
use url::Url;

use super::challenge::{Challenge, challenge};
use super::credentials::{self, Login};
use super::{Access, Reference, explain};
use crate::error::{Code, Problem, Result};
use crate::net::{Http, Reply};
use crate::system::disk;

/// The lifetime of a token that states none, by the token specification.
const DEFAULT_LIFETIME: u64 = 60;
const MAX_TOKENS: u64 = 2048;

/// What a token is asked for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Action {
    Pull,
    Push,
    Delete,
}

#[derive(Default)]
struct State {
    /// The actions that the registry has asked for on a deletion. They are never guessed, since
    /// Quay refuses a token request that names `delete`.
    delete_actions: Option<String>,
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
    pub is_signed_in: bool,
    pub is_for_harbor: bool,
    action: Action,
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
        action: Action,
        from: Option<&str>,
    ) -> Result<Credentials> {
        let (challenge, login, round, delete_actions) = {
            let state = self.state.lock().await;
            (
                state.challenge.clone(),
                state.login.clone(),
                state.round,
                state.delete_actions.clone(),
            )
        };
        let actions = match (action, delete_actions.as_deref()) {
            (Action::Pull, _) => "pull",
            (Action::Delete, Some(asked)) => asked,
            (Action::Push | Action::Delete, _) => "pull,push",
        };
        let source =
            from.filter(|from| *from != name).map(|from| format!("repository:{from}:pull"));
        let scopes: Vec<String> =
            [format!("repository:{name}:{actions}")].into_iter().chain(source).collect();
        let is_signed_in = login.is_some();
        let Some(Challenge::Bearer { realm, service }) = challenge else {
            return Ok(Credentials {
                is_signed_in,
                is_for_harbor: false,
                action,
                round,
                scopes,
                login,
                token: None,
            });
        };
        let is_for_harbor = service.as_deref() == Some("harbor-registry");
        if self.tokens.get(&scopes).await.is_some_and(|token| token.renew_at <= Instant::now()) {
            self.tokens.invalidate(&scopes).await;
        }
        let fetch = async {
            match self.fetch(&realm, service.as_deref(), &scopes, login.as_ref()).await {
                Err(problem) if !problem.is_transient() => {
                    let fresh = self.look_up(round).await?;
                    if fresh == login {
                        return Err(explain::sign_in(
                            problem,
                            &self.reference,
                            &self.access,
                            is_signed_in,
                        ));
                    }
                    self.fetch(&realm, service.as_deref(), &scopes, fresh.as_ref()).await
                }
                token => token,
            }
        };
        let token =
            self.tokens.try_get_with_by_ref(&scopes, fetch).await.map_err(Arc::unwrap_or_clone)?;
        Ok(Credentials {
            is_signed_in,
            is_for_harbor,
            action,
            round,
            scopes,
            login: None,
            token: Some(token.text),
        })
    }

    /// Learns from a 401. Says whether another try could go differently.
    pub async fn refused(&self, reply: &Reply, credentials: &Credentials) -> Result<bool> {
        let Some((challenge, actions)) = challenge(reply) else { return Ok(false) };
        let bearer = {
            let mut state = self.state.lock().await;
            if credentials.action == Action::Delete && actions.is_some() {
                state.delete_actions = actions;
            }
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

    pub async fn has_newer_password(&self, credentials: &Credentials) -> Result<bool> {
        Ok(credentials.login.is_some()
            && self.look_up(credentials.round).await? != credentials.login)
    }

    /// Credentials that were read after those of round `stale`.
    async fn look_up(&self, stale: u64) -> Result<Option<Login>> {
        let mut state = self.state.lock().await;
        if state.round == stale {
            let reference = self.reference.clone();
            state.login = match &self.access.login {
                Some((host, login)) if *host == reference.host => Some(login.clone()),
                _ => {
                    let find = disk::blocking(move || credentials::find(&reference));
                    let found = tokio::time::timeout(self.http.settings().timeout, find).await;
                    found
                        .map_err(|_| Problem::transient("the credential helper did not answer"))??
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
    ) -> Result<Token> {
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
            .fix("correct the registry's external URL, which its token realm is made from"));
        }
        let service = service.map(|service| ("service", service));
        let reply = if let Some(Login::Identity(token)) = login {
            let scope = scopes.join(" ");
            let fields = [
                ("grant_type", "refresh_token"),
                ("refresh_token", token),
                ("client_id", "linkspan"),
                ("scope", &scope),
            ];
            let request = self
                .http
                .request(Method::POST, realm.clone())?
                .form(&fields.into_iter().chain(service).collect::<Vec<_>>());
            self.http.send_within_origin(request).await?
        } else {
            let mut url = realm.clone();
            url.query_pairs_mut()
                .extend_pairs(service)
                .extend_pairs(scopes.iter().map(|scope| ("scope", scope)));
            self.http.send(basic(self.http.request(Method::GET, url)?, login)).await?
        };
        let reply = reply.success().await.map_err(explain::token_service)?;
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
