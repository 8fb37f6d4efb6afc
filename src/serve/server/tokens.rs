//! The tokens of a private resolver, and what each may read.

mod lines;
mod tables;

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use subtle::ConstantTimeEq;

use super::authenticator::User;
use crate::entry;
use crate::error::{AtPath, Result};
use crate::model::{Address, Digest, Hostname};
use crate::system::text_file;

/// A token with fewer bytes, or fewer different characters, gets a warning.
const SHORTEST_TOKEN: usize = 16;
const FEWEST_LETTERS: usize = 6;
const WEAK_TOKEN: &str = "this token could be guessed; make one with `openssl rand -hex 32`";

/// Logs a warning about the line with this number.
type Warn<'a> = &'a dyn Fn(usize, &str);

/// A namespace among the tree's own entries, or in a mirrored origin. `*` is every one.
#[derive(Clone)]
pub struct Scope {
    origin: Option<Hostname>,
    namespace: String,
}

/// What a caller may read.
#[derive(Clone, Default)]
pub enum Grant {
    #[default]
    Nothing,
    Namespaces(Arc<[Scope]>),
    Everything,
}

impl Grant {
    pub fn union<'a>(grants: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut all: Vec<Scope> = Vec::new();
        for grant in grants {
            match grant {
                Self::Nothing => {}
                Self::Namespaces(scopes) => all.extend_from_slice(scopes),
                Self::Everything => return Self::Everything,
            }
        }
        if all.is_empty() { Self::Nothing } else { Self::Namespaces(all.into()) }
    }

    pub fn is_nothing(&self) -> bool {
        matches!(self, Self::Nothing)
    }

    pub fn is_unlimited(&self) -> bool {
        matches!(self, Self::Everything)
    }

    /// Whether it covers any namespace of `origin`.
    pub fn reaches(&self, origin: &Hostname) -> bool {
        match self {
            Self::Nothing => false,
            Self::Namespaces(scopes) => scopes.iter().any(|it| it.origin.as_ref() == Some(origin)),
            Self::Everything => true,
        }
    }

    pub fn allows(&self, address: &Address) -> bool {
        let namespace = entry::access_namespace(address);
        let covers = |scope: &Scope| {
            scope.origin == address.origin && ["*", namespace].contains(&&*scope.namespace)
        };
        match self {
            Self::Nothing => false,
            Self::Namespaces(scopes) => scopes.iter().any(covers),
            Self::Everything => true,
        }
    }
}

#[derive(Clone)]
pub struct Token {
    /// Only a hash is kept, so that a comparison gives away neither a token's bytes nor its length.
    hash: String,
    pub grant: Grant,
    /// The name for the access log, which only the TOML form gives.
    pub user: Option<Arc<User>>,
}

pub struct Tokens(Vec<Token>);

impl Tokens {
    pub fn read(path: &Path) -> Result<Self> {
        let document = text_file::read(path)?;
        let warn =
            |line: usize, message: &str| tracing::warn!("{}:{line}: {message}", path.display());
        // A mounted Secret may have any name, so the content counts too.
        let is_toml = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("toml"));
        let tokens = match is_toml || tables::is_meant(&document) {
            true => tables::parse(&document, &warn),
            false => lines::parse(&document, &warn),
        };
        tokens.map(Self).at(path)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Looks at every token, whichever matches.
    pub fn find(&self, token: &[u8]) -> Option<Token> {
        let hash = Digest::of(token).hex();
        let matching =
            self.0.iter().filter(|known| known.hash.as_bytes().ct_eq(hash.as_bytes()).into());
        matching.fold(None, |first, known| first.or_else(|| Some(known.clone())))
    }
}

fn is_guessable(token: &str) -> bool {
    token.len() < SHORTEST_TOKEN || token.chars().collect::<BTreeSet<char>>().len() < FEWEST_LETTERS
}

pub(super) fn scope(word: &str) -> Option<Scope> {
    let (origin, namespace) = match word.split_once('/') {
        Some((host, namespace)) => (Some(host.parse().ok()?), namespace),
        None => (None, word),
    };
    let is_name = !namespace.is_empty()
        && namespace.bytes().all(|b| b.is_ascii_alphanumeric() || b"-_.".contains(&b));
    (is_name || namespace == "*")
        .then(|| Scope { origin, namespace: namespace.to_ascii_lowercase() })
}
