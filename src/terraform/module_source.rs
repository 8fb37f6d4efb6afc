//! Where a module's files come from, in the syntax of Terraform's `source`.

use url::Url;

use crate::error::{Code, Problem, Result};
use crate::net::{is_http, parse_url};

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
    /// A `.zip` or `.tar.gz`, without the parameters that are meant for the client.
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
                ModulePackage::Git { url: format!("https://{address}"), reference }
            }
            Some("git") => ModulePackage::Git { url: address.to_owned(), reference },
            None if address.starts_with("git@") => {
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
    let parts: Vec<&str> = text.split('/').filter(|part| !matches!(*part, "" | ".")).collect();
    if parts.contains(&"..") {
        return Err(Problem::error(Code::UnsafePath, format!("{text:?} leads outside the module"))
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
}
