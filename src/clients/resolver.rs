//! Asks a running resolver, or an export, which hosts it stands in for.

use http::Method;

use crate::error::{Class, Problem, Result, found};
use crate::net::{Http, Reply, parse_url};
use crate::serve::resolve::client_config::{EXCEPTIONS_PATH, Hosts, PATH, host_of};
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
