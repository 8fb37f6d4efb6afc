//! A CycloneDX document of a source's providers, modules and git repositories.
//!
//! It has no time and no serial number, so one index always gives the same document.

use futures_util::{StreamExt, TryStreamExt, stream};
use serde_json::{Value, json};
use url::Url;

use super::git::metadata::{History, short_name};
use super::metadata::Content;
use super::module::metadata::ModuleVersion;
use super::provider::metadata::{Provider, ProviderVersion, Target};
use super::{Details, Entry};
use crate::error::Result;
use crate::model::{Digest, Element, Hostname};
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
    let mut subject = Subject { element, origin, repository: entry.details.web_url() };
    Ok(match &entry.details {
        Details::Provider(provider) => {
            provider.versions.iter().map(|release| subject.provider(provider, release)).collect()
        }
        Details::Module(module) => {
            module.versions.iter().map(|release| subject.module(release)).collect()
        }
        Details::Git(history) => {
            subject.repository = element
                .urls
                .iter()
                .find_map(|url| super::metadata::web_url(&format!("git::{url}")));
            subject.refs(history)
        }
        Details::Devfile => Vec::new(),
    })
}

struct Subject<'a> {
    element: &'a Element,
    origin: Option<&'a Hostname>,
    repository: Option<String>,
}

type Property = (&'static str, Option<String>);

impl Subject<'_> {
    /// `id` tells the component from the entry's others.
    fn component(&self, class: &str, version: &str, id: &str, own: Vec<Property>) -> Value {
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

    fn provider(&self, provider: &Provider, release: &ProviderVersion) -> Value {
        let version = release.version.to_string();
        let keys = provider.keys.iter().map(|key| ("trusted-key", Some(key.fingerprint.clone())));
        let mut component = self.component("application", &version, &version, keys.collect());
        component["components"] = release.targets.iter().map(zip).collect();
        component
    }

    fn module(&self, release: &ModuleVersion) -> Value {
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
        let mut component = self.component("library", &version, &version, own);
        if let Some(zip) = release.content.carried() {
            component["hashes"] = sha256(zip.digest);
        }
        component
    }

    fn refs(&self, history: &History) -> Vec<Value> {
        let mut components: Vec<Value> = Vec::new();
        for (name, target) in &history.refs {
            let commit = target.commit.to_string();
            let own = vec![("ref", Some(name.clone())), ("commit", Some(commit.clone()))];
            let mut component = self.component("library", short_name(name), name, own);
            let algorithm = if commit.len() == 40 { "SHA-1" } else { "SHA-256" };
            component["hashes"] = json!([{"alg": algorithm, "content": commit}]);
            components.push(component);
        }
        components
    }
}

fn zip(target: &Target) -> Value {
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

fn sha256(digest: Digest) -> Value {
    json!([{"alg": "SHA-256", "content": digest.hex()}])
}

fn properties(all: impl IntoIterator<Item = Property>) -> Value {
    let property = |(name, value): Property| {
        Some(json!({"name": format!("linkspan:{name}"), "value": value?}))
    };
    all.into_iter().filter_map(property).collect()
}

fn refer(component: &mut Value, relation: &str, url: Option<&str>) {
    if let Some(url) = url.and_then(|url| Url::parse(&without_passwords(url)).ok()) {
        component["externalReferences"] = json!([{"type": relation, "url": url.as_str()}]);
    }
}
