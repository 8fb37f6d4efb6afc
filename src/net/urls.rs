//! Reads URLs, and holds the one rule for which parts of a URL are secret.

use std::sync::{PoisonError, RwLock};

use url::{Origin, Url};

use crate::error::{Code, Problem, Result};

const HIDDEN: &str = "***";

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

fn is_secret_parameter(name: &str) -> bool {
    const PARTS: [&str; 7] = ["token", "secret", "passw", "signature", "credential", "jwt", "auth"];
    let name = name.to_ascii_lowercase();
    name == "sig" || name.ends_with("key") || PARTS.iter().any(|part| name.contains(part))
}

/// What is evidently secret in a URL or a module's address, in words for a message.
pub fn secret_in(address: &str) -> Option<String> {
    let (place, query) = address.split_once('?').unwrap_or((address, ""));
    let (scheme, rest) = place.split_once("://").unwrap_or_default();
    let user = rest.split('/').next().and_then(|authority| authority.rsplit_once('@'));
    let user = user.map_or("", |(user, _)| user);
    // Over HTTP a token can stand in the place of the user's name.
    let is_token =
        user.len() >= 32 || ["glpat-", "gldt-"].iter().any(|start| user.starts_with(start));
    if user.contains(':') {
        return Some("a password".to_owned());
    } else if is_token && scheme.to_ascii_lowercase().contains("http") {
        return Some("a token".to_owned());
    }
    let mut names = query.split('&').filter_map(|pair| Some(pair.split_once('=')?.0));
    names.find(|name| is_secret_parameter(name)).map(|name| format!("a secret in `{name}`"))
}

/// Whether a URL that somebody else chose has no part that could be a secret.
pub fn is_public(url: &Url) -> bool {
    shown(url) == url.as_str()
}

/// `text` without the `user:password@` and the secret parameters of any URL in it.
pub fn without_passwords(text: &str) -> String {
    let mut pieces = text.split("://");
    let start = pieces.next().unwrap_or_default().to_owned();
    let text = pieces.fold(start, |clean, piece| {
        let authority = piece.split(['/', ' ']).next().unwrap_or_default();
        format!("{clean}://{}", &piece[authority.rfind('@').map_or(0, |at| at + 1)..])
    });
    let mut pieces = text.split_inclusive(['?', '&']);
    let start = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(start, |clean, piece| match piece.split_once('=') {
        Some((name, value)) if !name.contains(' ') && is_secret_parameter(name) => {
            let end = value.find(['&', ' ', '\'', '"', '\n']).unwrap_or(value.len());
            format!("{clean}{name}={HIDDEN}{}", &value[end..])
        }
        _ => clean + piece,
    })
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
    let mut url = url.clone();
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
            ("git::https://acme@dev.azure.com/r?ref=token&depth=1", false),
            ("git::ssh://git@a.test:22/r", false),
            ("https://a.test/m?archive=zip&checksum=md5:0", false),
        ] {
            assert_eq!(secret_in(address).is_some(), is_secret, "{address}");
        }
    }
}
