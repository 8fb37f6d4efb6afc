//! Where a module's files come from, in the syntax of Terraform's `source`.

use url::Url;

use super::{is_http, parse_url};
use crate::error::{Code, Problem, Result};

/// A module's address in the syntax of Terraform's `source`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ModuleSource {
    pub package: ModulePackage,
    /// What follows `//`. It may hold `*`, for a folder whose name is not known.
    pub subdir: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ModulePackage {
    Git {
        url: String,
        reference: Option<String>,
    },
    /// An HTTP URL, without the parameters that are meant for the client.
    Archive(Url),
    /// A folder or an archive in the tree.
    Path(String),
    /// One that only clients can fetch, such as `s3::`. Holds its scheme.
    Other(String),
}

impl ModulePackage {
    pub fn into_path(self) -> Option<String> {
        if let Self::Path(path) = self { Some(path) } else { None }
    }

    /// Refuses a location on this machine. A tree may name one, but a server never.
    pub fn require_remote(&self) -> Result<()> {
        let is_local = match self {
            Self::Git { url, .. } => is_local_repository(url),
            Self::Path(_) => true,
            Self::Other(scheme) => scheme == "file",
            Self::Archive(_) => false,
        };
        if !is_local {
            return Ok(());
        }
        Err(Problem::error(Code::LocalRepository, "the server names a location on this machine")
            .fix("tell its owner; a server may not have files of this machine published"))
    }
}

/// The one rule for which git URLs are read from this machine, and not from a server.
pub fn is_local_repository(url: &str) -> bool {
    match url.split_once(':') {
        // Git takes a slash before the first colon as the sign of a path.
        Some((before, _)) if before.contains('/') || before.eq_ignore_ascii_case("file") => true,
        // `helper::address` runs a remote helper. `ext` and `fd` are git's own, and local.
        Some((helper, rest)) => rest.strip_prefix(':').is_some_and(|address| {
            !helper.contains('[')
                && (["ext", "fd"].contains(&helper) || is_local_repository(address))
        }),
        None => true,
    }
}

/// A warning if a tree names a repository on this machine.
pub fn local_repository_warning(url: &str) -> Option<Problem> {
    is_local_repository(url).then(|| {
        let message =
            format!("{url} is on this machine, so what is published depends on who builds");
        Problem::warning(Code::LocalRepository, message)
            .fix("name the repository on its server, or copy the files into the tree")
    })
}

/// Whether clients take an HTTP location for an archive, and not for a page that names another.
pub fn names_archive(location: &str) -> bool {
    const ENDINGS: [&str; 11] =
        [".zip", ".tar", ".gz", ".tgz", ".bz2", ".tbz2", ".xz", ".txz", ".zst", ".tzst", ".tbz"];
    let (address, _, query) = split(location);
    match query.split('&').find_map(|pair| pair.strip_prefix("archive=")) {
        Some(kind) => !["false", "0"].contains(&kind),
        None => ENDINGS.iter().any(|ending| address.ends_with(ending)),
    }
}

/// The address of the folder `subdir` inside what `location` names.
pub fn with_subdir(location: &str, subdir: Option<&str>) -> String {
    let Some(subdir) = subdir else { return location.to_owned() };
    let (address, outer, query) = split(location);
    let outer = if outer.is_empty() { String::new() } else { format!("{outer}/") };
    let mark = if query.is_empty() { "" } else { "?" };
    format!("{address}//{outer}{subdir}{mark}{query}")
}

/// The parts of `address//subdir?query`.
fn split(text: &str) -> (&str, &str, &str) {
    let (address, query) = text.split_once('?').unwrap_or((text, ""));
    let start = address.find("://").map_or(0, |at| at + 3);
    match address[start..].find("//") {
        Some(at) => (&address[..start + at], &address[start + at + 2..], query),
        None => (address, "", query),
    }
}

/// Whether this is `user@host:path`.
fn is_scp_style(address: &str) -> bool {
    address.split_once(':').is_some_and(|(login, _)| login.contains('@') && !login.contains('/'))
}

