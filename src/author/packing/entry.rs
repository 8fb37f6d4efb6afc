//! The `entry` artifact of a provider or a module, and its element in the index.

use std::path::{Path, PathBuf};

use pulldown_cmark::{Event, Parser, Tag as Markup, TagEnd};
use rayon::prelude::*;
use serde::Serialize;

use super::packer::Packer;
use crate::archive::{Files, secrets};
use crate::author::tree::{Document, EntryFile, Listed};
use crate::entry::metadata::{Metadata, VersionMetadata};
use crate::error::{AtPath, Code, Problem, Result, limits};
use crate::model::{Address, Element, Version, json, text};
use crate::oci::media::{self, annotation, title};
use crate::oci::{Descriptor, Manifest, Repository, Tag};
use crate::system::disk;

/// The most characters of a README that become a description.
const MAX_DESCRIPTION: usize = 200;

/// A version as the metadata has it, with its manifest if it is carried.
pub struct Resolved<V> {
    pub release: V,
    pub manifest: Option<Descriptor>,
    pub warnings: Vec<Problem>,
}

/// Resolves each version, in parallel where they are `carried`. One that fails is left out.
pub fn resolve_all<R: Send, V: Send>(
    document: &Document,
    versions: Vec<Listed<R>>,
    carried: bool,
    problems: &mut Vec<Problem>,
    resolve: impl Fn(Listed<R>) -> Result<Resolved<V>, Vec<Problem>> + Sync,
) -> Vec<Resolved<V>> {
    let one = |listed: Listed<R>| (listed.position, listed.spelling.clone(), resolve(listed));
    // A thread that waits for its share of the work takes up other entries meanwhile, and holds
    // them all in memory. That is worth it only for real work.
    let results: Vec<_> = match carried {
        true => versions.into_par_iter().map(one).collect(),
        false => versions.into_iter().map(one).collect(),
    };
    let mut resolved: Vec<Resolved<V>> = Vec::with_capacity(results.len());
    for (position, spelling, result) in results {
        let found = match result {
            Ok(mut version) => {
                let warnings = std::mem::take(&mut version.warnings);
                resolved.push(version);
                warnings
            }
            Err(errors) => errors,
        };
        problems
            .extend(found.into_iter().map(|problem| document.locate(problem, position, &spelling)));
    }
    resolved
}

/// The real path of a file that the entry names.
pub fn local(packer: &Packer<'_>, file: &EntryFile, relative: &str) -> Result<PathBuf> {
    packer.tree.root.resolve(disk::parent(&file.path), relative)
}

/// The files in an entry's own folder, less those that its versions are made from.
pub fn extras(
    packer: &Packer<'_>,
    file: &EntryFile,
    named: &[&str],
    problems: &mut Vec<Problem>,
) -> Result<Files> {
    let Some(folder) = &file.extras else { return Ok(Files::default()) };
    let used: Vec<PathBuf> =
        named.iter().filter_map(|relative| local(packer, file, relative).ok()).collect();
    let mut files = packer.tree.root.files(folder, &|path| used.iter().any(|used| used == path))?;
    problems.extend(under(folder, files.withhold()?));
    let mut keys = under(folder, files.private_keys()).into_iter();
    let first = keys.next();
    problems.extend(keys);
    first.map_or(Ok(files), Err)
}

/// Names the files of problems in a set by their place on disk.
pub fn under(folder: &Path, problems: Vec<Problem>) -> Vec<Problem> {
    let placed = |problem: Problem| Problem {
        file: problem.file.as_ref().map(|name| folder.join(name).into()),
        ..problem
    };
    problems.into_iter().map(placed).collect()
}

