//! Reads URLs, and applies the rule for secrets in them to what is published or stored.

use std::sync::{PoisonError, RwLock};

use url::{Origin, Url};

use crate::error::redact::{self, Credential, CredentialKind, HIDDEN, credentials};
use crate::error::{Code, Problem, Result};

/// The parts of service URLs that [`conceal_path`] was told of. They are the whole process's,
/// because any message may come to name a URL that was made from one.
static SECRET_SEGMENTS: RwLock<Vec<(Origin, String)>> = RwLock::new(Vec::new());

/// Takes the path of a URL from the user's private settings for a secret, as it may hold a token.
/// Only the words that registries commonly use are not.
pub fn conceal_path(url: &Url) {
    const COMMON: [&str; 12] = [
        "",
        "api",
        "artifactory",
        "modules",
        "opentofu",
        "packages",
        "providers",
        "registry",
        "repository",
        "terraform",
        "v1",
        "v4",
    ];
    let unusual = url.path().split('/').filter(|segment| !COMMON.contains(segment));
    let mut secrets = SECRET_SEGMENTS.write().unwrap_or_else(PoisonError::into_inner);
    secrets.extend(unusual.map(|segment| (url.origin(), segment.to_owned())));
}

fn public_path(url: &Url) -> String {
    let secrets = SECRET_SEGMENTS.read().unwrap_or_else(PoisonError::into_inner);
    let is_secret = |segment: &str| {
        secrets.iter().any(|(origin, secret)| secret == segment && *origin == url.origin())
    };
    let segments =
        url.path().split('/').map(|segment| if is_secret(segment) { HIDDEN } else { segment });
    segments.collect::<Vec<&str>>().join("/")
}

/// Names a secret for a message, without showing it.
pub fn describe_secret(secret: &Credential) -> String {
    match &secret.kind {
        CredentialKind::User | CredentialKind::Token => "a token".to_owned(),
        CredentialKind::Password | CredentialKind::BadPort => "a password".to_owned(),
        CredentialKind::Parameter(name) => format!("a secret in `{name}`"),
    }
}

/// What is evidently secret in a URL or a module's address, in words for a message.
pub fn secret_in(address: &str) -> Option<String> {
    credentials(address).iter().find(|each| each.is_secret()).map(describe_secret)
}

/// Whether a URL that somebody else chose has no part that could be a secret.
pub fn is_public(url: &Url) -> bool {
    shown(url) == url.as_str()
}

/// `text` without the secrets of any URL in it, and without plain user names either. This is for
/// what is stored or compared; whatever is printed loses its secrets on the way out.
pub fn without_passwords(text: &str) -> String {
    redact::without(text, credentials(text)).into_owned()
}

/// A warning if the URL of a linked version, which every client is given, has a secret.
pub fn published_password(url: &str) -> Option<Problem> {
    let message = format!("its URL has {}, which every client is given", secret_in(url)?);
    let fix = "remove the secret, or carry the version with --vendor";
    Some(Problem::warning(Code::PublishedPassword, message).fix(fix))
}

pub fn parse_url(text: &str) -> Result<Url> {
    Url::parse(text).map_err(|cause| {
        Problem::error(Code::BadUrl, format!("not a URL: {cause}"))
            .fix("write it like https://host/path")
    })
}

pub fn is_http(text: &str) -> bool {
    let starts =
        |scheme: &str| text.get(..scheme.len()).is_some_and(|s| s.eq_ignore_ascii_case(scheme));
    starts("https://") || starts("http://")
}

/// A URL that is safe to print: signed queries, passwords and concealed paths are secrets.
pub fn shown(url: &Url) -> String {
    // The parser takes the start of a password such as `12/ab` for a port.
    let mut url = Url::parse(&redact::redact(url.as_str())).unwrap_or_else(|_| url.clone());
    url.set_query(None);
    url.set_path(&public_path(&url));
    // These fail only for URLs that cannot have a user.
    let _ = (url.set_password(None), url.set_username(""));
    url.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn passwords_are_cut_from_any_text() {
        let clean = without_passwords("no 'https://me:p@ss@a.test/x@y' or ssh://b.test");
        assert_eq!(clean, "no 'https://a.test/x@y' or ssh://b.test");
        let clean = without_passwords("'git@a.test:r?sshkey=abc&ref=v1&Private_Token=d' failed");
        assert_eq!(clean, "'git@a.test:r?sshkey=***&ref=v1&Private_Token=***' failed");
    }

    #[test]
    fn a_secret_is_told_from_a_user_name_and_from_the_parameters_of_clients() {
        for (address, is_secret) in [
            ("git::https://me:pw@a.test/r", true),
            ("git::https://glpat-0123456789abcdefghij@a.test/r", true),
            ("https://a.test/m.zip?sv=1&sig=x", true),
            ("git@a.test:r.git?sshkey=x", true),
            ("git::https://me:p/w@a.test/r", true),
            ("git::https://ghp_a@a.test/r", true),
            ("git::https://acme@dev.azure.com/r?ref=token&depth=1", false),
            ("git::ssh://git@a.test:22/r", false),
            ("https://a.test/m?archive=zip&checksum=md5:0", false),
        ] {
            assert_eq!(secret_in(address).is_some(), is_secret, "{address}");
        }
    }
}
