//! Holds git to a [`Guard`].
//!
//! Git looks names up and follows redirects by itself. So we do both for it, and then give it the
//! final URL with the addresses that were checked, and forbid it any other.

use std::net::{IpAddr, Ipv4Addr};
use std::process::Command;

use http::Method;
use url::Url;

use super::{Git, operand};
use crate::error::{Code, Problem, Result};
use crate::net::{Guard, Http, without_passwords};

const REFS: &str = "/info/refs";

/// How git is to reach a repository.
pub(super) struct Route {
    pub url: String,
    /// The value of `http.curloptResolve`, which ties the URL's host to addresses.
    pub pin: Option<String>,
}

impl Route {
    pub const PIN: &str = "http.curloptResolve";
}

/// Closes the ways by which a server could send git somewhere else.
pub(super) fn confine(git: &mut Command) {
    git.args(["-c", "http.followRedirects=false"]);
    git.env("GIT_ALLOW_PROTOCOL", "https:http:ssh");
    // A repository may name any server for its large files.
    git.env("GIT_LFS_SKIP_SMUDGE", "1");
}

/// Takes away the user's logins: their SSH keys, `.netrc`, credential helpers and git settings.
pub(super) fn sign_out(git: &mut Command) {
    git.args(["-c", "credential.helper=", "-c", "core.askPass="]);
    git.env("GIT_ALLOW_PROTOCOL", "https:http").env("HOME", "/dev/null");
    for variable in ["GIT_ASKPASS", "SSH_ASKPASS", "GIT_CONFIG_GLOBAL", "XDG_CONFIG_HOME", "NETRC"]
    {
        git.env_remove(variable);
    }
}

impl Git {
    /// With a guard this blocks, and needs a Tokio runtime to be entered.
    pub(super) fn route(&self, url: &str) -> Result<Route> {
        let Some((http, guard)) = self.guard() else {
            return Ok(Route { url: operand(url)?.to_owned(), pin: None });
        };
        // The user's `insteadOf` settings decide where git really goes.
        let rewritten = self.ls_remote(&["--get-url", "--", operand(url)?])?;
        tokio::runtime::Handle::current().block_on(checked(http, guard, rewritten.trim()))
    }
}

async fn checked(http: &Http, guard: &Guard, repository: &str) -> Result<Route> {
    let url = as_url(repository).ok_or_else(|| {
        let message = format!("{} is not on an HTTP or SSH server", without_passwords(repository));
        Problem::error(Code::BadSource, message).fix("tell the module's owner")
    })?;
    if url.scheme() == "ssh" {
        guard.check(&url).await?;
        return Ok(Route { url: repository.to_owned(), pin: None });
    }
    let url = after_redirects(http, url).await?;
    let bracketed = |address: &IpAddr| match address {
        IpAddr::V4(address) => address.to_string(),
        IpAddr::V6(address) => format!("[{address}]"),
    };
    let mut addresses = guard.check(&url).await?;
    // The name is left to a proxy. Should git read its settings otherwise, it must get nowhere.
    if addresses.is_empty() {
        addresses.push(Ipv4Addr::BROADCAST.into());
    }
    let addresses = addresses.iter().map(bracketed).collect::<Vec<String>>().join(",");
    let place = url.domain().zip(url.port_or_known_default());
    let pin = place.map(|(name, port)| format!("{name}:{port}:{addresses}"));
    Ok(Route { url: url.into(), pin })
}

/// Also reads `[USER@]HOST:PATH`. `None` for any other transport.
fn as_url(repository: &str) -> Option<Url> {
    let url = match repository.split_once(':')? {
        (_, rest) if rest.starts_with("//") => Url::parse(repository).ok()?,
        (login, path) if login.contains('/') || path.starts_with(':') => return None,
        (login, _) => Url::parse(&format!("ssh://{login}")).ok()?,
    };
    // Git and SSH must not find another host in it than we do.
    let is_plain = url.scheme() != "ssh" || !repository.contains(['%', '#', '?', '\\', '[']);
    (["https", "http", "ssh"].contains(&url.scheme()) && is_plain).then_some(url)
}

/// Where the repository is now, as after it was renamed.
async fn after_redirects(http: &Http, url: Url) -> Result<Url> {
    let mut refs = url.clone();
    refs.set_path(&format!("{}{REFS}", url.path().trim_end_matches('/')));
    refs.set_query(Some("service=git-upload-pack"));
    // In version 2 the answer lists no refs.
    let request = http.request(Method::GET, refs)?.header("git-protocol", "version=2");
    let mut reached = match http.send(request).await {
        Ok(reply) => reply.url().clone(),
        Err(problem) if problem.code == Code::PrivateAddress => return Err(problem),
        // Git has settings of its own, such as a CA, with which it may get further.
        Err(_) => return Ok(url),
    };
    // A redirect to a login page does not end like this.
    let Some(path) = reached.path().strip_suffix(REFS).map(str::to_owned) else { return Ok(url) };
    if reached.origin() == url.origin() {
        reached = url;
    }
    reached.set_path(&path);
    reached.set_query(None);
    Ok(reached)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_http_and_ssh_have_a_host_to_check() {
        for repository in ["https://a.test/r", "ssh://git@a.test:22/r", "git@a.test:acme/r.git"] {
            assert_eq!(as_url(repository).unwrap().host_str(), Some("a.test"), "{repository}");
        }
        for repository in [
            "/r",
            "./a:b",
            "file:///r",
            "ext::sh",
            "git://a.test/r",
            "ssh://a.test#@b.test/r",
            "ssh://%62.test/r",
        ] {
            assert_eq!(as_url(repository), None, "{repository}");
        }
    }
}
