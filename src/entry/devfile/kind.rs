//! Stacks and samples as a kind of entry. The index lists all of their details, as a devfile
//! registry's does, so they have no `metadata.json`.

use std::collections::BTreeSet;

use async_trait::async_trait;

use super::compare;
use crate::entry::compare::{Loss, Side};
use crate::entry::diff::{Facts, Topic};
use crate::entry::inventory::Item;
use crate::entry::kind::{Details, EntryKind};
use crate::entry::load::Loader;
use crate::entry::parts::{self, Part};
use crate::error::Result;
use crate::model::{Digest, Element, Kind};
use crate::store::{Fetch, StoredManifest};

pub struct Devfiles;

#[async_trait]
impl EntryKind for Devfiles {
    async fn load(&self, _: &mut Loader<'_>) -> Result<Box<dyn Details>> {
        Ok(Box::new(Self))
    }

    fn roots(&self, element: &Element) -> Vec<Digest> {
        crate::entry::tags(element).into_iter().map(|(_, digest)| digest).collect()
    }

    fn entry_manifest(&self, element: &Element) -> Option<Digest> {
        element.assets
    }

    async fn parts(&self, _: &dyn Fetch, element: &Element) -> Result<BTreeSet<Part>> {
        Ok(match element.address.kind {
            Kind::Sample => BTreeSet::from([Part::Whole]),
            _ => parts::carried(element),
        })
    }

    async fn losses(
        &self,
        old: Side<'_>,
        new: Side<'_>,
        _: Vec<StoredManifest>,
    ) -> Result<Vec<Loss>> {
        compare::losses(old, new).await
    }

    /// A delta bundle lacks a stack's earlier versions, and the index says enough of them.
    async fn facts(&self, _: &dyn Fetch, element: &Element) -> Result<Facts> {
        let versions = element.packages.iter();
        let versions = versions
            .map(|(version, manifest)| ((Topic::Version, version.clone()), manifest.to_string()));
        let assets = element.assets.map(|assets| ("assets".to_owned(), assets.to_string()));
        let fields = element.devfile.iter().map(|(name, value)| (name.clone(), value.to_string()));
        let details = fields.chain(assets).map(|(name, value)| ((Topic::Detail, name), value));
        Ok(versions.chain(details).collect())
    }
}

/// Every file is in the manifests that the entry was loaded from, so there is nothing more to list.
impl Details for Devfiles {
    fn inventory(&self) -> Vec<Item> {
        Vec::new()
    }

    fn retain(&mut self, _: &dyn Fn(&str) -> bool) {}
}
