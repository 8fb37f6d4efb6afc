//! Reads a registry's demand to sign in.

use http::header::WWW_AUTHENTICATE;
use url::Url;

use crate::net::Reply;

#[derive(Clone)]
pub(super) enum Challenge {
    Basic,
    Bearer { realm: Url, service: Option<String> },
}

/// The challenge, and the actions of the repository scope that it names.
pub(super) fn challenge(reply: &Reply) -> Option<(Challenge, Option<String>)> {
    let headers =
        reply.headers().get_all(WWW_AUTHENTICATE).iter().filter_map(|value| value.to_str().ok());
    let offered: Vec<_> =
        headers.filter_map(|value| http_auth::parse_challenges(value).ok()).flatten().collect();
    let scheme =
        |name: &str| offered.iter().find(|challenge| challenge.scheme.eq_ignore_ascii_case(name));
    let Some(bearer) = scheme("bearer") else {
        return scheme("basic").map(|_| (Challenge::Basic, None));
    };
    let parameter = |name: &str| {
        bearer
            .params
            .iter()
            .find(|(each, _)| each.eq_ignore_ascii_case(name))
            .map(|(_, value)| value.to_unescaped())
    };
    let scopes = parameter("scope").unwrap_or_default();
    let actions = scopes
        .split(' ')
        .find_map(|scope| Some(scope.strip_prefix("repository:")?.rsplit_once(':')?.1.to_owned()));
    let realm = reply.url().join(&parameter("realm")?).ok()?;
    Some((Challenge::Bearer { realm, service: parameter("service") }, actions))
}
