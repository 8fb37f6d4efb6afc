//! What one source adds to another, changes and drops, for the person who approves a transfer.

use std::collections::{BTreeMap, BTreeSet};

use futures_util::{StreamExt, TryStreamExt, stream};
use serde::Serialize;

use super::git::metadata::{noun, short_name};
use super::metadata::{Content, Metadata};
use super::module::metadata::ModuleVersion;
use super::provider::metadata::ProviderVersion;
use super::{Details, Entry};
use crate::error::Result;
use crate::model::{Address, Digest, Element, Hostname, json};
use crate::net::without_passwords;
use crate::oci::Manifest;
use crate::oci::media::title;
use crate::store::{CONCURRENCY, Snapshot};

/// In the order in which an approver should read them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Topic {
    Key,
    Entry,
    Version,
    Detail,
}

/// Something that was added if it has no `old` value, and dropped if it has no `new` one.
#[derive(Serialize)]
pub struct Difference {
    pub topic: Topic,
    /// `None` for a setting of the whole source.
    pub entry: Option<Address>,
    pub part: String,
    pub old: Option<String>,
    pub new: Option<String>,
}

/// The value of each part of an entry.
type Facts = BTreeMap<(Topic, String), String>;

/// Sorted by topic. Only entries that differ are read, so `new` may be a delta on `old`.
pub async fn diff(old: &Snapshot, new: &Snapshot) -> Result<Vec<Difference>> {
    let elements = old.index.elements().iter().chain(new.index.elements());
    let addresses: BTreeSet<&Address> = elements.map(|element| &element.address).collect();
    let mut differences: Vec<Difference> = stream::iter(addresses)
        .map(|address| of_entry(old, new, address))
        .buffered(CONCURRENCY)
        .try_concat()
        .await?;
    if old.hostname != new.hostname {
        differences.push(Difference {
            topic: Topic::Entry,
            entry: None,
            part: "the hostname setting".to_owned(),
            old: old.hostname.as_ref().map(Hostname::to_string),
            new: new.hostname.as_ref().map(Hostname::to_string),
        });
    }
    differences.sort_by_key(|difference| difference.topic);
    Ok(differences)
}

async fn of_entry(old: &Snapshot, new: &Snapshot, address: &Address) -> Result<Vec<Difference>> {
    let elements = [old, new].map(|side| side.index.get(address));
    if elements[0] == elements[1] {
        return Ok(Vec::new());
    }
    let (before, after) = (facts(old, elements[0]).await?, facts(new, elements[1]).await?);
    let parts: BTreeSet<&(Topic, String)> = before.keys().chain(after.keys()).collect();
    let changed = parts.into_iter().filter(|part| before.get(part) != after.get(part));
    let mut differences: Vec<Difference> = changed
        .map(|key| Difference {
            topic: key.0,
            entry: Some(address.clone()),
            part: key.1.clone(),
            old: before.get(key).cloned(),
            new: after.get(key).cloned(),
        })
        .collect();
    // No entry may differ in silence, whatever a later release has put in it.
    if differences.is_empty() {
        let [old, new] = elements.map(|element| {
            let json = json::sorted(&element);
            Some(Digest::of(json).to_string())
        });
        let (entry, part) = (Some(address.clone()), "its element of the index".to_owned());
        differences.push(Difference { topic: Topic::Detail, entry, part, old, new });
    }
    Ok(differences)
}

async fn facts(snapshot: &Snapshot, element: Option<&Element>) -> Result<Facts> {
    let mut facts = Facts::new();
    let Some(element) = element else { return Ok(facts) };
    facts.insert((Topic::Entry, String::new()), String::new());
    // A delta lacks a stack's earlier versions, and the index says enough of them.
    if element.address.kind.is_devfile() {
        for (version, manifest) in &element.packages {
            facts.insert((Topic::Version, version.clone()), manifest.to_string());
        }
        let assets = element.assets.map(|assets| ("assets".to_owned(), assets.to_string()));
        let fields = element.devfile.iter().map(|(name, value)| (name.clone(), value.to_string()));
        facts.extend(fields.chain(assets).map(|(name, value)| ((Topic::Detail, name), value)));
        return Ok(facts);
    }
    let entry = Entry::load(&*snapshot.store, element).await?;
    let layers = entry.manifests.values().flat_map(|manifest: &Manifest| &manifest.layers);
    for layer in layers.filter(|layer| layer.title() != title::METADATA) {
        facts.insert((Topic::Detail, layer.title().to_owned()), layer.digest.to_string());
    }
    match &entry.details {
        Details::Provider(provider) => {
            common(provider, &mut facts);
            provider.versions.iter().for_each(|release| provider_version(release, &mut facts));
        }
        Details::Module(module) => {
            common(module, &mut facts);
            module.versions.iter().for_each(|release| module_version(release, &mut facts));
        }
        Details::Git(history) => {
            for (name, target) in &history.refs {
                let part = format!("{} {}", noun(name), short_name(name));
                facts.insert((Topic::Version, part), target.commit.to_string());
            }
            facts.extend(history.head.clone().map(|head| ((Topic::Detail, "HEAD".into()), head)));
        }
        Details::Devfile => {}
    }
    Ok(facts)
}

fn common<V>(metadata: &Metadata<V>, facts: &mut Facts) {
    for key in &metadata.keys {
        let file = facts.remove(&(Topic::Detail, title::key(&key.id))).unwrap_or_default();
        let value = format!("fingerprint {}, file {file}", key.fingerprint);
        facts.insert((Topic::Key, format!("key {}", key.id)), value);
    }
    let warnings = (!metadata.warnings.is_empty()).then(|| metadata.warnings.join("; "));
    let texts = [
        ("description", &metadata.description),
        ("repository", &metadata.repository),
        ("warnings", &warnings),
    ];
    for (name, text) in texts {
        facts.extend(text.clone().map(|text| ((Topic::Detail, name.to_owned()), text)));
    }
    for (scope, reason) in &metadata.deprecated {
        facts.insert((Topic::Detail, format!("deprecation of {scope}")), reason.clone());
    }
    for (version, reason) in &metadata.withdrawn {
        facts.insert((Topic::Version, format!("{version} withdrawal")), reason.clone());
    }
}

fn place(content: &Content) -> String {
    match content {
        Content::Carried(file) => format!("carried as {}", file.digest),
        Content::Linked(url) => format!("linked to {}", without_passwords(url)),
    }
}

fn provider_version(release: &ProviderVersion, facts: &mut Facts) {
    let signature = release.signature.as_ref().map_or("missing".to_owned(), place);
    let (list, protocols) = (place(&release.shasums), release.protocols.join(" "));
    let value = format!("protocols {protocols}, checksums {list}, signature {signature}");
    facts.insert((Topic::Version, release.version.to_string()), value);
    for target in &release.targets {
        let place = match &target.url {
            Some(url) => format!("linked to {}", without_passwords(url)),
            None => "carried".to_owned(),
        };
        let part = format!("{} for {}", release.version, target.platform);
        facts.insert((Topic::Version, part), format!("{}, {place}", target.hashes().join(", ")));
    }
}

fn module_version(release: &ModuleVersion, facts: &mut Facts) {
    let values = [
        release.h1.map(|h1| h1.to_string()),
        release.commit.as_ref().map(|commit| format!("commit {commit}")),
        release.subdir.as_ref().map(|folder| format!("folder {folder}")),
        Some(place(&release.content)),
    ];
    let values: Vec<String> = values.into_iter().flatten().collect();
    facts.insert((Topic::Version, release.version.to_string()), values.join(", "));
}
