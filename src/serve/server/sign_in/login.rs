//! The steps of a person's sign-in, for `tofu login` and for the pages.
//!
//! The resolver is the client's authorization server and the issuer's relying party. Each of the two
//! exchanges has its own state and PKCE verifier.

use std::sync::Arc;
use std::time::Duration;

use http::HeaderValue;
use openidconnect::{CsrfToken, PkceCodeChallenge, PkceCodeVerifier};
use serde::{Deserialize, Serialize};
use url::Url;

use super::claims::Claims;
use super::relying_party::{Exchange, Registration, RelyingParty};
use super::rules::{Evidence, Rules};
use super::seal::{Seal, Unopened};
use super::session::Sessions;
use super::{Carrier, Cookies};
use crate::net::Http;
use crate::serve::server::Watched;
use crate::serve::server::authenticator::{Refusal, User};

/// How long a person may take at the issuer.
const ATTEMPT_LIFETIME: Duration = Duration::from_secs(900);
/// A client redeems its code at once.
const CODE_LIFETIME: Duration = Duration::from_secs(120);

/// Who is waiting for the sign-in.
#[derive(Serialize, Deserialize)]
pub enum Destination {
    /// A path and query of the resolver.
    Page(String),
    Client(ClientRequest),
}

#[derive(Serialize, Deserialize)]
pub struct ClientRequest {
    pub redirect_uri: String,
    pub state: String,
    /// By the method `S256`.
    pub challenge: String,
}

/// What a browser that is back from the issuer takes to its [`Destination`].
pub enum Outcome {
    Page { path: String, session_cookie: HeaderValue },
    Client { redirect_uri: String, state: String, code: String },
}

/// The `state` that the issuer is given.
#[derive(Serialize, Deserialize)]
struct Attempt {
    /// Is also in a cookie, so that only the browser that began the attempt can finish it.
    id: String,
    exchange: Exchange,
    destination: Destination,
}

/// The code that a client is given. The issuer's code inside is not yet redeemed, so the issuer
/// refuses a second use for all replicas, and they need remember nothing.
#[derive(Serialize, Deserialize)]
struct ClientCode {
    issuer_code: String,
    exchange: Exchange,
    redirect_uri: String,
    challenge: String,
}

pub struct Login {
    relying_party: RelyingParty,
    rules: Arc<Watched<Rules>>,
    attempts: Seal<Attempt>,
    codes: Seal<ClientCode>,
    pub(super) sessions: Sessions,
}

impl Login {
    pub(super) fn start(
        registration: Registration,
        rules: Arc<Watched<Rules>>,
        secret: &[u8],
        http: Http,
    ) -> Self {
        let realm = registration.realm();
        Self {
            attempts: Seal::new(secret, &realm, "state"),
            codes: Seal::new(secret, &realm, "code"),
            sessions: Sessions::new(secret, &realm, registration.lifetime),
            relying_party: RelyingParty::start(registration, http),
            rules,
        }
    }

    /// How long a token or a browser's session lasts.
    pub fn lifetime(&self) -> Duration {
        self.sessions.lifetime
    }

    /// The issuer's URL to send the browser to, and a cookie to set.
    pub async fn begin(
        &self,
        destination: Destination,
        callback: Url,
        cookies: Cookies<'_>,
    ) -> Result<(Url, HeaderValue), Refusal> {
        let id = CsrfToken::new_random().into_secret();
        let attempt = Attempt { id, exchange: Exchange::new(callback), destination };
        let state = self.attempts.seal(&attempt, ATTEMPT_LIFETIME);
        let url = self.relying_party.authorization_url(&attempt.exchange, state).await?;
        Ok((url, cookies.mark_attempt(&attempt.id, ATTEMPT_LIFETIME)))
    }

    /// Takes what the issuer sent the browser back with. The cookie that it gives ends the attempt.
    pub async fn resume(
        &self,
        state: &str,
        issuer_code: Result<&str, Refusal>,
        cookies: Cookies<'_>,
    ) -> Result<(Outcome, HeaderValue), Refusal> {
        let attempt = self.attempts.open(state).map_err(|cause| match cause {
            Unopened::Expired => Refusal::invalid("this sign-in took too long"),
            Unopened::Foreign => Refusal::invalid(
                "the state is not one that this resolver made; replicas need one --url-secret-file",
            ),
        })?;
        let Attempt { id, exchange, destination } = attempt.value;
        if !cookies.has_attempt(&id) {
            return Err(Refusal::invalid(
                "this sign-in is over, or began in another browser or under another host name, or cookies are blocked",
            ));
        }
        let issuer_code = issuer_code?.to_owned();
        let outcome = match destination {
            Destination::Client(ClientRequest { redirect_uri, state, challenge }) => {
                let code = ClientCode {
                    issuer_code,
                    exchange,
                    redirect_uri: redirect_uri.clone(),
                    challenge,
                };
                Outcome::Client { redirect_uri, state, code: self.codes.seal(&code, CODE_LIFETIME) }
            }
            // Whoever matches no rule gets a session too, which works once a rule is added.
            Destination::Page(path) => {
                let (rules, user, claims) = self.redeem(exchange, &issuer_code).await?;
                let session = self.sessions.issue(Carrier::Cookie, &user, &claims, &rules)?;
                let session_cookie = cookies.start_session(&session, self.lifetime());
                Outcome::Page { path, session_cookie }
            }
        };
        Ok((outcome, cookies.mark_attempt(&id, Duration::ZERO)))
    }

    /// Trades a client's code for a token.
    pub async fn token(
        &self,
        code: &str,
        verifier: &str,
        redirect_uri: &str,
    ) -> Result<String, Refusal> {
        let code = self.codes.open(code).map_err(|cause| match cause {
            Unopened::Expired => Refusal::invalid("the code has expired"),
            Unopened::Foreign => Refusal::invalid("the code is not one that this resolver made"),
        })?;
        let ClientCode { issuer_code, exchange, redirect_uri: expected, challenge } = code.value;
        if redirect_uri != expected {
            return Err(Refusal::invalid("the code was sent to another redirect_uri"));
        }
        if !answers(verifier, &challenge) {
            return Err(Refusal::invalid("the code_verifier does not fit the code_challenge"));
        }
        let (rules, user, claims) = self.redeem(exchange, &issuer_code).await?;
        // Clients show the reason for a refusal here, and hide it during `init`.
        rules.grant(&user, &Evidence::Claims(claims.clone()))?;
        self.sessions.issue(Carrier::Header, &user, &claims, &rules)
    }

    async fn redeem(
        &self,
        exchange: Exchange,
        code: &str,
    ) -> Result<(Arc<Rules>, Arc<User>, Claims), Refusal> {
        let rules = self.rules.get();
        let claims = self.relying_party.redeem(exchange, code, &rules).await?;
        let name =
            ["preferred_username", "email", "sub"].iter().find_map(|name| claims.first(name));
        let user = User { name: name.unwrap_or_default().to_owned(), issuer: None };
        // Users can often change their name, and never their subject.
        tracing::info!(user = user.name, subject = claims.first("sub"), "a user is authenticated");
        Ok((rules, Arc::new(user), claims))
    }
}

fn answers(verifier: &str, challenge: &str) -> bool {
    // The crate panics at a length that RFC 7636 does not allow.
    (43..=128).contains(&verifier.len()) && {
        let verifier = PkceCodeVerifier::new(verifier.to_owned());
        PkceCodeChallenge::from_code_verifier_sha256(&verifier).as_str() == challenge
    }
}
