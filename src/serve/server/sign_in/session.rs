//! The resolver's own credentials: the token that `login` stores, and a browser's cookie.

use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::claims::Claims;
use super::rules::{Evidence, Rules};
use super::seal::{Opened, Seal, Unopened};
use super::{Carrier, Identity};
use crate::serve::server::authenticator::{Refusal, User};

/// Tells our tokens from others, for the resolver and for secret scanners.
const TOKEN_PREFIX: &str = "linkspan_";
/// By default nginx passes on an answer only if all its headers together fit in 4096 bytes.
const LONGEST: usize = 3400;

/// It holds no namespaces, so the rules that count are always those of the moment.
#[derive(Serialize, Deserialize)]
struct Session {
    user: String,
    evidence: Evidence,
}

pub struct Sessions {
    tokens: Seal<Session>,
    cookies: Seal<Session>,
    pub lifetime: Duration,
}

impl Sessions {
    pub fn new(secret: &[u8], realm: &str, lifetime: Duration) -> Self {
        let seal = |purpose: &str| Seal::new(secret, realm, purpose);
        Self { tokens: seal("token"), cookies: seal("cookie"), lifetime }
    }

    /// Holds all claims if they fit, and otherwise only which rules they match.
    pub(super) fn issue(
        &self,
        carrier: Carrier,
        user: &User,
        claims: &Claims,
        rules: &Rules,
    ) -> Result<String, Refusal> {
        let seal = |evidence: Evidence| {
            let session = Session { user: user.name.clone(), evidence };
            let sealed = match carrier {
                Carrier::Header => {
                    format!("{TOKEN_PREFIX}{}", self.tokens.seal(&session, self.lifetime))
                }
                Carrier::Cookie => self.cookies.seal(&session, self.lifetime),
            };
            Some(sealed).filter(|sealed| sealed.len() <= LONGEST)
        };
        let sealed =
            seal(Evidence::Claims(claims.clone())).or_else(|| seal(rules.matched_by(claims)));
        sealed.ok_or_else(|| {
            Refusal::invalid(
                "more rules match this user than a token can name; ask the registry's operator to merge some",
            )
        })
    }

    /// `None` for a token that is not of our kind.
    pub(super) fn open(
        &self,
        carrier: Carrier,
        credential: &str,
    ) -> Option<Result<Identity, Refusal>> {
        let opened = match carrier {
            Carrier::Header => self.tokens.open(credential.strip_prefix(TOKEN_PREFIX)?),
            Carrier::Cookie => self.cookies.open(credential),
        };
        Some(match opened {
            Ok(Opened { value: Session { user, evidence }, expires }) => Ok(Identity {
                user: Arc::new(User { name: user, issuer: None }),
                evidence,
                expires,
            }),
            Err(Unopened::Expired) => {
                Err(Refusal::invalid("this sign-in has expired; log in again"))
            }
            Err(Unopened::Foreign) => Err(Refusal::invalid(
                "this sign-in was altered, or made with another secret or issuer; log in again",
            )),
        })
    }
}
