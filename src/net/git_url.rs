//! The URL of a git repository on a server, and the entry that it stands for.

use percent_encoding::percent_decode_str;

use super::secret_in;
use crate::model::{Address, Hostname, Kind};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct GitUrl {
    pub address: Address,
    /// All before the path, as written but without a secret: `https://host/` or `git@host:`.
    prefix: String,
    /// As written.
    path: String,
    /// Whether the URL had a password or a token in it.
    pub has_secret: bool,
}

impl GitUrl {
    /// Reads `SCHEME://[USER@]HOST/PATH` and `[USER@]HOST:PATH`. `None` for a local path.
    pub fn parse(text: &str) -> Option<Self> {
        let (scheme, authority, path) = match text.split_once("://") {
            Some((scheme, rest)) => {
                rest.split_once('/').map(|(host, path)| (scheme, host, path))?
            }
            // `NAME::ADDRESS` would have git run a helper program.
            None if text.contains("::") => return None,
            None => text.split_once(':').map(|(host, path)| ("", host, path))?,
        };
        let default_port = match scheme.to_ascii_lowercase().as_str() {
            "https" => ":443",
            "http" => ":80",
            "" | "ssh" | "git+ssh" => ":22",
            "git" => ":9418",
            _ => return None,
        };
        let host = authority.rsplit_once('@').map_or(authority, |(_, host)| host);
        let as_url = if scheme.is_empty() { "ssh" } else { scheme };
        let has_secret =
            secret_in(&format!("{as_url}://{authority}/{path}")).is_some() && host != authority;
        let authority = if has_secret { host } else { authority };
        let prefix = match scheme {
            "" => format!("{authority}:"),
            _ => format!("{scheme}://{authority}/"),
        };
        let host = host.strip_suffix(default_port).unwrap_or(host).parse().ok()?;
        let address = address(host, &percent_decode_str(path).decode_utf8().ok()?)?;
        let is_plain = !text.contains(|c: char| c.is_control() || "\"\\".contains(c));
        is_plain.then(|| Self { address, prefix, path: path.to_owned(), has_secret })
    }

    /// The URL without its secret.
    pub fn public(&self) -> String {
        format!("{}{}", self.prefix, self.path)
    }

    /// Where a browser finds the repository. The port of SSH is not that of the pages.
    pub fn web_url(&self) -> String {
        let host = self.address.origin.as_ref().map_or("", Hostname::as_str);
        let path = bare_path(&self.path);
        match self.prefix.split_once("://") {
            Some((scheme @ ("http" | "https"), _)) => format!("{scheme}://{host}/{path}"),
            _ => format!("https://{}/{path}", host.split(':').next().unwrap_or(host)),
        }
    }

    /// What git must rewrite to reach this repository elsewhere. Clients turn `git@host:path` into
    /// an `ssh://` URL, and git leaves a submodule's as it is.
    pub fn prefixes(&self) -> Vec<String> {
        let as_ssh = self.prefix.strip_suffix(':').map(|authority| format!("ssh://{authority}/"));
        [self.prefix.clone()].into_iter().chain(as_ssh).collect()
    }

    /// The path in its own letter case, without `.git`.
    pub fn spelled_name(&self) -> String {
        bare_path(&percent_decode_str(&self.path).decode_utf8_lossy())
    }
}

/// The entry for a repository's path, with or without `.git` and in any letter case.
pub fn address(host: Hostname, path: &str) -> Option<Address> {
    Address::new(Kind::Git, Some(host), &bare_path(path)).ok()
}

fn bare_path(path: &str) -> String {
    let parts: Vec<&str> = path.split('/').filter(|part| !matches!(*part, "" | ".git")).collect();
    let path = parts.join("/");
    path.strip_suffix(".git").unwrap_or(&path).to_owned()
}

/// A submodule's URL. One that starts with `./` or `../` is relative to its `parent`'s.
pub fn submodule_url(parent: &str, url: &str) -> String {
    if !url.starts_with("./") && !url.starts_with("../") {
        return url.to_owned();
    }
    let (mut base, mut rest) = (format!("{}/", parent.trim_end_matches('/')), url);
    loop {
        if let Some(after) = rest.strip_prefix("./") {
            rest = after;
        } else if let Some(after) = rest.strip_prefix("../") {
            base.pop();
            base.truncate(base.rfind(['/', ':']).map_or(0, |at| at + 1));
            rest = after;
        } else {
            return base + rest;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_one_address() {
        for text in [
            "https://Example.com/Acme/net.git",
            "https://example.com:443/acme/net/",
            "git@example.com:acme/net",
            "ssh://deploy@example.com:22/acme/net.git",
            "https://me:secret@example.com/acme/net/.git",
        ] {
            let url = GitUrl::parse(text).unwrap();
            assert_eq!(url.address.to_string(), "example.com/acme/net", "{text}");
            assert_eq!(url.has_secret, text.contains("secret"));
            assert!(!url.public().contains("secret"));
        }
        let azure = GitUrl::parse("https://org@dev.azure.com/org/My%20Project/_git/net").unwrap();
        assert_eq!(azure.address.name(), "org/my project/_git/net");
        assert_eq!(azure.prefixes(), ["https://org@dev.azure.com/"]);
    }

    #[test]
    fn a_local_or_climbing_path_is_no_repository_on_a_server() {
        for text in ["file:///srv/net", "../net", "/srv/net", "ext::sh -c x", "https://a.test/../x"]
        {
            assert_eq!(GitUrl::parse(text), None, "{text}");
        }
    }

    #[test]
    fn a_submodule_is_found_from_its_parent() {
        assert_eq!(submodule_url("https://a.test/x/y.git", "../z.git"), "https://a.test/x/z.git");
        assert_eq!(submodule_url("git@a.test:x/y", "../../w/z"), "git@a.test:w/z");
        assert_eq!(submodule_url("git@a.test:x/y", "https://b.test/z"), "https://b.test/z");
    }
}