impl ModuleSource {
    pub fn parse(text: &str) -> Result<Self> {
        let (forced, address) = match text.split_once("::") {
            Some((scheme, rest)) if scheme.bytes().all(|b| b.is_ascii_alphanumeric()) => {
                (Some(scheme), rest)
            }
            _ => (None, text),
        };
        let (mut address, subdir, query) = split(address);
        let mut subdir = subdir.to_owned();
        // In GitHub's short form, all that follows the repository's name is a folder in it.
        if address.starts_with("github.com/")
            && let Some((end, _)) = address.match_indices('/').nth(2)
        {
            subdir = format!("{}/{subdir}", &address[end..]);
            address = &address[..end];
        }
        let subdir = clean_subdir(&subdir)?;
        let reference = url::form_urlencoded::parse(query.replace('+', "%2B").as_bytes()).find_map(
            |(name, value)| (name == "ref" && !value.is_empty()).then(|| value.into_owned()),
        );
        let hosted = ["github.com/", "bitbucket.org/"].iter().any(|host| address.starts_with(host));
        let package = match forced {
            None | Some("git") if hosted => {
                ModulePackage::Git { url: format!("https://{address}"), reference }
            }
            Some("git") => ModulePackage::Git { url: address.to_owned(), reference },
            None if is_scp_style(address) || address.starts_with("git://") => {
                ModulePackage::Git { url: address.to_owned(), reference }
            }
            None | Some("http" | "https") if is_http(address) => {
                ModulePackage::Archive(archive(address, query)?)
            }
            Some(scheme) => ModulePackage::Other(scheme.to_owned()),
            None => match address.split_once("://") {
                Some((scheme, _)) => ModulePackage::Other(scheme.to_owned()),
                None => ModulePackage::Path(address.to_owned()),
            },
        };
        Ok(Self { package, subdir })
    }
}

fn clean_subdir(text: &str) -> Result<Option<String>> {
    let mut parts: Vec<&str> = Vec::new();
    for part in text.split('/').filter(|part| !matches!(*part, "" | ".")) {
        if part != ".." {
            parts.push(part);
        } else if parts.pop().is_none() {
            return Err(Problem::error(
                Code::UnsafePath,
                format!("{text:?} leads outside the module"),
            )
            .fix("name a folder inside the module after the //"));
        }
    }
    Ok((!parts.is_empty()).then(|| parts.join("/")))
}

fn archive(address: &str, query: &str) -> Result<Url> {
    let mut url = parse_url(address)?;
    // The rest stays byte for byte, since it may be signed.
    let for_server = |pair: &&str| !pair.starts_with("archive=") && !pair.starts_with("checksum=");
    let kept = query.split('&').filter(for_server).collect::<Vec<_>>().join("&");
    url.set_query(Some(kept.as_str()).filter(|kept| !kept.is_empty()));
    Ok(url)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sources_are_read_as_terraform_reads_them() {
        let git =
            |url: &str| ModulePackage::Git { url: url.into(), reference: Some("v1+x".into()) };
        let archive = |url: &str| ModulePackage::Archive(url.parse().unwrap());
        for (text, package, subdir) in [
            ("git::https://a.test/r.git//m/n/?ref=v1+x", git("https://a.test/r.git"), Some("m/n")),
            ("github.com/a/r?depth=1&ref=v1%2Bx", git("https://github.com/a/r"), None),
            ("git@a.test:r.git?ref=v1+x", git("git@a.test:r.git"), None),
            ("github.com/a/r/m/n//o?ref=v1+x", git("https://github.com/a/r"), Some("m/n/o")),
            ("git::github.com/a/r.git/?ref=v1+x", git("https://github.com/a/r.git"), None),
            ("bitbucket.org/a/r//m/../n?ref=v1+x", git("https://bitbucket.org/a/r"), Some("n")),
            (
                "git::ssh://me@a.test:22/r//m?sshkey=a2V5&ref=v1+x",
                git("ssh://me@a.test:22/r"),
                Some("m"),
            ),
            ("me@a.test:a/r.git//m?ref=v1+x", git("me@a.test:a/r.git"), Some("m")),
            ("git::git@a.test:/r.git?ref=v1+x&depth=1", git("git@a.test:/r.git"), None),
            ("git://a.test/r?ref=v1+x", git("git://a.test/r"), None),
            ("./a@b:c", ModulePackage::Path("./a@b:c".into()), None),
            (
                "https://a.test/t//*?archive=tar.gz&s=%2f",
                archive("https://a.test/t?s=%2f"),
                Some("*"),
            ),
            ("http://[::1]/m.zip", archive("http://[::1]/m.zip"), None),
            ("s3::https://a.test/m.zip", ModulePackage::Other("s3".into()), None),
            ("../m.zip//x", ModulePackage::Path("../m.zip".into()), Some("x")),
        ] {
            let expected = ModuleSource { package, subdir: subdir.map(String::from) };
            assert_eq!(ModuleSource::parse(text).unwrap(), expected);
        }
        assert_eq!(ModuleSource::parse("a.zip//../x").unwrap_err().code, Code::UnsafePath);
    }

    #[test]
    fn every_way_to_name_a_repository_on_this_machine_is_known() {
        for url in ["file:///r", "FILE://h/r", "/r", "../r", "r", "./a:b", "ext::sh", "hg::/r"] {
            assert!(is_local_repository(url), "{url}");
        }
        for url in [
            "https://a.test/r",
            "git@a.test:r",
            "ssh://[::1]/r",
            "me@[::1]:r",
            "codecommit::eu://r",
        ] {
            assert!(!is_local_repository(url), "{url}");
        }
    }
}
