//! The answers of the provider registry protocol and the network mirror protocol.

use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::{Value, json};

use super::metadata::{Provider, ProviderVersion, Target};
use crate::entry::Question;
use crate::entry::answer::Urls;
use crate::model::json::compact;
use crate::model::{Platform, Support, Version, VersionList};
use crate::signing::shasums::Shasums;

pub(in crate::entry) fn answer(
    provider: &Provider,
    question: &Question,
    shasums: Option<&[u8]>,
    urls: Urls<'_>,
) -> Option<Vec<u8>> {
    match question {
        Question::Versions => Some(versions(Some(provider), &VersionList::default())),
        Question::Package(version, platform) => {
            package(provider, provider.find(version)?, platform, shasums, urls)
        }
        Question::MirrorVersions => Some(mirror_versions(Some(provider), &VersionList::default())),
        Question::MirrorArchives(version) => {
            Some(archives(provider.find(version)?.targets.iter().map(|target| (target, urls))))
        }
        Question::Location(_) | Question::LatestLocation => None,
    }
}

pub(in crate::entry) fn questions(provider: &Provider) -> Vec<Question> {
    let mut questions: Vec<Question> = Vec::new();
    for ProviderVersion { version, targets, .. } in &provider.versions {
        let package = |target: &Target| Question::Package(version.clone(), target.platform.clone());
        questions.extend(targets.iter().map(package));
        questions.push(Question::MirrorArchives(version.clone()));
    }
    questions.extend([Question::Versions, Question::MirrorVersions]);
    questions
}

fn zip_url(target: &Target, urls: Urls<'_>) -> String {
    target.url.clone().unwrap_or_else(|| urls.file(&target.file()))
}

/// The versions of `provider`, and then those `added`.
pub(in crate::entry) fn versions(provider: Option<&Provider>, added: &VersionList) -> Vec<u8> {
    #[derive(Serialize)]
    struct Body<'a> {
        versions: Vec<Listed<'a>>,
        #[serde(skip_serializing_if = "<[String]>::is_empty")]
        warnings: &'a [String],
    }
    #[derive(Serialize)]
    struct Listed<'a> {
        version: &'a Version,
        protocols: &'a [String],
        platforms: Vec<Split<'a>>,
    }
    let own = provider.iter().flat_map(|provider| &provider.versions).map(|release| Listed {
        version: &release.version,
        protocols: &release.protocols,
        platforms: release.targets.iter().map(|target| Split::of(&target.platform)).collect(),
    });
    let unknown = Support::default();
    let others = added.versions.iter().map(|version| {
        let Support { protocols, platforms } = added.support.get(version).unwrap_or(&unknown);
        Listed { version, protocols, platforms: platforms.iter().map(Split::of).collect() }
    });
    let mut warnings = provider.map(warnings).unwrap_or_default();
    warnings.extend(added.warnings.iter().cloned());
    compact(&Body { versions: own.chain(others).collect(), warnings: &warnings })
}

pub(in crate::entry) fn mirror_versions(
    provider: Option<&Provider>,
    added: &VersionList,
) -> Vec<u8> {
    let own = provider.iter().flat_map(|provider| &provider.versions).map(|each| &each.version);
    let versions = own.chain(&added.versions).map(|version| (version.to_string(), json!({})));
    compact(&json!({"versions": Value::Object(versions.collect())}))
}

/// The protocol has no warning for one version, so a deprecation names the version that it is of.
fn warnings(provider: &Provider) -> Vec<String> {
    let whole = provider.deprecation(None).map(|why| format!("This provider is deprecated: {why}"));
    let versions = provider.versions.iter().filter_map(|ProviderVersion { version, .. }| {
        let why = provider.deprecated.get(&version.to_string())?;
        Some(format!("Version {version} is deprecated: {why}"))
    });
    provider.warnings.iter().cloned().chain(whole).chain(versions).collect()
}

#[derive(Serialize)]
struct Split<'a> {
    os: &'a str,
    arch: &'a str,
}

impl<'a> Split<'a> {
    fn of(platform: &'a Platform) -> Self {
        Self { os: platform.os(), arch: platform.arch() }
    }
}

fn package(
    provider: &Provider,
    release: &ProviderVersion,
    platform: &Platform,
    shasums: Option<&[u8]>,
    urls: Urls<'_>,
) -> Option<Vec<u8>> {
    let target = release.target(platform)?;
    let keys = provider.keys.iter().map(|key| json!({"key_id": key.id, "ascii_armor": key.armor}));
    let shasums_url = urls.content(&release.shasums, None);
    // Clients fetch the signature even where they need none, so its URL must lead somewhere.
    let signature = release
        .signature
        .as_ref()
        .map_or_else(|| shasums_url.clone(), |content| urls.content(content, None));
    let mut body = json!({
        "protocols": release.protocols,
        "os": platform.os(),
        "arch": platform.arch(),
        "filename": target.filename,
        "download_url": zip_url(target, urls),
        "shasums_url": shasums_url,
        "shasums_signature_url": signature,
        "shasum": target.digest.hex(),
        "signing_keys": {"gpg_public_keys": []},
    });
    body["signing_keys"]["gpg_public_keys"] = keys.collect();
    if let Some(packages) = packages(release, shasums) {
        body["packages"] =
            packages.into_iter().map(|(platform, each)| (platform.to_string(), each)).collect();
    }
    Some(body.to_string().into_bytes())
}

/// The hashes for a lock file. Renovate writes these and no others, so a zip that is signed for
/// but not here has its hash among them too, and with `shasums` unread there are none.
fn packages(
    release: &ProviderVersion,
    shasums: Option<&[u8]>,
) -> Option<BTreeMap<Platform, Value>> {
    if release.shasums.carried().is_some() && shasums.is_none() {
        return None;
    }
    let list = shasums.and_then(|bytes| Shasums::parse(bytes).ok());
    let signed = list.iter().flat_map(Shasums::zips).map(|(platform, _, digest)| {
        (platform, json!({"hashes": [format!("zh:{}", digest.hex())]}))
    });
    let mut packages: BTreeMap<Platform, Value> = signed.collect();
    for target in &release.targets {
        // OpenTofu insists on the exact size of what it installs, so without one there is no list.
        let package = json!({"hashes": target.hashes(), "package_size": target.size?});
        packages.insert(target.platform.clone(), package);
    }
    Some(packages)
}

pub(in crate::entry) fn archives<'a>(
    targets: impl Iterator<Item = (&'a Target, Urls<'a>)>,
) -> Vec<u8> {
    let archive = |(target, urls): (&Target, Urls<'_>)| {
        (
            target.platform.to_string(),
            json!({"url": zip_url(target, urls), "hashes": target.hashes()}),
        )
    };
    compact(&json!({"archives": Value::Object(targets.map(archive).collect())}))
}
