//! Reads the rules file, and refuses a rule that would let in more than its author can mean.

use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::{Map, Value};
use toml::Spanned;

use super::{JobIssuer, Rule, Rules, owner};
use crate::error::{AtPath, Code, Problem, Result};
use crate::model::text;
use crate::serve::server::sign_in::claims::Claims;
use crate::serve::server::sign_in::issuer::{KeySource, Location, secure_url};
use crate::serve::server::tokens;
use crate::serve::server::tokens::Grant;
use crate::system::text_file;

/// The keys of a rule that become claims when they are written below `[rule.claims]`.
const RULE_KEYS: [&str; 4] = ["issuer", "anyone", "namespaces", "everything"];

/// Claims that all tokens which pass the checks have in common.
const COMMON_CLAIMS: [&str; 2] = ["iss", "aud"];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Document {
    #[serde(default)]
    issuer: Vec<Spanned<IssuerTable>>,
    #[serde(default)]
    rule: Vec<Spanned<RuleTable>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct IssuerTable {
    name: String,
    url: String,
    audience: String,
    jwks_uri: Option<String>,
    jwks_token_file: Option<PathBuf>,
    jwks_file: Option<PathBuf>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RuleTable {
    issuer: Option<String>,
    #[serde(default)]
    claims: Map<String, Value>,
    #[serde(default)]
    anyone: bool,
    #[serde(default)]
    namespaces: Vec<String>,
    #[serde(default)]
    everything: bool,
}

impl Rules {
    pub fn read(path: &Path) -> Result<Self> {
        let rules = Self::parse(&text_file::read(path)?, path.parent().unwrap_or(path)).at(path)?;
        if rules.rules.is_empty() {
            tracing::warn!(file = %path.display(), "there are no rules, so signing in opens nothing");
        }
        for (rule, number) in rules.rules.iter().zip(1_usize..) {
            for (key, _) in rule.conditions.iter().filter(|(name, _)| RULE_KEYS.contains(name)) {
                tracing::warn!(
                    file = %path.display(),
                    "rule {number} has `{key}` among its claims; move it above them if it is no claim"
                );
            }
        }
        Ok(rules)
    }

    /// Relative paths start in `folder`.
    pub(super) fn parse(source: &str, folder: &Path) -> Result<Self> {
        let line = |offset: usize| text::line_at(source, offset);
        let document: Document = toml::from_str(source).map_err(|error| {
            let fix = "write [[issuer]] tables with name, url and audience, and [[rule]] tables with claims = { NAME = \"…\" } and namespaces = [\"…\"]";
            bad(error.message(), fix).on_line(error.span().map_or(0, |span| line(span.start)))
        })?;
        let mut issuers: Vec<JobIssuer> = Vec::new();
        for table in document.issuer {
            let (line, issuer) = (line(table.span().start), table.into_inner());
            issuers.push(issuer.check(folder, &issuers).map_err(|problem| problem.on_line(line))?);
        }
        let rules = document.rule.into_iter().map(|table| {
            let line = line(table.span().start);
            table.into_inner().check(&issuers).map_err(|problem| problem.on_line(line))
        });
        Ok(Self { rules: rules.collect::<Result<Vec<Rule>>>()?, issuers })
    }
}

impl IssuerTable {
    fn check(self, folder: &Path, earlier: &[JobIssuer]) -> Result<JobIssuer> {
        let keys = match (self.jwks_uri, self.jwks_token_file, self.jwks_file) {
            (None, None, None) => KeySource::Discovery,
            (None, None, Some(file)) => KeySource::File(folder.join(file)),
            (Some(url), token_file, None) => KeySource::Url {
                url: secure_url(&url)?,
                token_file: token_file.map(|file| folder.join(file)),
            },
            _ => {
                return Err(bad(
                    "the settings for this issuer's keys do not fit together",
                    "give jwks_file alone, or jwks_uri with or without jwks_token_file",
                ));
            }
        };
        if self.audience.trim().is_empty() {
            return Err(bad("the audience is empty", "give the resolver's URL as the audience"));
        }
        let location = Location::new(&self.url, keys)?;
        let is_repeated = |other: &JobIssuer| {
            other.name == self.name || other.location == location && other.audience == self.audience
        };
        if earlier.iter().any(is_repeated) {
            return Err(bad("this issuer, or its name, is given twice", "keep one of the two"));
        }
        Ok(JobIssuer { name: self.name, location, audience: self.audience })
    }
}

impl RuleTable {
    fn check(self, issuers: &[JobIssuer]) -> Result<Rule> {
        let conditions = Claims::flatten(&self.claims);
        if let Some((name, _)) = conditions.iter().find(|(_, patterns)| patterns.is_empty()) {
            return Err(bad(format!("the claim {name:?} has no value"), "give it at least one"));
        }
        if let Some(name) = &self.issuer {
            let issuer = issuers.iter().find(|issuer| issuer.name == *name).ok_or_else(|| {
                let fix = "add an [[issuer]] with that name; a rule for people names no issuer";
                bad(format!("there is no issuer named {name:?}"), fix)
            })?;
            owner::check(issuer, &conditions)?;
        }
        let narrows = |(name, patterns): (&str, &[String])| {
            let is_narrow = |pattern: &String| pattern.contains(|letter: char| letter != '*');
            !COMMON_CLAIMS.contains(&name) && patterns.iter().all(is_narrow)
        };
        if !self.anyone && !conditions.iter().any(narrows) {
            return Err(bad(
                "this rule matches everyone who can get a token from the issuer",
                "narrow it with claims = { NAME = \"…\" }, or write anyone = true if that is meant",
            ));
        }
        Ok(Rule { grant: self.grant()?, issuer: self.issuer, conditions })
    }

    fn grant(&self) -> Result<Grant> {
        let scope = |word: &String| {
            tokens::scope(word.trim()).ok_or_else(|| {
                let fix = "write NAMESPACE, *, HOST/NAMESPACE or HOST/*, each in its own quotes";
                bad(format!("{word:?} is not a namespace"), fix)
            })
        };
        match (self.everything, self.namespaces.is_empty()) {
            (true, true) => Ok(Grant::Everything),
            (false, false) => {
                Ok(Grant::Namespaces(self.namespaces.iter().map(scope).collect::<Result<_>>()?))
            }
            _ => Err(bad(
                "this rule does not say what may be read, or says it twice",
                "give it either namespaces = [\"…\"] or everything = true",
            )),
        }
    }
}

fn bad(cause: impl Into<String>, fix: &str) -> Problem {
    Problem::error(Code::BadRules, cause).fix(fix)
}
