//! What one source adds to another, changes and drops, for the person who approves a transfer.

use std::collections::{BTreeMap, BTreeSet};

use futures_util::{StreamExt, TryStreamExt, stream};
use serde::Serialize;

use super::metadata::Metadata;
use super::{Entry, kind};
use crate::error::Result;
use crate::model::{Address, Digest, Element, Hostname, json};
use crate::oci::Manifest;
use crate::oci::media::title;
use crate::store::{CONCURRENCY, Fetch, Snapshot};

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
pub type Facts = BTreeMap<(Topic, String), String>;

/// Sorted by topic. Only entries that differ are read, so `new` may be a delta on `old`.
pub async fn diff(old: &Snapshot, new: &Snapshot) -> Result<Vec<Difference>> {
    let elements = old.index.elements().iter().chain(new.index.elements());
    let addresses: BTreeSet<&Address> = elements.map(|element| &element.address).collect();
    let mut differences: Vec<Difference> = stream::iter(addresses)
        .map(|address| differences_of(old, new, address))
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

async fn differences_of(
    old: &Snapshot,
    new: &Snapshot,
    address: &Address,
) -> Result<Vec<Difference>> {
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
    let Some(element) = element else { return Ok(Facts::new()) };
    let mut facts = kind::of(element.address.kind).facts(&*snapshot.store, element).await?;
    facts.insert((Topic::Entry, String::new()), String::new());
    Ok(facts)
}

/// The layers and the inventory of an entry, with whatever its kind adds.
pub(super) async fn of_entry(store: &dyn Fetch, element: &Element) -> Result<Facts> {
    let (entry, mut facts) = (Entry::load(store, element).await?, Facts::new());
    let layers = entry.manifests.values().flat_map(|manifest: &Manifest| &manifest.layers);
    for layer in layers.filter(|layer| layer.title() != title::METADATA) {
        facts.insert((Topic::Detail, layer.title().to_owned()), layer.digest.to_string());
    }
    let items = entry.details.inventory().into_iter().filter(|item| item.part.is_some());
    facts.extend(items.map(|item| ((Topic::Version, item.label), item.identity)));
    entry.details.add_facts(&mut facts);
    Ok(facts)
}

/// Adds the keys and notices that providers and modules have.
pub(super) fn add_metadata<V>(metadata: &Metadata<V>, facts: &mut Facts) {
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
