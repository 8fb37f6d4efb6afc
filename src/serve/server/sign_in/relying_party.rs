//! The resolver as a client of the issuer that people sign in at.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use futures_util::future::BoxFuture;
use futures_util::{StreamExt, stream};
use openidconnect::core::{CoreAuthenticationFlow, CoreClient, CoreRequestTokenError};
use openidconnect::{
    AsyncHttpClient, AuthType, AuthUrl, AuthorizationCode, ClientId, ClientSecret, CsrfToken,
    HttpRequest, HttpResponse, IssuerUrl, JsonWebKeySet, Nonce, OAuth2TokenResponse,
    PkceCodeChallenge, PkceCodeVerifier, RedirectUrl, RequestTokenError, Scope, TokenResponse,
    TokenUrl,
};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use url::Url;

use super::claims::Claims;
use super::id_token::Unverified;
use super::issuer::{Issuer, KeySource, Location, Metadata, secure_url};
use super::rules::Rules;
use crate::error::{Code, Problem, Result, limits};
use crate::net::{Http, parse_url};
use crate::serve::server::authenticator::Refusal;

/// The resolver's registration at the issuer.
pub struct Registration {
    location: Location,
    id: ClientId,
    secret: ClientSecret,
    /// Empty for the usual ones.
    scopes: Vec<String>,
    /// How long a sign-in lasts.
    pub(super) lifetime: Duration,
}

/// What ties the issuer's code and ID token to the request that asked for them.
#[derive(Serialize, Deserialize)]
pub struct Exchange {
    callback: RedirectUrl,
    verifier: PkceCodeVerifier,
    nonce: Nonce,
}

pub struct RelyingParty {
    registration: Registration,
    issuer: Arc<Issuer>,
}

impl Registration {
    pub fn new(
        issuer: &str,
        id: ClientId,
        secret: ClientSecret,
        scopes: Vec<String>,
        lifetime: Duration,
    ) -> Result<Self> {
        let location = Location::new(issuer, KeySource::Discovery)?;
        Ok(Self { location, id, secret, scopes, lifetime })
    }

    pub(super) fn realm(&self) -> String {
        format!("{} {}", self.location.url, *self.id)
    }
}

impl Exchange {
    pub fn new(callback: Url) -> Self {
        let (_, verifier) = PkceCodeChallenge::new_random_sha256();
        Self { callback: RedirectUrl::from_url(callback), verifier, nonce: Nonce::new_random() }
    }
}

impl RelyingParty {
    pub fn start(registration: Registration, http: Http) -> Self {
        Self { issuer: Issuer::start(registration.location.clone(), http), registration }
    }

    /// Where the browser signs in.
    pub async fn authorization_url(
        &self,
        exchange: &Exchange,
        state: String,
    ) -> Result<Url, Refusal> {
        let metadata = &self.issuer.published().await?.metadata;
        let endpoint = self.endpoint("authorization", &metadata.authorization_endpoint)?;
        let client = self.client(&endpoint, exchange).set_auth_uri(AuthUrl::from_url(endpoint));
        let (flow, nonce) = (CoreAuthenticationFlow::AuthorizationCode, exchange.nonce.clone());
        let (url, ..) = client
            .authorize_url(flow, || CsrfToken::new(state), || nonce)
            .add_scopes(self.scopes(metadata))
            .set_pkce_challenge(PkceCodeChallenge::from_code_verifier_sha256(&exchange.verifier))
            .url();
        Ok(url)
    }

    /// Trades the issuer's code for the user's claims. The issuer takes each code once.
    pub async fn redeem(
        &self,
        exchange: Exchange,
        code: &str,
        rules: &Rules,
    ) -> Result<Claims, Refusal> {
        let metadata = &self.issuer.published().await?.metadata;
        let endpoint = self.endpoint("token", &metadata.token_endpoint)?;
        let client = self.client(&endpoint, &exchange).set_token_uri(TokenUrl::from_url(endpoint));
        let client = client.set_auth_type(auth_type(metadata));
        let transport = Transport(self.issuer.http.clone());
        let request = client.exchange_code(AuthorizationCode::new(code.to_owned()));
        let answer = request.set_pkce_verifier(exchange.verifier).request_async(&transport).await;
        let answer = answer.map_err(|error| self.explain(error, code))?;

        let id_token = answer.id_token().map(ToString::to_string).unwrap_or_default();
        let id_token =
            Unverified::parse(&id_token).ok_or_else(|| self.faulty("it gave no ID token"))?;
        let id = self.registration.id.as_str();
        let mut claims = id_token.verify(&self.issuer, id, Some(&exchange.nonce)).await?.claims;
        if claims.first("azp").is_some_and(|party| party != id) {
            return Err(Refusal::invalid("the token was issued to another client"));
        }
        // Many issuers keep groups out of the ID token.
        if metadata.userinfo_endpoint.is_some()
            && rules.claims_of_people().any(|name| claims.values(name).is_empty())
        {
            let more = self.user_info(metadata, answer.access_token().secret()).await?;
            match more.first("sub") {
                None => {}
                subject if subject == claims.first("sub") => claims.complete_with(more),
                Some(_) => return Err(self.faulty("its user info is about another user")),
            }
        }
        Ok(claims)
    }

