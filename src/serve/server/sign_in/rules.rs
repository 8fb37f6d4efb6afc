//! The rules that give namespaces to whoever has certain claims.

mod file;
mod owner;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use serde::{Deserialize, Serialize};

use super::claims::Claims;
use super::issuer::Location;
use crate::model::{json, wildcard};
use crate::serve::server::authenticator::{Refusal, User};
use crate::serve::server::tokens::Grant;

/// The characters of a rule's fingerprint. Their 48 bits need only tell one operator's rules apart.
const FINGERPRINT: usize = 8;

pub struct Rules {
    pub issuers: Vec<JobIssuer>,
    rules: Vec<Rule>,
}

/// An issuer whose tokens CI jobs present.
pub struct JobIssuer {
    pub name: String,
    pub location: Location,
    pub audience: String,
}

struct Rule {
    /// The name of a [`JobIssuer`], or `None` for people who sign in.
    issuer: Option<String>,
    /// Each of these claims must have a value that fits one of its patterns.
    conditions: Claims,
    grant: Grant,
}

/// What is known of a user.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Evidence {
    Claims(Claims),
    /// For claims that are too long to carry: the fingerprints of the rules that they matched, in a
    /// row. A rule whose conditions change has another fingerprint, and no longer matches.
    Matched(String),
}

impl Rules {
    /// All that the matching rules give, together.
    pub fn grant(&self, user: &Arc<User>, evidence: &Evidence) -> Result<Grant, Refusal> {
        let matching = self.of(user.issuer.as_deref()).filter(|rule| rule.is_met_by(evidence));
        let grant = Grant::union(matching.map(|rule| &rule.grant));
        if !grant.is_nothing() {
            return Ok(grant);
        }
        if let Evidence::Claims(claims) = evidence {
            // A claim that the issuer does not send is the usual cause.
            let names: Vec<&str> = claims.iter().map(|(name, _)| name).collect();
            tracing::info!(user = user.name, claims = names.join(" "), "no rule matches");
        }
        Err(Refusal::NoRule(user.clone()))
    }

    /// The short form of a person's claims.
    pub fn matched_by(&self, claims: &Claims) -> Evidence {
        let matching = self.of(None).filter(|rule| rule.matches(claims));
        Evidence::Matched(matching.map(Rule::fingerprint).collect())
    }

    /// The names of the claims that the rules for people ask for.
    pub fn claims_of_people(&self) -> impl Iterator<Item = &str> {
        self.of(None).flat_map(|rule| rule.conditions.iter().map(|(name, _)| name))
    }

    fn of(&self, issuer: Option<&str>) -> impl Iterator<Item = &Rule> {
        self.rules.iter().filter(move |rule| rule.issuer.as_deref() == issuer)
    }
}

impl Rule {
    fn is_met_by(&self, evidence: &Evidence) -> bool {
        match evidence {
            Evidence::Claims(claims) => self.matches(claims),
            Evidence::Matched(fingerprints) => {
                let own = self.fingerprint();
                fingerprints.as_bytes().chunks(FINGERPRINT).any(|each| each == own.as_bytes())
            }
        }
    }

    fn matches(&self, claims: &Claims) -> bool {
        self.conditions.iter().all(|(name, patterns)| {
            let is_wanted =
                |value: &String| patterns.iter().any(|pattern| wildcard::matches(pattern, value));
            claims.values(name).iter().any(is_wanted)
        })
    }

    fn fingerprint(&self) -> String {
        let hash = blake3::hash(&json::compact(&self.conditions));
        let mut text = BASE64_URL_SAFE_NO_PAD.encode(hash.as_bytes());
        text.truncate(FINGERPRINT);
        text
    }
}
