//! The bodies of the protocols' answers.

use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::{Value, json};

use super::metadata::Content;
use super::module::metadata::{Module, ModuleVersion};
use super::provider::metadata::{Provider, ProviderVersion, Target};
use super::{Details, Entry, Question};
use crate::model::json::compact;
use crate::model::{Platform, Version};
use crate::resolve::Links;

pub struct Answer {
    pub json: Vec<u8>,
    /// For `X-Terraform-Get`: Terraform reads only that header, and OpenTofu prefers the body.
    pub location: Option<String>,
}

/// `path` is that of the public URL, without a final slash.
pub fn discovery(path: &str) -> Vec<u8> {
    compact(
        &json!({"modules.v1": format!("{path}/v1/modules/"), "providers.v1": format!("{path}/v1/providers/")}),
    )
}

/// `None` if the entry has no such version or platform.
pub fn answer(entry: &Entry, question: &Question, links: &Links) -> Option<Answer> {
    let urls = Urls { entry, links };
    let json = match (&entry.details, question) {
        (Details::Provider(provider, _), Question::Versions) => provider_versions(provider),
        (Details::Provider(provider, armors), Question::Package(version, platform)) => {
            package(provider, armors, provider.find(version)?, platform, &urls)?
        }
        (Details::Provider(provider, _), Question::MirrorVersions) => {
            let versions =
                provider.versions.iter().map(|release| (release.version.to_string(), json!({})));
            compact(&json!({"versions": Value::Object(versions.collect())}))
        }
        (Details::Provider(provider, _), Question::MirrorArchives(version)) => {
            archives(provider.find(version)?, &urls)
        }
        (Details::Module(module), Question::Versions) => module_versions(module),
        (Details::Module(module), Question::Location(version)) => {
            let location = urls.module(module.find(version)?);
            return Some(Answer {
                json: compact(&json!({"location": location})),
                location: Some(location),
            });
        }
        _ => return None,
    };
    Some(Answer { json, location: None })
}

struct Urls<'a> {
    entry: &'a Entry,
    links: &'a Links,
}

impl Urls<'_> {
    fn content(&self, content: &Content, subdir: Option<&str>) -> String {
        match content {
            Content::Carried(file) => self.links.inside(&self.entry.repository, file, subdir),
            Content::Linked(url) => url.clone(),
        }
    }

    fn module(&self, release: &ModuleVersion) -> String {
        // The location also goes into a header.
        let location = self.content(&release.content, release.subdir.as_deref());
        percent_encoding::utf8_percent_encode(&location, percent_encoding::CONTROLS).to_string()
    }

    fn zip(&self, target: &Target) -> String {
        match target.carried() {
            Some(file) => self.links.file(&self.entry.repository, &file),
            None => target.url.clone().unwrap_or_default(),
        }
    }
}

fn provider_versions(provider: &Provider) -> Vec<u8> {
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
    let versions = provider.versions.iter().map(|release| Listed {
        version: &release.version,
        protocols: &release.protocols,
        platforms: release.targets.iter().map(|target| Split::of(&target.platform)).collect(),
    });
    compact(&Body { versions: versions.collect(), warnings: &provider.warnings })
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
    armors: &[String],
    release: &ProviderVersion,
    platform: &Platform,
    urls: &Urls<'_>,
) -> Option<Vec<u8>> {
    #[derive(Serialize)]
    struct Body<'a> {
        protocols: &'a [String],
        #[serde(flatten)]
        platform: Split<'a>,
        filename: &'a str,
        download_url: String,
        shasums_url: String,
        shasums_signature_url: String,
        shasum: String,
        signing_keys: Value,
        #[serde(skip_serializing_if = "Option::is_none")]
        packages: Option<BTreeMap<&'a Platform, Value>>,
    }
    let target = release.target(platform)?;
    let keys = provider
        .keys
        .iter()
        .zip(armors)
        .map(|(key, armor)| json!({"key_id": key.id, "ascii_armor": armor}));
    let shasums_url = urls.content(&release.shasums, None);
    // Clients fetch the signature even where they need none, so its URL must lead somewhere.
    let signature = release
        .signature
        .as_ref()
        .map_or_else(|| shasums_url.clone(), |content| urls.content(content, None));
    // OpenTofu insists on exact sizes here, so it is all platforms or none.
    let sized = release.targets.iter().map(|each| {
        Some((&each.platform, json!({"hashes": each.hashes(), "package_size": each.size?})))
    });
    let has_sizes = release.targets.iter().all(|each| each.size.is_some());
    Some(compact(&Body {
        protocols: &release.protocols,
        platform: Split::of(platform),
        filename: &target.filename,
        download_url: urls.zip(target),
        shasums_url,
        shasums_signature_url: signature,
        shasum: target.digest.hex(),
        signing_keys: json!({"gpg_public_keys": keys.collect::<Vec<Value>>()}),
        packages: has_sizes.then(|| sized.flatten().collect()),
    }))
}

fn archives(release: &ProviderVersion, urls: &Urls<'_>) -> Vec<u8> {
    let archive = |target: &Target| {
        (target.platform.to_string(), json!({"url": urls.zip(target), "hashes": target.hashes()}))
    };
    compact(&json!({"archives": Value::Object(release.targets.iter().map(archive).collect())}))
}

fn module_versions(module: &Module) -> Vec<u8> {
    let versions: Vec<Value> =
        module.versions.iter().map(|release| json!({"version": release.version})).collect();
    compact(&json!({"modules": [{"versions": versions}]}))
}
