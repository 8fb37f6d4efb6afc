//! The devfile registry's answers, as files.
//!
//! A route that also has routes below it is a folder, so its own answer is that folder's
//! `index.html`, which is the one name that every static host serves for a folder.

use std::collections::BTreeSet;

use bytes::Bytes;

use super::Export;
use crate::entry::devfile::{Filter, Listing, Schema, index};
use crate::entry::{Entry, devfile};
use crate::error::{Result, limits};
use crate::model::{Digest, File, Kind};
use crate::oci::{Manifest, Tag};
use crate::serve::resolve::{Found, Links};
use crate::system::stream;

pub fn entry(export: &Export<'_>, found: &Found, entry: &Entry) -> Result<()> {
    let element = found.element();

    let listing = Listing::of(element)?;
    let assets = element.assets.and_then(|digest| entry.manifests.get(&digest));
    let versions = listing.versions.iter().map(|release| release.version.as_str());
    let icons = versions.chain([""]).filter_map(|version| devfile::icon(element, entry, version));
    let assets = assets.iter().flat_map(|manifest| &manifest.layers).map(|layer| layer.file());
    let mut seen: BTreeSet<String> = BTreeSet::new();
    for file in icons.chain(assets) {
        if seen.insert(Links::path(&entry.repository, &file)) {
            export.file(found, entry, &file)?;
        }
    }
    artifacts(export, found, entry)?;
    // Where a stack and a sample share a name, the route is the stack's.
    let owner = export.catalog.find_first(devfile::addresses(&listing.name));
    if owner.is_some_and(|owner| owner.element().address == element.address) {
        devfiles(export, found, entry, &listing)?;
    }
    Ok(())
}

fn read(export: &Export<'_>, found: &Found, entry: &Entry, file: &File) -> Result<Bytes> {
    let open = found.snapshot.store.blob(&entry.repository, file.digest, file.size);
    export.runtime.block_on(async { stream::collect(open.await?, limits::ARCHIVE).await })
}

/// What a pull of each version asks for under `/v2/`.
fn artifacts(export: &Export<'_>, found: &Found, entry: &Entry) -> Result<()> {
    let (store, repository) = (&*found.snapshot.store, &entry.repository);
    let mut seen: BTreeSet<Digest> = BTreeSet::new();
    for (version, digest) in &found.element().packages {
        let blobs = entry.manifests.get(digest).into_iter().flat_map(Manifest::blobs);
        for blob in blobs.filter(|blob| seen.insert(blob.digest)) {
            let path = format!("v2/{repository}/blobs/{}", blob.digest);
            let open = store.blob(repository, blob.digest, blob.size);
            export.runtime.block_on(export.site.put_blob(&path, blob.digest, open))?;
        }
        let manifest = export.runtime.block_on(store.manifest(repository, *digest))?;
        for reference in [digest.to_string(), Tag::version(version)?.to_string()] {
            export.site.put(&format!("v2/{repository}/manifests/{reference}"), &manifest.bytes)?;
        }
    }
    Ok(())
}

fn devfiles(export: &Export<'_>, found: &Found, entry: &Entry, listing: &Listing) -> Result<()> {
    let (element, everything) = (found.element(), Filter::parse(Schema::V2, "")?);
    let put = |path: &str, bytes: &[u8]| {
        export.site.put(&format!("devfiles/{}/{path}", listing.name), bytes)
    };
    let versions = listing.versions.iter().map(|release| release.version.as_str());
    for wanted in versions.chain(["latest", "default"]) {
        let Some(release) = devfile::release(listing, wanted, &everything) else { continue };
        let Some(file) = devfile::devfile(element, entry, &release.version) else { continue };
        let bytes = read(export, found, entry, &file)?;
        put(wanted, &bytes)?;
        if wanted == "default" && !has_markup(&bytes) {
            put("index.html", &bytes)?;
        }
    }
    // Each version is a file, so projects are only at the path without one, which clients ask for.
    let versions = listing.versions.iter().map(|release| release.version.as_str());
    for version in versions.chain([""]) {
        for (name, zip) in devfile::projects(element, entry, version) {
            let holder = devfile::release_with_project(element, entry, listing, name);
            if holder.is_none_or(|holder| holder.version == version) {
                put(&format!("starter-projects/{name}"), &read(export, found, entry, &zip)?)?;
            }
        }
    }
    Ok(())
}

/// Whether a browser that took this for a page would find a tag in it.
fn has_markup(text: &[u8]) -> bool {
    text.windows(2).any(|pair| pair[0] == b'<' && pair[1].is_ascii_alphabetic())
}

pub(super) fn finish(export: &Export<'_>) -> Result<()> {
    let mut all: Vec<(Kind, Listing)> = Vec::new();
    for (found, mut listing) in export.catalog.listings(&[Kind::Stack, Kind::Sample])? {
        let element = found.element();
        if index::may_carry_icons(element, &listing) {
            let entry = export.runtime.block_on(Entry::load(&*found.snapshot.store, element))?;
            index::link_icons(&mut listing, element, &entry, &export.links);
        }
        all.push((element.address.kind, listing));
    }
    if all.is_empty() {
        return Ok(());
    }
    for (root, schema) in [("index", Schema::V1), ("v2index", Schema::V2)] {
        for (name, kinds) in index::TYPES.into_iter().chain([("index.html", &[Kind::Stack][..])]) {
            let listed = all.iter().filter(|(kind, _)| kinds.contains(kind));
            let body =
                index::body(listed.map(|(_, each)| each.clone()), &Filter::parse(schema, "")?);
            // The same JSON, with nothing that a browser could take for a tag.
            let body = String::from_utf8_lossy(&body).replace('<', "\\u003c");
            export.site.put(&format!("{root}/{name}"), body.as_bytes())?;
        }
    }
    Ok(())
}