/// Packs the entry. `keys` are its key layers.
pub fn finish<V: VersionMetadata + Serialize>(
    packer: &Packer<'_>,
    file: &EntryFile,
    mut metadata: Metadata<V>,
    versions: Vec<Resolved<V>>,
    keys: Vec<Descriptor>,
    mut extras: Files,
) -> Result<Element> {
    let repository = Repository::of(&file.address);
    let mut element = Element::new(file.address.clone());
    for Resolved { release, manifest, .. } in versions {
        element
            .packages
            .extend(manifest.map(|manifest| (release.version().to_string(), manifest.digest)));
        metadata.versions.push(release);
    }
    metadata.description = metadata.description.or_else(|| summary(&extras));
    let texts = [&metadata.description, &metadata.repository]
        .into_iter()
        .flatten()
        .chain(&metadata.warnings)
        .chain(metadata.deprecated.values())
        .chain(metadata.withdrawn.values());
    for text in texts.filter(|text| text.contains("PRIVATE KEY")) {
        secrets::refuse_private_key(text.as_bytes()).map_err(|problem| problem.on_line(0))?;
    }
    let mut layers =
        vec![packer.bytes(media::METADATA, title::METADATA, &json::compact(&metadata))?];
    layers.extend(keys);
    layers.extend(logos(packer, &mut extras).at(file.extras.as_ref().unwrap_or(&file.path))?);
    if !extras.is_empty() {
        layers.push(packer.archive(media::EXTRAS, title::EXTRAS, extras.to_tar_gz()?)?);
    }
    element.layers = layers.iter().map(|layer| layer.title().to_owned()).collect();
    let manifest = Manifest::artifact(V::ENTRY_TYPE, layers);
    let source = metadata.repository.as_deref();
    element.digest = Some(packer.manifest(&repository, &Tag::entry(), manifest, source)?.digest);
    element.links.reference = Some(format!("{repository}:{}", Tag::entry()));
    element.latest = Version::newest(metadata.versions.iter().map(V::version)).cloned();
    element.linked = Some(metadata.versions.len() - element.packages.len());
    element.withdrawn = metadata.withdrawn.into_keys().collect();
    element.description = metadata.description;
    Ok(element)
}

/// Takes the logos out of `extras`, as layers.
fn logos(packer: &Packer<'_>, extras: &mut Files) -> Result<Vec<Descriptor>> {
    if let Some((one, other)) = extras.case_clash() {
        return Err(Problem::error(
            Code::Duplicate,
            format!("{one} and {other} differ only in letter case"),
        )
        .fix("remove or rename one of them"));
    }
    let mut layers: Vec<Descriptor> = Vec::new();
    for (title, media_type) in media::LOGOS {
        let Some(name) = extras.paths().find(|name| name.eq_ignore_ascii_case(title)) else {
            continue;
        };
        let logo = extras.read(name)?;
        // Not every registry takes an empty blob.
        if !logo.is_empty() {
            layers.push(packer.bytes(media_type, title, &logo)?);
        }
        extras.retain(|name| !name.eq_ignore_ascii_case(title));
    }
    Ok(layers)
}

/// The first paragraph of the README that has words of its own, as plain text.
pub fn summary(files: &Files) -> Option<String> {
    let name = files.paths().find(|name| name.eq_ignore_ascii_case("README.md"))?;
    let readme = files.read_start(name, limits::README).ok()?;
    // The limit may have cut a character in two.
    let is_cut = readme.len() == limits::README;
    let readme = if is_cut { text::pasted(&readme) } else { text::decode(&readme).ok()? };
    let (mut paragraph, mut images, mut prose): (Option<String>, usize, bool) = (None, 0, false);
    let mut links: usize = 0;
    for event in Parser::new(&readme) {
        match (event, &mut paragraph) {
            (Event::Start(Markup::Paragraph), _) => paragraph = Some(String::new()),
            (Event::Start(Markup::Image { .. }), _) => images += 1,
            (Event::End(TagEnd::Image), _) => images -= 1,
            (Event::Start(Markup::Link { .. }), _) => links += 1,
            (Event::End(TagEnd::Link), _) => links -= 1,
            (Event::Text(words) | Event::Code(words), Some(text)) if images == 0 => {
                prose |= links == 0 && words.contains(char::is_alphabetic);
                text.push_str(&words);
            }
            (Event::SoftBreak | Event::HardBreak, Some(text)) => text.push(' '),
            (Event::End(TagEnd::Paragraph), Some(text)) if prose => {
                return Some(shortened(text.trim()));
            }
            (Event::End(TagEnd::Paragraph), _) => paragraph = None,
            _ => {}
        }
    }
    None
}

fn shortened(text: &str) -> String {
    let Some((end, _)) = text.char_indices().nth(MAX_DESCRIPTION) else { return text.to_owned() };
    format!("{}…", text[..end].rsplit_once(' ').map_or(&text[..end], |(words, _)| words))
}

/// Version manifests name their entry and version, and a provider's its platform too. That keeps
/// each one distinct even where two share a zip: Harbor refuses an index with the same child twice,
/// and a registry that deletes by digest would otherwise take both.
pub fn named_version(manifest: Manifest, address: &Address, version: &Version) -> Manifest {
    manifest.annotated(annotation::ADDRESS, address).annotated(annotation::VERSION, version)
}
