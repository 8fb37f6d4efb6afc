//! A provider's file.

use serde::Deserialize;

use crate::author::tree::json::{Proofread, Text};
use crate::author::tree::{Definition, Document, VersionJson};
use crate::error::{Code, Problem, Result};
use crate::model::{Digest, H1, Platform};
use crate::net::is_http;

pub const DEFAULT_PROTOCOL: &str = "5.0";

#[derive(Debug, PartialEq)]
pub struct ProviderRelease {
    pub protocols: Vec<String>,
    pub shasums: Location,
    pub signature: Option<Location>,
    /// Sorted by platform.
    pub packages: Vec<Package>,
    /// The path of an archive with its documentation.
    pub docs: Option<String>,
}

/// One platform's zip.
#[derive(Debug, PartialEq)]
pub struct Package {
    pub platform: Platform,
    pub filename: String,
    pub location: Location,
    pub digest: Digest,
    pub h1: Option<H1>,
    pub size: Option<u64>,
}

pub fn read(document: &Document) -> Result<Definition<ProviderRelease>> {
    document.entry::<ProviderVersion>()
}

#[cfg(test)]
pub fn schema() -> schemars::Schema {
    schemars::schema_for!(crate::author::tree::EntryJson<ProviderVersion>)
}

/// One release. Each URL may be a path relative to this file instead.
#[derive(Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct ProviderVersion {
    #[cfg_attr(test, schemars(with = "String"))]
    version: Option<Text>,
    /// Plugin protocols, as MAJOR.MINOR. The default is `["5.0"]`.
    protocols: Option<Vec<Text>>,
    /// The `SHA256SUMS` document.
    #[serde(default, alias = "shasum_url")]
    shasums_url: Text,
    /// Its detached GPG signature.
    #[serde(default, alias = "shasum_sig_url")]
    shasums_signature_url: Text,
    targets: Option<Vec<Proofread<Target>>>,
    /// The path of an archive that has this version's documentation under `docs/`.
    #[serde(default)]
    docs_archive: Text,
}

/// One platform's zip.
#[derive(Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default)]
struct Target {
    os: Text,
    arch: Text,
    /// The zip's name in `SHA256SUMS`. The default is the last part of `download_url`.
    #[serde(alias = "file_name")]
    filename: Text,
    download_url: Text,
    /// The zip's SHA-256, in hex.
    shasum: Text,
    /// The `h1:` hash of the unpacked files.
    h1: Text,
    /// The zip's size in bytes.
    size: Option<u64>,
}

impl VersionJson for ProviderVersion {
    type Release = ProviderRelease;
    const UNUSED_FIELDS: &'static [&'static str] = &["tag_prefix"];

    fn version(&self) -> Option<&str> {
        self.version.as_ref()?.0.as_deref()
    }

    fn read(self, warnings: &mut Vec<Problem>) -> Result<ProviderRelease> {
        let mut packages: Vec<Package> = Vec::new();
        for Proofread(target, typos) in self.targets.into_iter().flatten() {
            warnings.extend(typos);
            packages.push(target.read()?);
        }
        packages.sort_by(|a, b| a.platform.cmp(&b.platform));
        packages.dedup();
        if let Some(pair) = packages.windows(2).find(|pair| pair[0].platform == pair[1].platform) {
            return Err(Problem::error(
                Code::Duplicate,
                format!("{} has two zips", pair[0].platform),
            )
            .fix("remove one of the two targets"));
        }
        if packages.is_empty() {
            return Err(Problem::warning(Code::NoTargets, "left out, because it has no targets")
                .fix("add its zips, or remove the version"));
        }
        let protocols = self.protocols.into_iter().flatten().filter_map(|text| text.0);
        let mut protocols: Vec<String> =
            protocols.map(|p| protocol(p, warnings)).collect::<Result<_>>()?;
        if protocols.is_empty() {
            protocols.push(DEFAULT_PROTOCOL.to_owned());
        }
        Ok(ProviderRelease {
            protocols,
            shasums: Location::parse(self.shasums_url.required("shasums_url")?)?,
            signature: self.shasums_signature_url.0.map(Location::parse).transpose()?,
            packages,
            docs: self.docs_archive.0,
        })
    }
}

/// Clients read a protocol as a version number, and fail on one that is none.
fn protocol(text: String, warnings: &mut Vec<Problem>) -> Result<String> {
    let parts = text.split('.');
    let message = || format!("protocol {text:?} is not MAJOR.MINOR");
    let fix = "write it like 5.0 or 6.0, as in the release's manifest.json";
    match (parts.clone().all(|part| part.parse::<u32>().is_ok()), parts.count()) {
        (true, 2) => {}
        (true, 1 | 3) => warnings.push(Problem::warning(Code::OddProtocol, message()).fix(fix)),
        _ => return Err(Problem::error(Code::BadProtocol, message()).fix(fix)),
    }
    Ok(text)
}

impl Target {
    fn read(self) -> Result<Package> {
        let platform = Platform::new(&self.os.required("os")?, &self.arch.required("arch")?)?;
        let about = |problem: Problem| problem.about(&platform);
        let location =
            self.download_url.required("download_url").and_then(Location::parse).map_err(about)?;
        let filename = self.filename.0.unwrap_or_else(|| location.file_name());
        if filename.is_empty() || filename.starts_with('.') || filename.contains(['/', '\\']) {
            return Err(about(Problem::error(
                Code::BadName,
                format!("{filename:?} is not a file name"),
            ))
            .fix("set `filename` to the zip's name, without a folder"));
        }
        let shasum = self.shasum.required("shasum").map_err(about)?;
        let digest =
            Digest::from_hex(shasum.trim_start_matches("sha256:").trim_start_matches("zh:"));
        let digest = digest.map_err(about)?;
        let h1 = self.h1.0.map(|text| text.parse()).transpose().map_err(about)?;
        Ok(Package {
            platform,
            filename,
            location,
            digest,
            h1,
            size: self.size.filter(|size| *size > 0),
        })
    }
}

/// A URL, or a path relative to the entry's file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Location {
    Url(String),
    Path(String),
}

impl Location {
    pub fn parse(text: String) -> Result<Self> {
        if is_http(&text) {
            Ok(Self::Url(text))
        } else if let Some((scheme, _)) = text.split_once("://") {
            Err(Problem::error(Code::BadUrl, format!("clients cannot download from {scheme}://"))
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
