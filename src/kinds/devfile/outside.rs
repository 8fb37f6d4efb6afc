//! Names what stacks and samples still need from outside, before they cross a gap.
//!
//! Parents and the like are read from the devfiles that are being sent, and not from the index.
//! So a source that an earlier release built is covered too.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Cursor;

use futures_util::{StreamExt, stream};

use super::tree::{self, Reference, Target};
use crate::archive::Files;
use crate::entry::devfile::format::ARCHIVE_NAME;
use crate::entry::devfile::{Filter, Listing, Schema, format};
use crate::error::{Code, Problem, Result, found, limits, one_line};
use crate::model::{Element, Index, Kind, text};
use crate::net;
use crate::oci::{Descriptor, Manifest, Repository};
use crate::store::push::TaggedManifest;
use crate::store::{CONCURRENCY, Fetch, Snapshot};

/// The versions that have each need, by entry and need.
#[derive(Default)]
struct Needs(BTreeMap<(String, String), Vec<String>>);

impl Needs {
    fn add(&mut self, element: &Element, version: &str, need: String) {
        let entry = format!("{} {}", element.address.kind, element.address);
        let versions = self.0.entry((entry, need)).or_default();
        if !version.is_empty() && !versions.iter().any(|each| each == version) {
            versions.push(version.to_owned());
        }
    }

    /// Lists them all, since whatever is left out would be missed on the other side.
    fn warning(self, heading: &str, fix: &str) -> Option<Problem> {
        let line = |((entry, need), versions): (&(String, String), &Vec<String>)| {
            let subject = format!("{entry} {}", versions.join(", "));
            format!("\n    {}: {}", one_line(subject.trim_end()), one_line(need))
        };
        let lines: String = self.0.iter().map(line).collect();
        (!lines.is_empty())
            .then(|| Problem::warning(Code::Linked, heading.to_owned() + &lines).fix(fix))
    }
}

/// Warnings of all that the stacks of `source` need and do not carry. `sent` is a copy's plan.
pub async fn outside_needs(source: &Snapshot, sent: &[TaggedManifest]) -> Result<Vec<Problem>> {
    let elements = source.index.elements().iter().filter(|each| each.address.kind.is_devfile());
    let listings: Vec<(&Element, Listing)> =
        elements.map(|element| Ok((element, Listing::of(element)?))).collect::<Result<_>>()?;
    let references = references(source, &listings, sent).await?;
    Ok([assets(&listings), references, images(&listings)].into_iter().flatten().collect())
}

fn assets(listings: &[(&Element, Listing)]) -> Option<Problem> {
    let mut needs = Needs::default();
    let mut is_explained = true;
    for (element, listing) in listings {
        let mut unnamed = listing.remote;
        for release in &listing.versions {
            for (name, project) in &release.remote_projects {
                let source =
                    shown(if project.git.is_empty() { &project.zip } else { &project.git });
                let reason = project.left_out.map(|reason| format!(", as {reason}"));
                is_explained &= reason.is_some();
                let need = format!("project {name}, {source}{}", reason.unwrap_or_default());
                needs.add(element, &release.version, need);
                unnamed = unnamed.saturating_sub(1);
            }
        }
        // The index only counts these.
        if unnamed > 0 {
            let what = if listing.versions.is_empty() { "its icon or projects" } else { "icons" };
            needs.add(element, "", what.to_owned());
            is_explained = false;
        }
    }
    let count: usize = listings.iter().map(|(_, listing)| listing.remote).sum();
    needs.warning(
        &format!("icons and projects of stacks and samples that stay remote: {count}"),
        match is_explained {
            true => "point each devfile at a copy of the project that can be carried",
            false => "use the tree with --vendor, which carries those that can be fetched",
        },
    )
}

fn images(listings: &[(&Element, Listing)]) -> Option<Problem> {
    let images: BTreeSet<&String> = listings.iter().flat_map(|(_, each)| &each.images).collect();
    let lines: String = images.iter().map(|image| format!("\n    {}", one_line(image))).collect();
    let count = text::count(images.len(), "container image");
    (!images.is_empty()).then(|| {
        Problem::warning(
            Code::Linked,
            format!("stacks need {count}, which Linkspan does not carry:{lines}"),
        )
        .fix("mirror them with your own tool; `linkspan list SOURCE --images` prints them")
    })
}

