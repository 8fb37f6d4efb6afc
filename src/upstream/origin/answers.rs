//! What registries answer. They are written in Go as a rule, so any list may be `null`.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::Value;
use url::Url;

use crate::error::{Code, Problem, Result, limits};
use crate::model::{Digest, H1, Kind, Platform, Support, Version, VersionList};
use crate::net::{self, Reply};

fn bad_answer(url: &Url, cause: &str) -> Problem {
    Problem::unavailable(Code::BadAnswer, format!("{} answered {cause}", net::shown(url)))
        .fix("tell the registry's owner; clients cannot install this either")
}

#[derive(Deserialize)]
struct Versions {
    versions: Option<Vec<Numbered>>,
    warnings: Option<Vec<String>>,
    /// The first is the one that was asked for.
    modules: Option<Vec<Versions>>,
}

#[derive(Deserialize)]
struct Numbered {
    version: String,
    /// These two are only passed on, so one of another shape is no reason to refuse the list.
    #[serde(default)]
    protocols: Value,
    #[serde(default)]
    platforms: Value,
}

impl Numbered {
    fn support(&self) -> Option<(Version, Support)> {
        let protocols = self.protocols.as_array().into_iter().flatten().filter_map(Value::as_str);
        let platforms = self.platforms.as_array().into_iter().flatten().filter_map(|platform| {
            Platform::new(platform["os"].as_str()?, platform["arch"].as_str()?).ok()
        });
        let protocols = protocols.filter(|text| is_protocol(text)).map(str::to_owned).collect();
        Some((self.version.parse().ok()?, Support { protocols, platforms: platforms.collect() }))
    }
}

impl VersionList {
    pub(super) async fn read(kind: Kind, reply: Reply) -> Result<Self> {
        let answer: Versions = reply.json().await?;
        let listed = match kind {
            Kind::Module => answer.modules.into_iter().flatten().next().and_then(|m| m.versions),
            Kind::Provider => answer.versions,
            _ => None,
        };
        let support = listed.iter().flatten().filter_map(Numbered::support).collect();
        let spellings = listed.into_iter().flatten().map(|each| each.version);
        let printable = |text: String| text.replace(char::is_control, " ");
        let warnings = answer.warnings.into_iter().flatten().map(printable);
        Ok(Self { support, warnings: warnings.collect(), ..Self::of(spellings) })
    }
}

/// One platform's zip of a provider version.
pub struct Download {
    pub platform: Platform,
    pub protocols: Vec<String>,
    pub filename: String,
    pub url: Url,
    pub digest: Digest,
    pub shasums: Url,
    pub signature: Option<Url>,
    /// Armored public keys.
    pub keys: Vec<String>,
    /// What OpenTofu's registry tells of every platform, for lock files.
    pub hashes: BTreeMap<Platform, PackageHashes>,
}

pub struct PackageHashes {
    pub zip: Digest,
    pub h1: H1,
    pub size: u64,
}

impl PackageHashes {
    fn read(package: &Value) -> Option<Self> {
        let hashes =
            || package["hashes"].as_array().into_iter().flatten().filter_map(Value::as_str);
        Some(Self {
            zip: hashes().find_map(|hash| Digest::from_hex(hash.strip_prefix("zh:")?).ok())?,
            h1: hashes()
                .filter(|hash| hash.starts_with("h1:"))
                .find_map(|hash| hash.parse().ok())?,
            size: package["package_size"].as_u64()?,
        })
    }
}

#[derive(Deserialize)]
struct Package {
    protocols: Option<Vec<String>>,
    os: String,
    arch: String,
    filename: String,
    download_url: String,
    shasum: String,
    shasums_url: String,
    shasums_signature_url: Option<String>,
    signing_keys: Option<SigningKeys>,
    #[serde(default)]
    packages: Value,
}

#[derive(Deserialize)]
struct SigningKeys {
    gpg_public_keys: Option<Vec<SigningKey>>,
}

#[derive(Deserialize)]
struct SigningKey {
    ascii_armor: String,
}

impl Download {
    pub(super) async fn read(platform: &Platform, reply: Reply) -> Result<Self> {
        let base = reply.url().clone();
        let package: Package = reply.json().await?;
        let url = |text: &str| {
            let is_http = |url: &Url| ["http", "https"].contains(&url.scheme()) && !text.is_empty();
            let url = base.join(text).ok().filter(is_http);
            url.ok_or_else(|| bad_answer(&base, "with a URL that is not HTTP or HTTPS"))
        };
        if Platform::new(&package.os, &package.arch).ok().as_ref() != Some(platform) {
            return Err(bad_answer(&base, "with a package for another platform"));
        }
        if !is_file_name(&package.filename) {
            return Err(bad_answer(&base, "with a `filename` that is not the name of a file"));
        }
        let protocols = package.protocols.unwrap_or_default();
        if !protocols.iter().all(|protocol| is_protocol(protocol)) {
            return Err(bad_answer(&base, "with a protocol that is not a version number"));
        }
        let signature = package.shasums_signature_url.filter(|url| !url.is_empty());
        let keys = package.signing_keys.and_then(|keys| keys.gpg_public_keys);
        let hashes = package.packages.as_object().into_iter().flatten();
        let hashes =
            hashes.filter_map(|(name, each)| name.parse().ok().zip(PackageHashes::read(each)));
        Ok(Self {
            hashes: hashes.collect(),
            platform: platform.clone(),
            protocols,
            url: url(&package.download_url)?,
            digest: Digest::from_hex(&package.shasum)
                .map_err(|_| bad_answer(&base, "with a `shasum` that is not a SHA-256"))?,
            shasums: url(&package.shasums_url)?,
            signature: signature.as_deref().map(url).transpose()?,
            keys: keys.into_iter().flatten().map(|key| key.ascii_armor).collect(),
            filename: package.filename,
        })
    }
}

/// Whether a name that somebody else chose stays in the folder that it is joined to.
pub fn is_file_name(name: &str) -> bool {
    let is_odd = |c: char| c.is_control() || "/\\".contains(c);
    !name.is_empty() && !name.starts_with('.') && !name.contains(is_odd)
}

fn is_protocol(text: &str) -> bool {
    text.splitn(3, '.').all(|number| number.parse::<u32>().is_ok())
}

/// Where a module version's files are.
pub struct Location {
    /// In the syntax of `source`.
    pub address: String,
    /// Set if the address is the plain URL of an archive: whether the registry's token goes there.
    pub use_registry_credentials: Option<bool>,
}

/// OpenTofu's registry gives a module's location in the body, and others in a header.
pub(super) async fn location(reply: Reply) -> Result<Location> {
    let base = reply.url().clone();
    let header = reply.header("x-terraform-get").map(str::to_owned);
    let body = reply.bytes(limits::SMALL_FILE).await?;
    let body: Value = serde_json::from_slice(&body).unwrap_or_default();
    let given = [body["location"].as_str(), header.as_deref()].into_iter().flatten();
    let location = given.map(str::trim).find(|location| !location.is_empty());
    let location = location.ok_or_else(|| bad_answer(&base, "with no location"))?;
    let use_registry_credentials = body["use_registry_credentials"].as_bool();
    let is_url = use_registry_credentials.is_some()
        || ["/", "./", "../"].iter().any(|start| location.starts_with(start));
    let address = match is_url {
        true => base
            .join(location)
            .map_err(|_| bad_answer(&base, "with a location that is not a URL"))?
            .into(),
        false => location.to_owned(),
    };
    Ok(Location { address, use_registry_credentials })
}
