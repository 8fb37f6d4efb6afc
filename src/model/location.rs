//! Where the bytes of a provider file or a module come from.

use url::Url;

use super::{Problem, Result};

/// A URL, or a path relative to the entry's file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Location {
    Url(String),
    Path(String),
}

fn is_http(text: &str) -> bool {
    let starts =
        |scheme: &str| text.get(..scheme.len()).is_some_and(|s| s.eq_ignore_ascii_case(scheme));
    starts("https://") || starts("http://")
}

impl Location {
    pub fn parse(text: String) -> Result<Self> {
        if is_http(&text) {
            Ok(Self::Url(text))
        } else if let Some((scheme, _)) = text.split_once("://") {
            Err(Problem::error("bad-url", format!("clients cannot download from {scheme}://"))
                .fix("use an https:// URL, or a path relative to this file"))
        } else {
            Ok(Self::Path(text))
        }
    }

    pub fn as_str(&self) -> &str {
        let (Self::Url(text) | Self::Path(text)) = self;
        text
    }

    /// The last part of the path.
    pub fn file_name(&self) -> String {
        let last = |path: &str| path.rsplit(['/', '\\']).next().unwrap_or_default().to_owned();
        match self {
            Self::Path(path) => last(path),
            Self::Url(url) => {
                let name = last(url.split(['?', '#']).next().unwrap_or_default());
                percent_encoding::percent_decode_str(&name).decode_utf8_lossy().into()
            }
        }
    }
}

/// A module's address in the syntax of Terraform's `source`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ModuleSource {
    pub package: Package,
    /// What follows `//`. It may hold `*`, for a folder whose name is not known.
    pub subdir: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Package {
    Git {
        url: String,
        reference: Option<String>,
    },
    /// A `.zip` or `.tar.gz`, without the parameters that are meant for the client.
    Archive(Url),
    /// A folder or an archive in the tree.
    Path(String),
    /// One that only clients can fetch, such as `s3::`. Holds its scheme.
    Other(String),
}

impl Package {
    pub fn into_path(self) -> Option<String> {
        if let Self::Path(path) = self { Some(path) } else { None }
    }
}

impl ModuleSource {
    pub fn parse(text: &str) -> Result<Self> {
        let (forced, address) = match text.split_once("::") {
            Some((scheme, rest)) if scheme.bytes().all(|b| b.is_ascii_alphanumeric()) => {
                (Some(scheme), rest)
            }
            _ => (None, text),
        };
        let (address, query) = address.split_once('?').unwrap_or((address, ""));
        let start = address.find("://").map_or(0, |at| at + 3);
        let (address, subdir) = match address[start..].find("//") {
            Some(at) => (&address[..start + at], clean_subdir(&address[start + at..])?),
            None => (address, None),
        };
        let reference = url::form_urlencoded::parse(query.replace('+', "%2B").as_bytes())
            .find_map(|(name, value)| (name == "ref").then(|| value.into_owned()));
        let hosted = ["github.com/", "bitbucket.org/"].iter().any(|host| address.starts_with(host));
        let package = match forced {
            None | Some("git") if hosted => {
                Package::Git { url: format!("https://{address}"), reference }
            }
            Some("git") => Package::Git { url: address.to_owned(), reference },
            None if address.starts_with("git@") => {
                Package::Git { url: address.to_owned(), reference }
            }
            None | Some("http" | "https") if is_http(address) => {
                Package::Archive(archive(address, query)?)
            }
            Some(scheme) => Package::Other(scheme.to_owned()),
            None => match address.split_once("://") {
                Some((scheme, _)) => Package::Other(scheme.to_owned()),
                None => Package::Path(address.to_owned()),
            },
        };
        Ok(Self { package, subdir })
    }
}

fn clean_subdir(text: &str) -> Result<Option<String>> {
    let parts: Vec<&str> = text.split('/').filter(|part| !matches!(*part, "" | ".")).collect();
    if parts.contains(&"..") {
        return Err(Problem::error("unsafe-path", format!("{text:?} leads outside the module"))
            .fix("name a folder inside the module after the //"));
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

/// `text` without the `user:password@` of any URL in it.
pub fn without_passwords(text: &str) -> String {
    let mut pieces = text.split("://");
    let start = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(start, |clean, piece| {
        let authority = piece.split(['/', ' ']).next().unwrap_or_default();
        format!("{clean}://{}", &piece[authority.rfind('@').map_or(0, |at| at + 1)..])
    })
}

/// A warning if the URL of a linked version, which every client is given, has a password.
pub fn published_password(url: &str) -> Option<Problem> {
    let authority = url.split('/').nth(2)?;
    authority.rsplit_once('@')?.0.contains(':').then(|| {
        Problem::warning(
            "published-password",
            "its URL has a password, which every client is given",
        )
        .fix("remove the password, or carry the version with --vendor")
    })
}

pub fn parse_url(text: &str) -> Result<Url> {
    Url::parse(text).map_err(|cause| {
        Problem::error("bad-url", format!("not a URL: {cause}"))
            .fix("write it like https://host/path")
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn passwords_are_cut_from_any_text() {
        let clean = without_passwords("no 'https://me:p@ss@a.test/x@y' or ssh://b.test");
        assert_eq!(clean, "no 'https://a.test/x@y' or ssh://b.test");
    }

    #[test]
    fn sources_are_read_as_terraform_reads_them() {
        let git = |url: &str| Package::Git { url: url.into(), reference: Some("v1+x".into()) };
        let archive = |url: &str| Package::Archive(url.parse().unwrap());
        for (text, package, subdir) in [
            ("git::https://a.test/r.git//m/n/?ref=v1+x", git("https://a.test/r.git"), Some("m/n")),
            ("github.com/a/r?depth=1&ref=v1%2Bx", git("https://github.com/a/r"), None),
            ("git@a.test:r.git?ref=v1+x", git("git@a.test:r.git"), None),
            (
                "https://a.test/t//*?archive=tar.gz&s=%2f",
                archive("https://a.test/t?s=%2f"),
                Some("*"),
            ),
            ("http://[::1]/m.zip", archive("http://[::1]/m.zip"), None),
            ("s3::https://a.test/m.zip", Package::Other("s3".into()), None),
            ("../m.zip//x", Package::Path("../m.zip".into()), Some("x")),
        ] {
            let expected = ModuleSource { package, subdir: subdir.map(String::from) };
            assert_eq!(ModuleSource::parse(text).unwrap(), expected);
        }
        assert_eq!(ModuleSource::parse("a.zip//../x").unwrap_err().code, "unsafe-path");
    }
}
