//! Providers as a kind of entry.

use async_trait::async_trait;
use serde_json::{Value, json};

use super::metadata::{Provider, ProviderVersion, Target};
use super::{compare, verify};
use crate::entry::compare::{Loss, Side};
use crate::entry::diff::{self, Facts};
use crate::entry::inventory::{Holder, Item};
use crate::entry::kind::{Details, EntryKind};
use crate::entry::load::Loader;
use crate::entry::metadata::Content;
use crate::entry::parts::Part;
use crate::entry::sbom::{Subject, properties, refer, sha256};
use crate::entry::verify::Inspection;
use crate::error::{Result, limits};
use crate::model::File;
use crate::net::without_passwords;
use crate::oci::Tag;
use crate::oci::media::title;

pub struct Providers;

#[async_trait]
impl EntryKind for Providers {
    async fn load(&self, loader: &mut Loader<'_>) -> Result<Box<dyn Details>> {
        let mut provider: Provider = loader.metadata().await?;
        if loader.wants_keys {
            for key in &mut provider.keys {
                let armor = loader.layer(&title::key(&key.id), limits::SMALL_FILE).await?;
                key.armor = String::from_utf8_lossy(&armor).into_owned();
            }
        }
        Ok(Box::new(provider))
    }

    fn has_children(&self, tag: &Tag) -> bool {
        !tag.moves()
    }
}

#[async_trait]
impl Details for Provider {
    fn inventory(&self) -> Vec<Item> {
        let mut items: Vec<Item> = Vec::new();
        for release in &self.versions {
            items.push(version_item(release));
            items.extend(release.targets.iter().map(|target| platform_item(release, target)));
        }
        items
    }

    fn retain(&mut self, keep: &dyn Fn(&str) -> bool) {
        self.retain_versions(keep);
    }

    fn add_facts(&self, facts: &mut Facts) {
        diff::add_metadata(self, facts);
    }

    async fn losses(&self, _: Side<'_>, new: &dyn Details) -> Vec<Loss> {
        new.provider().map(|new| compare::losses(self, new)).unwrap_or_default()
    }

    fn components(&self, subject: &Subject<'_>) -> Vec<Value> {
        let component = |release: &ProviderVersion| {
            let version = release.version.to_string();
            let keys = self.keys.iter().map(|key| ("trusted-key", Some(key.fingerprint.clone())));
            let mut component =
                subject.component("application", &version, &version, keys.collect());
            component["components"] = release.targets.iter().map(zip_component).collect();
            component
        };
        self.versions.iter().map(component).collect()
    }

    async fn verify(&self, inspection: &mut Inspection<'_>, packed: &[File]) -> Result<()> {
        let Some(release) = inspection.described(self, packed)? else { return Ok(()) };
        verify::verify(inspection, release, &self.keys).await
    }
}

/// A version's own files are its checksum list and the signature.
fn version_item(release: &ProviderVersion) -> Item {
    let signature = release.signature.as_ref().map_or("missing".to_owned(), Content::describe);
    let (list, protocols) = (release.shasums.describe(), release.protocols.join(" "));
    let identity = format!("protocols {protocols}, checksums {list}, signature {signature}");
    let documents = [&release.shasums].into_iter().chain(&release.signature);
    let files: Vec<File> = documents.filter_map(Content::carried).cloned().collect();
    // Every platform's manifest names them, and the smallest is the quickest for a registry to copy.
    let carried = release.targets.iter().filter(|target| target.manifest.is_some());
    let smallest = carried.min_by_key(|target| target.size).and_then(|target| target.manifest);
    Item {
        holder: smallest.map(Holder::Shared),
        ..Item::version(&release.version, identity, files)
    }
}

fn platform_item(release: &ProviderVersion, target: &Target) -> Item {
    let (version, platform) = (release.version.to_string(), target.platform.to_string());
    let part = Part::Platform { version, platform };
    let place = match &target.url {
        Some(url) => format!("linked to {}", without_passwords(url)),
        None => "carried".to_owned(),
    };
    let child = |manifest| Holder::Child(Tag::package(&target.platform, manifest), manifest);
    Item {
        label: part.to_string(),
        part: Some(part),
        identity: format!("{}, {place}", target.hashes().join(", ")),
        files: Vec::from_iter(target.carried()),
        holder: target.manifest.map(child),
    }
}

fn zip_component(target: &Target) -> Value {
    let mut component = json!({
        "type": "file",
        "name": target.filename,
        "hashes": sha256(target.digest),
        "properties": properties([
            ("platform", Some(target.platform.to_string())),
            ("carried", Some(target.manifest.is_some().to_string())),
            ("h1", target.h1.map(|h1| h1.to_string())),
        ]),
    });
    refer(&mut component, "distribution", target.url.as_deref());
    component
}
