//! The OCI side of an entry: references, digests, layers, and the line that pulls them.

use maud::{Markup, html};

use super::Subject;
use super::frame::{Section, fact};
use crate::entry;
use crate::error::Result;
use crate::model::{Digest, quote};
use crate::oci::{Manifest, Tag};
use crate::serve::pages::layout;
use crate::serve::pages::layout::size;

impl Subject<'_> {
    /// The artifact of `version` if that is carried, then the entry's own.
    pub(super) fn artifacts(&self, version: Option<&str>) -> Result<Option<Section>> {
        let element = self.found.element();
        let own = entry::kind::of(element.address.kind).entry_manifest(element);
        let carried = version.and_then(|version| {
            let digest = *element.packages.get(version)?;
            Some((format!("Version {version}"), Tag::version(version).ok()?, digest))
        });
        let mut shown: Vec<Markup> = Vec::new();
        let own = own.map(|digest| ("The entry".to_owned(), Tag::entry(), digest));
        for (title, tag, digest) in carried.into_iter().chain(own) {
            let read = || self.found.snapshot.store.manifest(&self.entry.repository, digest);
            let manifest = match self.entry.manifests.get(&digest) {
                Some(manifest) => manifest,
                None => &self.runtime.block_on(read())?.manifest,
            };
            shown.push(self.artifact(&title, &tag, digest, manifest));
        }
        let body = html! {
            @for artifact in &shown { (artifact) }
            @if !self.place.serves_oci() {
                p.hint { code { "$PREFIX" } " is the OCI registry and prefix that this site's source was pushed to." }
            }
        };
        Ok((!shown.is_empty()).then(|| Section::new("artifacts", body)))
    }

    fn artifact(&self, title: &str, tag: &Tag, digest: Digest, manifest: &Manifest) -> Markup {
        let place = self.place;
        let prefix = if place.serves_oci() { place.host() } else { "$PREFIX" };
        let reference = format!("{prefix}/{}:{tag}", self.entry.repository);
        let argument =
            if place.serves_oci() { quote::shell(&reference) } else { reference.clone() };
        let mut command = "oras pull".to_owned();
        if place.serves_oci() && place.is_plain_http() {
            command += " --plain-http";
        }
        let rows = html! {
            @for part in manifest.layers.iter().chain(&manifest.manifests) { tr {
                th scope="row" {
                    code { (if part.platform.is_some() { part.child_tag().to_string() } else { part.title().to_owned() }) }
                    small { (part.artifact_type.as_ref().unwrap_or(&part.media_type)) }
                }
                td { code title=(part.digest) { (part.digest.short()) } }
                td.figure { (size(part.size)) }
            } }
        };
        let parts = if manifest.manifests.is_empty() { "Layer" } else { "Manifest" };
        html! {
            h3 { (title) }
            dl.pairs {
                (fact("Reference", html! { code { (reference) } }))
                (fact("Digest", html! { code { (digest) } }))
            }
            (layout::table(&[parts, "Digest", "Size"], rows))
            (layout::snippet("Pull it", "", &format!("{command} {argument}")))
        }
    }
}
