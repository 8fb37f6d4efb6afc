//! Finds out who sent a request to a private resolver, and what they may read.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine};
use http::header::AUTHORIZATION;
use http::{HeaderMap, StatusCode};

use super::reply::ErrorResponse;
use super::sign_in::{Cookies, SignIn};
use super::tokens::Grant;
use super::{Tokens, Watched};

/// The ways in. With neither, everyone is refused.
pub struct Authenticator {
    pub tokens: Option<Watched<Tokens>>,
    pub sign_in: Option<SignIn>,
}

/// A person who has signed in, a CI job, or a token that has a name.
pub struct User {
    pub name: String,
    /// For a job, what the rules file calls its issuer.
    pub issuer: Option<String>,
}

#[derive(Clone)]
pub struct Caller {
    /// What they may read, or why they may read nothing.
    pub grant: Result<Grant, Refusal>,
    /// A token from the plain form of the token file names nobody.
    pub user: Option<Arc<User>>,
    /// Whether they are known by a browser's cookie.
    pub has_session: bool,
}

#[derive(Clone)]
pub enum Refusal {
    /// There is no token, or it is of no kind that the resolver knows.
    NoToken,
    /// The browser was signed out on purpose.
    SignedOut,
    /// A token or a code failed the check that this describes.
    Invalid(Cow<'static, str>),
    NoRule(Arc<User>),
    /// The cause is in the log.
    IssuerUnavailable,
}

impl Authenticator {
    /// `base` is the URL that the request came to.
    pub async fn identify(&self, headers: &HeaderMap, base: &str) -> Caller {
        let token = token(headers);
        let listed = self.tokens.as_ref().zip(token.as_ref());
        if let Some(known) = listed.and_then(|(tokens, token)| tokens.get().find(token)) {
            return Caller { grant: Ok(known.grant), user: known.user, has_session: false };
        }
        let Some(sign_in) = &self.sign_in else { return Caller::unnamed(Err(Refusal::NoToken)) };
        let token = token.as_deref().and_then(|token| str::from_utf8(token).ok());
        Box::pin(sign_in.identify(token, Cookies::new(headers, base))).await
    }
}

impl Caller {
    pub fn unnamed(grant: Result<Grant, Refusal>) -> Self {
        Self { grant, user: None, has_session: false }
    }
}

impl Refusal {
    pub fn invalid(reason: impl Into<Cow<'static, str>>) -> Self {
        Self::Invalid(reason.into())
    }

    pub fn status(&self) -> StatusCode {
        match self {
            Self::NoToken | Self::SignedOut | Self::Invalid(_) => StatusCode::UNAUTHORIZED,
            Self::NoRule(_) => StatusCode::FORBIDDEN,
            Self::IssuerUnavailable => StatusCode::SERVICE_UNAVAILABLE,
        }
    }
}

/// Never holds any part of a token, so it is fit for the log.
impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoToken | Self::SignedOut => f.write_str(&ErrorResponse::unauthorized().message),
            Self::Invalid(reason) => f.write_str(reason),
            Self::NoRule(user) => write!(
                f,
                "no rule of this registry gives {} anything to read; ask its operator for access, then sign in again",
                user.name
            ),
            Self::IssuerUnavailable => f.write_str(
                "the identity provider cannot be reached or used; try again, or see the resolver's log",
            ),
        }
    }
}

impl From<&Refusal> for ErrorResponse {
    fn from(refusal: &Refusal) -> Self {
        Self::new(refusal.status(), refusal.to_string())
    }
}

/// A bearer token, or the password of Basic credentials.
fn token(headers: &HeaderMap) -> Option<Vec<u8>> {
    let (scheme, value) = headers.get(AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    if scheme.eq_ignore_ascii_case("bearer") {
        return Some(value.trim().into());
    }
    let pair = BASE64_STANDARD
        .decode(value.trim())
        .ok()
        .filter(|_| scheme.eq_ignore_ascii_case("basic"))?;
    pair.splitn(2, |byte| *byte == b':').nth(1).map(<[u8]>::to_vec)
}
