//! Checks the tokens of CI jobs against the issuers in the rules file.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::Identity;
use super::id_token::{Unverified, Verified};
use super::issuer::{Issuer, Location};
use super::rules::{Evidence, Rules};
use crate::net::Http;
use crate::serve::server::authenticator::{Refusal, User};

pub struct Jobs {
    /// Kept apart from the rules, so that an edit during an issuer's outage loses no keys.
    issuers: Mutex<HashMap<Location, Arc<Issuer>>>,
    http: Http,
}

impl Jobs {
    pub fn start(rules: &Rules, http: Http) -> Self {
        let jobs = Self { issuers: Mutex::default(), http };
        for trusted in &rules.issuers {
            jobs.issuer(&trusted.location);
        }
        jobs
    }

    fn issuer(&self, location: &Location) -> Arc<Issuer> {
        let mut issuers = self.issuers.lock().unwrap_or_else(PoisonError::into_inner);
        let start = || Issuer::start(location.clone(), self.http.clone());
        issuers.entry(location.clone()).or_insert_with(start).clone()
    }

    /// A token only chooses among the issuers in `rules`, so it cannot have another host asked.
    pub(super) async fn verify(&self, rules: &Rules, token: &str) -> Result<Identity, Refusal> {
        let token = Unverified::parse(token).ok_or(Refusal::NoToken)?;
        let mut refusal = Refusal::invalid("the token's issuer is not in this registry's rules");
        // Several may fit, as clusters that keep the default name all have the same one.
        for trusted in rules.issuers.iter().filter(|each| each.location.is(token.issuer())) {
            match token.verify(&self.issuer(&trusted.location), &trusted.audience, None).await {
                Ok(Verified { claims, expires }) => {
                    let name = claims.first("sub").unwrap_or_default().to_owned();
                    let user = Arc::new(User { name, issuer: Some(trusted.name.clone()) });
                    return Ok(Identity { user, evidence: Evidence::Claims(claims), expires });
                }
                // The one that could not be asked may be the token's.
                Err(_) if matches!(refusal, Refusal::IssuerUnavailable) => {}
                Err(cause) => refusal = cause,
            }
        }
        Err(refusal)
    }
}
