//! Asks a running resolver, or an export, which hosts it stands in for.

use std::collections::BTreeSet;

use http::Method;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer};

use super::{EXCEPTIONS_PATH, Hosts, PATH, host_of};
use crate::error::{Class, Problem, Result, found};
use crate::model::{Address, Kind};
use crate::net::{Http, Reply, is_http, parse_url};
use crate::terraform::cli_config::CliSettings;

/// The token for the private resolver at `base`: the variable's, or else the one that clients have
/// for its host, as `tofu login` leaves it.
pub fn token(base: &str) -> Option<String> {
    let of_clients = || {
        let host = host_of(base).filter(|_| base.starts_with("https://"))?;
        CliSettings::load(&mut Vec::new()).ok()?.tokens.remove(&host)
    };
    std::env::var("LINKSPAN_TOKEN").ok().map(|token| token.trim().to_owned()).or_else(of_clients)
}

impl Hosts {
    /// `base` is the resolver's URL without a final slash.
    pub async fn fetch(http: &Http, base: &str) -> Result<Self> {
        let read = || async {
            let mut hosts: Self = get(http, &format!("{base}/{PATH}")).await?.json().await?;
            // An earlier release has no such list.
            if let Some(reply) = found(get(http, &format!("{base}/{EXCEPTIONS_PATH}")).await)? {
                hosts.exceptions = reply.json().await?;
            }
            Ok(hosts)
        };
        http.retry(read).await.map_err(|problem: Problem| match problem.class {
            Class::Refused(401) => problem.fix(
                "put a token from the resolver's --token-file in LINKSPAN_TOKEN, or run `tofu login`",
            ),
            Class::Missing => problem.fix("give the URL of a Linkspan resolver or export"),
            _ => problem,
        })
    }
}

/// Reads [`Hosts::login`], which must be an HTTP URL.
pub(super) fn login_url<'de, D: Deserializer<'de>>(from: D) -> Result<Option<String>, D::Error> {
    let is_url = |text: &str| {
        // The parser of URLs would drop or escape these, where we keep the text as it is.
        let is_stray = |letter: char| letter.is_control() || " \"\\".contains(letter);
        is_http(text) && !text.contains(is_stray) && parse_url(text).is_ok()
    };
    match Option::<String>::deserialize(from)? {
        Some(text) if !is_url(&text) => Err(D::Error::custom("not an HTTP URL")),
        url => Ok(url),
    }
}

/// Reads the addresses of providers, and checks their names as if they had been typed.
pub(super) fn providers<'de, D: Deserializer<'de>>(from: D) -> Result<BTreeSet<Address>, D::Error> {
    let checked = |address: &Address| {
        Address::new(Kind::Provider, address.origin.clone(), address.name())
            .map_err(|_| D::Error::custom("not the name of a provider"))
    };
    Vec::<Address>::deserialize(from)?.iter().map(checked).collect()
}

/// Whether the OCI distribution API is at `base`, which it is not on a static site.
pub async fn serves_oci(http: &Http, base: &str) -> Result<bool> {
    let url = format!("{base}/v2/");
    match http.retry(|| get(http, &url)).await {
        Ok(reply) => Ok(reply.header("docker-distribution-api-version").is_some()),
        Err(Problem { class: Class::Missing | Class::Refused(_), .. }) => Ok(false),
        Err(problem) => Err(problem),
    }
}

async fn get(http: &Http, url: &str) -> Result<Reply> {
    let mut request = http.request(Method::GET, parse_url(url)?)?;
    if let Some(token) = token(url) {
        request = request.bearer_auth(token);
    }
    http.send(request).await?.success().await
}