async fn references(
    source: &Snapshot,
    listings: &[(&Element, Listing)],
    sent: &[TaggedManifest],
) -> Result<Option<Problem>> {
    let elements: BTreeMap<Repository, &Element> =
        listings.iter().map(|(element, _)| (Repository::of(&element.address), *element)).collect();
    let mut devfiles: Vec<SentDevfile<'_>> = Vec::new();
    for tagged in sent {
        if let Some(element) = elements.get(&tagged.repository) {
            devfiles.extend(SentDevfile::all_in(element, tagged)?);
        }
    }
    let mut reads = stream::iter(&devfiles)
        .map(|devfile| async move { (devfile, devfile.references(&*source.store).await) })
        .buffered(CONCURRENCY);
    let mut needs = Needs::default();
    while let Some((SentDevfile { element, version, .. }, read)) = reads.next().await {
        // A delta lacks what has crossed before, and the copy reports anything else that is missing.
        for Reference { subject, target } in found(read)?.unwrap_or_default() {
            if let Some(place) = place(&target, &source.index) {
                needs.add(element, version, format!("{subject}, {place}"));
            }
        }
    }
    Ok(needs.warning(
        "clients fetch these themselves, and any images that they name:",
        "put each in the stack's folder or on a host inside, and name it so in the devfile",
    ))
}

struct SentDevfile<'a> {
    element: &'a Element,
    version: String,
    layer: Descriptor,
    archive: Option<Descriptor>,
}

impl<'a> SentDevfile<'a> {
    /// The devfile of a stack's version, or those of a sample's versions.
    fn all_in(element: &'a Element, tagged: &TaggedManifest) -> Result<Vec<Self>> {
        let digest = tagged.descriptor.digest;
        let package = element.packages.iter().find(|(_, each)| **each == digest);
        if package.is_none() && element.assets != Some(digest) {
            return Ok(Vec::new());
        }
        let manifest = Manifest::parse(&tagged.bytes)?;
        let one = |layer: &Descriptor| {
            let folder = layer.title().rsplit_once('/').map_or("", |(folder, _)| folder);
            let version = package.map_or(folder, |(version, _)| version).to_owned();
            let archive = manifest.layer(ARCHIVE_NAME).cloned();
            Self { element, version, layer: layer.clone(), archive }
        };
        Ok(manifest.layers.iter().filter(|layer| format::is_devfile(layer)).map(one).collect())
    }

    async fn references(&self, store: &dyn Fetch) -> Result<Vec<Reference>> {
        let repository = Repository::of(&self.element.address);
        let devfile = store.read(&repository, &self.layer, limits::ARCHIVE).await?;
        let archive = match self.archive.as_ref().filter(|_| tree::has_local_parent(&devfile)) {
            Some(archive) => Some(store.read(&repository, archive, limits::ARCHIVE).await?),
            None => None,
        };
        let files = archive.map(|bytes| Files::unpack(Cursor::new(bytes))).transpose();
        let read = files.and_then(|files| tree::references(&devfile, &files.unwrap_or_default()));
        // A devfile that cannot be followed is no reason to stop a copy, but must not pass as whole.
        Ok(read.unwrap_or_else(|problem| {
            let subject = "what the devfile names".to_owned();
            vec![Reference { subject, target: Target::Unknown(problem.message) }]
        }))
    }
}

/// Where a client would look. `None` if it would find the target in this registry.
fn place(target: &Target, index: &Index) -> Option<String> {
    Some(match target {
        Target::Url(url) => shown(url),
        Target::Stack { id, version, registry } => {
            let stack = format!("the stack {id} {version}").trim_end().to_owned();
            match registry.as_str() {
                "" if has_stack(index, id, version) => return None,
                "" => format!("{stack}, which this registry lacks"),
                registry => format!("{stack} at {}", shown(registry)),
            }
        }
        Target::Template(name) => format!("the template {name} in the cluster"),
        Target::Absent(path) => format!("{path}, which is not in the stack"),
        Target::Unknown(cause) => format!("which cannot be read: {cause}"),
    })
}

fn has_stack(index: &Index, id: &str, version: &str) -> bool {
    let is_named =
        |element: &&Element| element.address.kind == Kind::Stack && element.address.name() == id;
    let listing = index.elements().iter().find(is_named).and_then(|each| Listing::of(each).ok());
    let wanted = if version.is_empty() { "default" } else { version };
    (listing.zip(Filter::parse(Schema::V2, "").ok())).is_some_and(|(listing, everything)| {
        crate::entry::devfile::release(&listing, wanted, &everything).is_some()
    })
}

/// Without the credentials that a URL may hold.
fn shown(location: &str) -> String {
    url::Url::parse(location).map_or_else(|_| location.to_owned(), |url| net::shown(&url))
}
