//! The token file: one token a line, each optionally followed by the namespaces that it may read.

use std::path::Path;
use std::sync::Arc;

use subtle::ConstantTimeEq;

use crate::error::{AtPath, Code, Problem, Result, limits};
use crate::kinds;
use crate::model::{Address, Digest, Hostname, text};
use crate::system::disk;

/// A namespace among the tree's own entries, or in a mirrored origin. `*` is every one.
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
    pub fn is_nothing(&self) -> bool {
        matches!(self, Self::Nothing)
    }

    pub fn is_unlimited(&self) -> bool {
        matches!(self, Self::Everything)
    }

    pub fn allows(&self, address: &Address) -> bool {
        let namespace = kinds::access_namespace(address);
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

/// Only hashes are kept, so that a comparison gives away neither a token's bytes nor its length.
pub struct Tokens(Vec<(String, Grant)>);

impl Tokens {
    pub fn read(path: &Path) -> Result<Self> {
        let bytes = disk::read(path, limits::SMALL_FILE)?;
        let document = text::decode(&bytes)
            .map_err(|problem| Problem { message: "not UTF-8".into(), ..problem })
            .at(path)?;
        let mut tokens: Vec<(String, Grant)> = Vec::new();
        for (index, line) in text::lines(&document).enumerate() {
            let mut words = line.split_whitespace().take_while(|word| !word.starts_with('#'));
            let Some(token) = words.next() else { continue };
            let names = words.flat_map(|word| word.split(',')).filter(|name| !name.is_empty());
            let scopes: Vec<Scope> = names.map(scope).collect::<Option<_>>().ok_or_else(|| {
                // What is wrong is not repeated: it may be the rest of a token.
                Problem::error(Code::BadTokenFile, "a word after the token is not a namespace")
                    .fix("write TOKEN, then optionally NAMESPACE, HOST/NAMESPACE or HOST/*, with spaces between")
                    .on_line(index + 1)
                    .in_file(path)
            })?;
            tokens.push((
                Digest::of(token).hex(),
                if scopes.is_empty() {
                    Grant::Everything
                } else {
                    Grant::Namespaces(scopes.into())
                },
            ));
        }
        Ok(Self(tokens))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Looks at every token, whichever matches.
    pub fn grant(&self, token: &[u8]) -> Option<Grant> {
        let hash = Digest::of(token).hex();
        let matching =
            self.0.iter().filter(|(known, _)| known.as_bytes().ct_eq(hash.as_bytes()).into());
        matching.fold(None, |first, (_, grant)| first.or_else(|| Some(grant.clone())))
    }
}

fn scope(word: &str) -> Option<Scope> {
    let (origin, namespace) = match word.split_once('/') {
        Some((host, namespace)) => (Some(host.parse().ok()?), namespace),
        None => (None, word),
    };
    let is_name = !namespace.is_empty()
        && namespace.bytes().all(|b| b.is_ascii_alphanumeric() || b"-_.".contains(&b));
    (is_name || namespace == "*")
        .then(|| Scope { origin, namespace: namespace.to_ascii_lowercase() })
}
