//! Git repositories as a kind of entry. Their refs stand where other kinds have versions.

use std::collections::BTreeSet;

use async_trait::async_trait;
use serde_json::{Value, json};

use super::metadata::{History, Pack, Ref, noun, short_name};
use super::{compare, verify};
use crate::entry::compare::{Loss, Side};
use crate::entry::diff::{Facts, Topic};
use crate::entry::inventory::{Holder, Item};
use crate::entry::kind::{Details, EntryKind};
use crate::entry::load::Loader;
use crate::entry::metadata::web_url;
use crate::entry::parts::{self, Part};
use crate::entry::sbom::Subject;
use crate::entry::verify::Inspection;
use crate::error::Result;
use crate::model::{Element, File};
use crate::store::Fetch;

pub struct Repositories;

#[async_trait]
impl EntryKind for Repositories {
    async fn load(&self, loader: &mut Loader<'_>) -> Result<Box<dyn Details>> {
        Ok(Box::new(loader.metadata::<History>().await?))
    }

    fn carried<'a>(&self, element: &'a Element) -> Vec<&'a str> {
        element.refs.iter().map(String::as_str).collect()
    }

    /// The index names every ref, so the entry need not be loaded.
    async fn parts(&self, _: &dyn Fetch, element: &Element) -> Result<BTreeSet<Part>> {
        Ok(parts::carried(element))
    }
}

#[async_trait]
impl Details for History {
    fn inventory(&self) -> Vec<Item> {
        let refs = self.refs.iter().map(|(name, target)| Item {
            part: Some(Part::Version(short_name(name).to_owned())),
            label: format!("{} {}", noun(name), short_name(name)),
            identity: target.commit.to_string(),
            ..Item::default()
        });
        let packs = self.packs.iter().map(|pack: &Pack| Item {
            files: vec![pack.file.clone()],
            holder: Some(Holder::Package(Pack::name(pack.file.digest))),
            ..Item::default()
        });
        refs.chain(packs).collect()
    }

    fn retain(&mut self, keep: &dyn Fn(&str) -> bool) {
        self.refs.retain(|name, _| keep(short_name(name)));
        self.head.take_if(|head| !self.refs.contains_key(head));
        let needed = self.refs.values().map(|each| each.packs).max();
        self.packs.truncate(needed.unwrap_or_default());
    }

    async fn losses(&self, _: Side<'_>, new: &dyn Details) -> Vec<Loss> {
        new.history().map(|new| compare::losses(self, new)).unwrap_or_default()
    }

    fn add_facts(&self, facts: &mut Facts) {
        facts.extend(self.head.clone().map(|head| ((Topic::Detail, "HEAD".to_owned()), head)));
    }

    fn components(&self, subject: &Subject<'_>) -> Vec<Value> {
        let repository =
            subject.element.urls.iter().find_map(|url| web_url(&format!("git::{url}")));
        let subject = Subject { repository, ..*subject };
        let component = |(name, target): (&String, &Ref)| {
            let commit = target.commit.to_string();
            let own = vec![("ref", Some(name.clone())), ("commit", Some(commit.clone()))];
            let mut component = subject.component("library", short_name(name), name, own);
            let algorithm = if commit.len() == 40 { "SHA-1" } else { "SHA-256" };
            component["hashes"] = json!([{"alg": algorithm, "content": commit}]);
            component
        };
        self.refs.iter().map(component).collect()
    }

    async fn verify(&self, inspection: &mut Inspection<'_>, packed: &[File]) -> Result<()> {
        if inspection.tag.moves() {
            return Ok(());
        }
        verify::verify(inspection, self, packed).await
    }
}
