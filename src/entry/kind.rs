//! What a kind of entry tells the code that pushes, verifies, compares and serves it.
//!
//! [`EntryKind`] answers from an element of the index alone, so that a plan or a prune costs no
//! request for each entry. [`Details`] answers from an entry that has been loaded. Each default
//! suits a kind with one `entry` manifest and a manifest for each version.

use std::any::Any;
use std::collections::BTreeSet;

use async_trait::async_trait;

use super::compare::{self, Loss, Side};
use super::diff::Facts;
use super::git::metadata::History;
use super::inventory::Item;
use super::load::Loader;
use super::module::metadata::Module;
use super::parts::{self, Part};
use super::provider::metadata::Provider;
use super::sbom::Subject;
use super::verify::Inspection;
use super::{devfile, git, module, provider};
use crate::error::Result;
use crate::model::{Digest, Element, File, Kind, Version};
use crate::oci::Tag;
use crate::store::{Fetch, StoredManifest};

/// The readers' column of the table of kinds.
pub fn of(kind: Kind) -> &'static dyn EntryKind {
    match kind {
        Kind::Git => &git::kind::Repositories,
        Kind::Module => &module::kind::Modules,
        Kind::Provider => &provider::kind::Providers,
        Kind::Sample | Kind::Stack => &devfile::kind::Devfiles,
        #[cfg(test)]
        Kind::Toy => &crate::toy_kind::Toys,
    }
}

#[async_trait]
pub trait EntryKind: Sync {
    /// Reads an entry's details from its manifests.
    async fn load(&self, loader: &mut Loader<'_>) -> Result<Box<dyn Details>>;

    /// The manifests that an entry is loaded from. They decide all of its content.
    fn roots(&self, element: &Element) -> Vec<Digest> {
        Vec::from_iter(element.digest)
    }

    /// The manifest that has the tag `entry`.
    fn entry_manifest(&self, element: &Element) -> Option<Digest> {
        element.digest
    }

    /// The manifest that has the tag `latest`.
    fn latest_manifest(&self, _: &Element) -> Option<Digest> {
        None
    }

    /// Whether the manifest under this tag is an image index whose children have tags of their own.
    fn has_children(&self, _: &Tag) -> bool {
        false
    }

    /// The names of the versions whose files the artifacts hold.
    fn carried<'a>(&self, element: &'a Element) -> Vec<&'a str> {
        element.packages.keys().map(String::as_str).collect()
    }

    /// The parts that a publisher can take back one by one, other than keys.
    async fn parts(&self, store: &dyn Fetch, element: &Element) -> Result<BTreeSet<Part>> {
        parts::of_inventory(store, element).await
    }

    /// What replacing `old` with `new` would drop or change. `fetched` are manifests of the old side
    /// that need not be asked for again.
    async fn losses(
        &self,
        old: Side<'_>,
        new: Side<'_>,
        fetched: Vec<StoredManifest>,
    ) -> Result<Vec<Loss>> {
        compare::of_details(old, new, fetched).await
    }

    /// Everything that `diff` compares.
    async fn facts(&self, store: &dyn Fetch, element: &Element) -> Result<Facts> {
        super::diff::of_entry(store, element).await
    }
}

#[async_trait]
pub trait Details: Any + Send + Sync {
    fn inventory(&self) -> Vec<Item>;

    /// Drops every version whose name is not to be kept.
    fn retain(&mut self, keep: &dyn Fn(&str) -> bool);

    /// What replacing this entry, which is `published`, with `new` would drop or change.
    async fn losses(&self, _published: Side<'_>, new: &dyn Details) -> Vec<Loss> {
        compare::inventories(&self.inventory(), &new.inventory())
    }

    /// Adds what `diff` should show besides the inventory.
    fn add_facts(&self, _: &mut Facts) {}

    /// The entry's components in a software bill of materials.
    fn components(&self, subject: &Subject<'_>) -> Vec<serde_json::Value> {
        subject.of_inventory(&self.inventory())
    }

    /// Checks one tagged artifact, whose manifests name the `packed` files, beyond its digests.
    async fn verify(&self, _: &mut Inspection<'_>, _packed: &[File]) -> Result<()> {
        Ok(())
    }
}

impl dyn Details {
    pub fn get<T: Details>(&self) -> Option<&T> {
        (self as &dyn Any).downcast_ref()
    }

    pub fn provider(&self) -> Option<&Provider> {
        self.get()
    }

    pub fn module(&self) -> Option<&Module> {
        self.get()
    }

    pub fn history(&self) -> Option<&History> {
        self.get()
    }

    /// Whether a provider or a module has this version, or has taken it back.
    pub fn decides(&self, version: &Version) -> bool {
        self.provider().is_some_and(|provider| provider.decides(version))
            || self.module().is_some_and(|module| module.decides(version))
    }

    /// The versions of a provider or a module, newest first.
    pub fn versions(&self) -> Vec<&Version> {
        let of_provider = self.provider().into_iter().flat_map(|provider| &provider.versions);
        let of_module = self.module().into_iter().flat_map(|module| &module.versions);
        of_provider.map(|each| &each.version).chain(of_module.map(|each| &each.version)).collect()
    }

    /// Why `version` of a provider or a module, or else the whole entry, is deprecated.
    pub fn deprecation(&self, version: Option<&Version>) -> Option<&str> {
        let of_provider = self.provider().and_then(|provider| provider.deprecation(version));
        of_provider.or_else(|| self.module()?.deprecation(version))
    }

    /// The web address of a provider's or a module's repository.
    pub fn web_url(&self) -> Option<String> {
        self.provider().and_then(Provider::web_url).or_else(|| self.module()?.web_url())
    }
}
