//! OpenID Connect: people who sign in at an issuer, and CI jobs that bring an issuer's token.
//!
//! Nothing is stored. What a later step needs is sealed and handed to the browser or the client,
//! so any replica that has the same secret can take that step.

mod claims;
mod cookies;
mod id_token;
mod issuer;
mod jobs;
mod login;
mod relying_party;
mod rules;
mod seal;
mod session;

use std::path::PathBuf;
use std::sync::{Arc, Weak};

pub use cookies::Cookies;
pub use issuer::secure_url;
use jobs::Jobs;
pub use login::{ClientRequest, Destination, Login, Outcome};
use moka::future::Cache;
use moka::policy::EvictionPolicy;
pub use relying_party::Registration;
use rules::{Evidence, Rules};
use seal::now;

use super::Watched;
use super::authenticator::{Caller, Refusal, User};
use crate::error::{Code, Result};
use crate::net::Http;

/// How many verified tokens are remembered.
const REMEMBERED: u64 = 10_000;
/// For how many seconds at most, and so how long a token outlasts a key that its issuer withdrew.
const REMEMBERED_FOR: u64 = 3600;

pub struct SignIn {
    rules: Arc<Watched<Rules>>,
    /// Is `None` where only CI jobs sign in.
    pub login: Option<Login>,
    jobs: Jobs,
    /// Spares each request of a job the check of a signature, and each request the rules.
    callers: Cache<(Carrier, blake3::Hash), CachedCaller>,
}

/// How a credential arrived.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Carrier {
    Header,
    Cookie,
}

/// What a valid credential says.
struct Identity {
    user: Arc<User>,
    evidence: Evidence,
    /// A Unix time.
    expires: u64,
}

#[derive(Clone)]
struct CachedCaller {
    caller: Caller,
    /// It holds for these rules alone.
    rules: Weak<Rules>,
    until: u64,
}

impl SignIn {
    /// Only the rules must be readable now. Issuers are asked in the background, and may be down.
    pub fn start(
        rules: PathBuf,
        registration: Option<Registration>,
        secret: &[u8],
        http: Http,
    ) -> Result<Self> {
        let rules = Arc::new(Watched::new(vec![rules], |paths| Rules::read(&paths[0]))?);
        if registration.is_none() && rules.get().claims_of_people().next().is_some() {
            tracing::warn!("the rules that name no issuer match nobody without --oidc-issuer");
        }
        let login =
            registration.map(|client| Login::start(client, rules.clone(), secret, http.clone()));
        let callers =
            Cache::builder().max_capacity(REMEMBERED).eviction_policy(EvictionPolicy::lru());
        Ok(Self { jobs: Jobs::start(&rules.get(), http), rules, login, callers: callers.build() })
    }

    /// Why the rules file cannot be used as it is now, if it cannot.
    pub fn rules_error(&self) -> Option<Code> {
        self.rules.error()
    }

    /// The cookie counts even beside a token that is refused, since a browser goes on sending a Basic
    /// password that was once typed into it, and a proxy may add a token of its own.
    pub async fn identify(&self, token: Option<&str>, cookies: Cookies<'_>) -> Caller {
        let mut caller = Err(Refusal::NoToken);
        if let Some(token) = token {
            caller = self.authenticate(Carrier::Header, token).await;
        }
        if caller.is_err() && self.login.is_some() {
            caller = match cookies.session() {
                Ok(session) => self.authenticate(Carrier::Cookie, session).await,
                Err(Refusal::NoToken) => caller,
                Err(refusal) => Err(refusal),
            };
        }
        caller.unwrap_or_else(|refusal| Caller::unnamed(Err(refusal)))
    }

    async fn authenticate(&self, carrier: Carrier, credential: &str) -> Result<Caller, Refusal> {
        let (rules, key) = (self.rules.get(), (carrier, blake3::hash(credential.as_bytes())));
        if let Some(cached) = self.callers.get(&key).await
            && cached.rules.as_ptr() == Arc::as_ptr(&rules)
            && now() < cached.until
        {
            return Ok(cached.caller);
        }
        let own = self.login.as_ref().and_then(|login| login.sessions.open(carrier, credential));
        let Identity { user, evidence, expires } = match own {
            Some(identity) => identity?,
            None => Box::pin(self.jobs.verify(&rules, credential)).await?,
        };
        let grant = rules.grant(&user, &evidence);
        let caller = Caller { grant, user: Some(user), has_session: carrier == Carrier::Cookie };
        let until = expires.min(now() + REMEMBERED_FOR);
        let cached = CachedCaller { caller: caller.clone(), rules: Arc::downgrade(&rules), until };
        self.callers.insert(key, cached).await;
        Ok(caller)
    }
}