    /// An issuer that will never give it must not lock out those whose ID token is enough.
    async fn user_info(&self, metadata: &Metadata, token: &str) -> Result<Claims, Refusal> {
        let endpoint = self.endpoint("userinfo", &metadata.userinfo_endpoint)?;
        match self.issuer.get::<Map<String, Value>>(&endpoint, Some(token)).await {
            Ok(object) => Ok(Claims::from_issuer(&object)),
            Err(failure) if failure.is_transient() => Err(self.issuer.unavailable(&failure)),
            Err(problem) => {
                // The body may quote the access token.
                let (status, kind) = (problem.status(), problem.code);
                tracing::warn!(status, %kind, "there is no user info, so the ID token alone counts");
                Ok(Claims::default())
            }
        }
    }

    /// The crate's client wants an issuer and keys, but uses them only to verify ID tokens, which
    /// is done apart. So any `url` of the issuer will do.
    fn client(&self, url: &Url, exchange: &Exchange) -> CoreClient {
        let Registration { id, secret, .. } = &self.registration;
        CoreClient::new(id.clone(), IssuerUrl::from_url(url.clone()), JsonWebKeySet::default())
            .set_client_secret(secret.clone())
            .set_redirect_uri(exchange.callback.clone())
    }

    fn endpoint(&self, name: &str, url: &Option<String>) -> Result<Url, Refusal> {
        let url = url.as_ref().ok_or_else(|| self.faulty(&format!("it has no {name} endpoint")))?;
        secure_url(url).map_err(|problem| self.issuer.unavailable(&problem))
    }

    /// The crate adds `openid`. Issuers refuse a scope that they do not know, and `groups` is in no
    /// standard.
    fn scopes(&self, metadata: &Metadata) -> Vec<Scope> {
        let mut scopes: Vec<&str> = self.registration.scopes.iter().map(String::as_str).collect();
        if scopes.is_empty() {
            scopes = vec!["profile", "email", "groups"];
            scopes.retain(|scope| match &metadata.scopes_supported {
                Some(supported) => supported.iter().any(|each| each == scope),
                None => *scope != "groups",
            });
        }
        let others = scopes.into_iter().filter(|scope| *scope != "openid");
        others.map(|scope| Scope::new(scope.to_owned())).collect()
    }

    fn explain(&self, error: CoreRequestTokenError<Problem>, code: &str) -> Refusal {
        match error {
            RequestTokenError::ServerResponse(answer) => {
                let cause = answer.to_string().replace(code, "***");
                tracing::warn!(cause, "the issuer refused a code");
                Refusal::invalid(
                    "the identity provider refused the code: it was used before or has expired, or the resolver's client secret is wrong",
                )
            }
            RequestTokenError::Request(problem) => self.issuer.unavailable(&problem),
            // The details may quote a token.
            RequestTokenError::Parse(..) | RequestTokenError::Other(_) => {
                self.faulty("its token endpoint did not answer as OpenID Connect says")
            }
        }
    }

    fn faulty(&self, cause: &str) -> Refusal {
        self.issuer.unavailable(&Problem::unavailable(Code::BadAnswer, cause))
    }
}

/// Basic credentials are the standard's default.
fn auth_type(metadata: &Metadata) -> AuthType {
    let mut methods = metadata.token_endpoint_auth_methods_supported.iter().flatten();
    let takes_form = methods.clone().any(|method| method == "client_secret_post");
    let takes_basic = methods.any(|method| method == "client_secret_basic");
    if takes_form && !takes_basic { AuthType::RequestBody } else { AuthType::BasicAuth }
}

/// Sends the crate's token request with our trust, proxy and limits.
struct Transport(Http);

impl<'c> AsyncHttpClient<'c> for Transport {
    type Error = Problem;
    type Future = BoxFuture<'c, Result<HttpResponse>>;

    fn call(&'c self, request: HttpRequest) -> Self::Future {
        Box::pin(async move {
            let (head, form) = request.into_parts();
            let request = self.0.request(head.method, parse_url(&head.uri.to_string())?)?;
            let (size, form) = (form.len() as u64, stream::iter([Ok(Bytes::from(form))]).boxed());
            // An upload is sent once and follows no redirect, as befits a code and a secret.
            let mut reply = self.0.upload(request.headers(head.headers), form, size).await?;
            // These two carry an OAuth error, which the crate reads.
            if !matches!(reply.status(), 400 | 401) {
                reply = reply.success().await?;
            }
            let mut response = HttpResponse::default();
            *response.status_mut() = reply.status().try_into().unwrap_or_default();
            *response.body_mut() = reply.bytes(limits::SMALL_FILE).await?.into();
            Ok(response)
        })
    }
}
