//! Reads the TOML form of the token file, in which whatever is not spelled out is an error.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Deserialize;
use toml::Spanned;

use super::{Grant, Scope, Token, WEAK_TOKEN, Warn, is_guessable, scope};
use crate::error::{Code, Problem, Result};
use crate::model::{Digest, text};
use crate::serve::server::authenticator::User;

const KEYS: [&str; 7] = ["token", "tokens", "name", "value", "sha256", "namespaces", "everything"];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Document {
    #[serde(default)]
    token: Vec<Spanned<Table>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Table {
    name: String,
    value: Option<String>,
    sha256: Option<String>,
    namespaces: Option<Vec<String>>,
    #[serde(default)]
    everything: bool,
}

/// Whether any line is of this form, even if it is misspelt or cut short. The plain form would take
/// such a line for a token that reads everything.
pub(super) fn is_meant(document: &str) -> bool {
    let is_setting = |(key, value): (&str, &str)| {
        let starts = ["\"", "'", "[", "{", "true", "false"];
        KEYS.contains(&key.trim()) && starts.iter().any(|start| value.trim().starts_with(start))
    };
    document.lines().any(|line| {
        let header = line.trim().strip_prefix("[[").map(|name| name.trim().to_ascii_lowercase());
        header.is_some_and(|name| name.starts_with("token") || "token".starts_with(&name))
            || line.split_once('=').is_some_and(is_setting)
    })
}

pub(super) fn parse(source: &str, warn: Warn<'_>) -> Result<Vec<Token>> {
    let document: Document = toml::from_str(source).map_err(|error| {
        let fix = "write [[token]] tables with name = \"…\", sha256 or value = \"…\", and namespaces = [\"…\"] or everything = true";
        let line = error.span().map_or(0, |span| text::line_at(source, span.start));
        bad(without_values(error.message()), fix).on_line(line)
    })?;
    let mut tokens: Vec<Token> = Vec::new();
    let mut hashes: BTreeMap<Digest, usize> = BTreeMap::new();
    let mut names: BTreeMap<String, usize> = BTreeMap::new();
    let (mut offset, mut line): (usize, usize) = (0, 1);
    for table in document.token {
        line += source[offset..table.span().start].matches('\n').count();
        offset = table.span().start;
        let table = table.into_inner();
        let placed = |problem: Problem| problem.on_line(line);
        let hash = table.hash().map_err(placed)?;
        let (name, grant) = (table.name(hash).map_err(placed)?, table.grant().map_err(placed)?);
        if let Some(first) = hashes.insert(hash, line) {
            let fix = "keep one of the two, with all of the token's namespaces";
            return Err(placed(bad(format!("line {first} has the same token"), fix)));
        }
        if let Some(first) = names.insert(name.clone(), line) {
            warn(
                line,
                &format!("line {first} has the same name, so the log cannot tell them apart"),
            );
        }
        if table.value.as_deref().is_some_and(is_guessable) {
            warn(line, WEAK_TOKEN);
        }
        let user = Some(Arc::new(User { name, issuer: None }));
        tokens.push(Token { hash: hash.hex(), grant, user });
    }
    Ok(tokens)
}

impl Table {
    fn hash(&self) -> Result<Digest> {
        let hash_fix = "give what `printf %s \"$TOKEN\" | sha256sum` prints, without the dash";
        let hash = match (&self.value, &self.sha256) {
            (Some(value), None) if ["${", "$(", "{{", "<"].iter().any(|it| value.contains(it)) => {
                let fix = "put the token itself there; this file has no variables";
                return Err(bad("the value is a placeholder that was never filled in", fix));
            }
            (Some(value), None) if value.bytes().all(|byte| byte.is_ascii_graphic()) => {
                Digest::of(value)
            }
            (Some(_), None) => {
                let cause = "the value has a space, or a character that is not ASCII";
                return Err(bad(cause, "make a token with `openssl rand -hex 32`"));
            }
            (None, Some(hex)) => Digest::from_hex(hex.trim().trim_start_matches("sha256:"))
                .map_err(|_| bad("sha256 is not 64 hex digits", hash_fix))?,
            _ => {
                let cause = "this token has neither a value nor a sha256, or has both";
                return Err(bad(cause, "give it one of the two"));
            }
        };
        if hash == Digest::of("") || hash == Digest::of("\n") {
            let fix = "check that the variable which it was made from was set";
            return Err(bad("this token is empty", fix));
        }
        Ok(hash)
    }

    fn name(&self, hash: Digest) -> Result<String> {
        let name = self.name.trim();
        if name.is_empty() || name.contains(char::is_control) || Digest::of(name) == hash {
            let cause = "the name is empty, has a control character, or is the token itself";
            return Err(bad(cause, "give a name for the access log, such as \"ci\""));
        }
        Ok(name.to_owned())
    }

    fn grant(&self) -> Result<Grant> {
        match (self.everything, self.namespaces.as_deref()) {
            (true, None) => Ok(Grant::Everything),
            (false, Some(names @ [_, ..])) => {
                let scopes: Option<Arc<[Scope]>> =
                    names.iter().map(|name| scope(name.trim())).collect();
                let fix = "write NAMESPACE, *, HOST/NAMESPACE or HOST/*, each in its own quotes";
                let not_a_namespace = || bad("an item of namespaces is not a namespace", fix);
                scopes.map(Grant::Namespaces).ok_or_else(not_a_namespace)
            }
            _ => Err(bad(
                "this token does not say what it may read, or says it twice",
                "give it either namespaces = [\"…\"] with at least one, or everything = true",
            )),
        }
    }
}

/// The parser's message, unless it could quote a token.
fn without_values(message: &str) -> String {
    let quoted = message.split('`').nth(1).unwrap_or_default();
    let is_word = is_guessable(quoted) && quoted.chars().all(|c| c.is_alphabetic() || c == '_');
    match message.split([':', '`']).next().unwrap_or_default().trim() {
        "missing field" => format!("the key `{quoted}` is missing"),
        "unknown field" if is_word => format!("the key `{quoted}` is not known here"),
        "unknown field" => "this key is not known here".to_owned(),
        "duplicate key" => "this key is given twice".to_owned(),
        "invalid type" => "this value is of the wrong type".to_owned(),
        _ => "this line is not valid TOML".to_owned(),
    }
}

fn bad(cause: impl Into<String>, fix: &str) -> Problem {
    Problem::error(Code::BadTokenFile, cause).fix(fix)
}
