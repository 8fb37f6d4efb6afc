//! Modules as a kind of entry.

use async_trait::async_trait;
use serde_json::Value;

use super::metadata::{Module, ModuleVersion};
use super::{compare, verify};
use crate::entry::compare::{Loss, Side};
use crate::entry::diff::{self, Facts};
use crate::entry::inventory::Item;
use crate::entry::kind::{Details, EntryKind};
use crate::entry::load::Loader;
use crate::entry::metadata::{Content, VersionMetadata};
use crate::entry::sbom::{Property, Subject, sha256};
use crate::entry::verify::Inspection;
use crate::error::Result;
use crate::model::{Digest, Element, File, Version};
use crate::net::without_passwords;

pub struct Modules;

#[async_trait]
impl EntryKind for Modules {
    async fn load(&self, loader: &mut Loader<'_>) -> Result<Box<dyn Details>> {
        Ok(Box::new(loader.metadata::<Module>().await?))
    }

    /// OpenTofu takes `latest` for a source with no tag, so it is the newest stable version.
    fn latest_manifest(&self, element: &Element) -> Option<Digest> {
        let versions = element.packages.iter();
        let versions = versions
            .filter_map(|(version, digest)| Some((version.parse::<Version>().ok()?, *digest)));
        versions.filter(|(version, _)| version.is_stable()).max().map(|(_, digest)| digest)
    }
}

#[async_trait]
impl Details for Module {
    fn inventory(&self) -> Vec<Item> {
        let item = |release: &ModuleVersion| {
            Item::version(&release.version, identity(release), release.files())
        };
        self.versions.iter().map(item).collect()
    }

    fn retain(&mut self, keep: &dyn Fn(&str) -> bool) {
        self.retain_versions(keep);
    }

    fn add_facts(&self, facts: &mut Facts) {
        diff::add_metadata(self, facts);
    }

    async fn losses(&self, published: Side<'_>, new: &dyn Details) -> Vec<Loss> {
        let Some(new) = new.module() else { return Vec::new() };
        compare::losses(published, self, new).await
    }

    fn components(&self, subject: &Subject<'_>) -> Vec<Value> {
        self.versions.iter().map(|release| component(subject, release)).collect()
    }

    async fn verify(&self, inspection: &mut Inspection<'_>, packed: &[File]) -> Result<()> {
        let Some(release) = inspection.described(self, packed)? else { return Ok(()) };
        verify::verify(inspection, release).await
    }
}

fn identity(release: &ModuleVersion) -> String {
    let values = [
        release.h1.map(|h1| h1.to_string()),
        release.commit.as_ref().map(|commit| format!("commit {commit}")),
        release.subdir.as_ref().map(|folder| format!("folder {folder}")),
        Some(release.content.describe()),
    ];
    values.into_iter().flatten().collect::<Vec<String>>().join(", ")
}

fn component(subject: &Subject<'_>, release: &ModuleVersion) -> Value {
    let version = release.version.to_string();
    let location = match &release.content {
        Content::Carried(_) => None,
        Content::Linked(location) => Some(without_passwords(location)),
    };
    let own: Vec<Property> = vec![
        ("carried", Some(location.is_none().to_string())),
        ("location", location),
        ("h1", release.h1.map(|h1| h1.to_string())),
        ("commit", release.commit.clone()),
    ];
    let mut component = subject.component("library", &version, &version, own);
    if let Some(zip) = release.content.carried() {
        component["hashes"] = sha256(zip.digest);
    }
    component
}
