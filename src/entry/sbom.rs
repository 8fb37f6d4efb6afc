//! A CycloneDX document of a source's providers, modules and git repositories.
//!
//! It has no time and no serial number, so one index always gives the same document.

use futures_util::{StreamExt, TryStreamExt, stream};
use serde_json::{Value, json};
use url::Url;

use super::Entry;
use super::inventory::Item;
use crate::error::Result;
use crate::model::{Digest, Element, File, Hostname};
use crate::net::without_passwords;
use crate::oci::Repository;
use crate::store::{CONCURRENCY, Snapshot};

pub async fn cyclonedx(snapshot: &Snapshot) -> Result<Value> {
    let elements = snapshot.index.elements().iter();
    let components: Vec<Value> =
        stream::iter(elements.filter(|element| !element.address.kind.is_devfile()))
            .map(|element| components(snapshot, element))
            .buffered(CONCURRENCY)
            .try_concat()
            .await?;
    let tool =
        json!({"type": "application", "name": "linkspan", "version": env!("CARGO_PKG_VERSION")});
    let registry = json!({
        "type": "data",
        "name": snapshot.hostname.as_ref().map_or("index", Hostname::as_str),
        "hashes": sha256(snapshot.head.digest),
    });
    Ok(json!({
        "bomFormat": "CycloneDX",
        "specVersion": "1.6",
        "version": 1,
        "metadata": {"tools": {"components": [tool]}, "component": registry},
        "components": components,
    }))
}

/// One for each version, or for each ref of a git repository.
async fn components(snapshot: &Snapshot, element: &Element) -> Result<Vec<Value>> {
    let entry = Entry::load(&*snapshot.store, element).await?;
    let origin = element.address.origin.as_ref().or(snapshot.hostname.as_ref());
    Ok(entry.details.components(&Subject { element, origin, repository: entry.details.web_url() }))
}

/// The entry that components are made for.
pub struct Subject<'a> {
    pub element: &'a Element,
    pub origin: Option<&'a Hostname>,
    /// The web address of its source repository.
    pub repository: Option<String>,
}

/// A name, and a value unless the property is to be left out.
pub type Property = (&'static str, Option<String>);

impl Subject<'_> {
    /// One component for each item, with the hashes of its files.
    pub(super) fn of_inventory(&self, items: &[Item]) -> Vec<Value> {
        let component = |item: &Item| {
            let mut component = self.component("file", &item.label, &item.label, Vec::new());
            let file = |file: &File| json!({"type": "file", "name": file.name, "hashes": sha256(file.digest)});
            component["components"] = item.files.iter().map(file).collect();
            component
        };
        items.iter().filter(|item| item.part.is_some()).map(component).collect()
    }

    /// `id` tells the component from the entry's others.
    pub(super) fn component(
        &self,
        class: &str,
        version: &str,
        id: &str,
        own: Vec<Property>,
    ) -> Value {
        let address = &self.element.address;
        let common: [Property; 2] = [
            ("type", Some(address.kind.to_string())),
            ("origin", self.origin.map(Hostname::to_string)),
        ];
        let mut component = json!({
            "bom-ref": format!("{}@{id}", Repository::of(address)),
            "type": class,
            "name": address.with_origin(self.origin.cloned()).to_string(),
            "version": version,
            "properties": properties(common.into_iter().chain(own)),
        });
        if let Some(description) = &self.element.description {
            component["description"] = json!(description);
        }
        refer(&mut component, "vcs", self.repository.as_deref());
        component
    }
}

pub(super) fn sha256(digest: Digest) -> Value {
    json!([{"alg": "SHA-256", "content": digest.hex()}])
}

pub(super) fn properties(all: impl IntoIterator<Item = Property>) -> Value {
    let property = |(name, value): Property| {
        Some(json!({"name": format!("linkspan:{name}"), "value": value?}))
    };
    all.into_iter().filter_map(property).collect()
}

pub(super) fn refer(component: &mut Value, relation: &str, url: Option<&str>) {
    if let Some(url) = url.and_then(|url| Url::parse(&without_passwords(url)).ok()) {
        component["externalReferences"] = json!([{"type": relation, "url": url.as_str()}]);
    }
}
