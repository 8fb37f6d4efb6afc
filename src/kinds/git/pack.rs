//! Packs a git repository: an artifact for each step of its history, and one for its refs.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, PoisonError};

use serde::{Deserialize, Serialize};

use super::file::{GitFile, GitRef};
use super::history::Walk;
use crate::author::packing::Packed;
use crate::author::packing::output::Bytes;
use crate::author::packing::packer::Packer;
use crate::author::tree::{Document, EntryFile};
use crate::entry::git::metadata::{History, PINNED_BRANCHES, Pack, Ref, short_name};
use crate::entry::git::object::ObjectId;
use crate::entry::git::packfile::PackWriter;
use crate::error::{Code, Problem, Result};
use crate::model::{Address, Digest, Element, json};
use crate::oci::media::{self, annotation, title};
use crate::oci::{Descriptor, Manifest, Repository, Tag};
use crate::upstream::git::database::Database;
use crate::upstream::{Cache, Cached};

/// A repository's packs, as a note in the cache records them.
#[derive(Default, Serialize, Deserialize)]
struct Packs {
    /// Each one's digest and number of objects.
    files: Vec<(Digest, u32)>,
    /// How many of them each ref's object needs.
    needed: BTreeMap<ObjectId, usize>,
}

pub fn pack(packer: &Packer<'_>, file: &EntryFile, document: &Document) -> Result<Packed> {
    let (address, definition) = (&file.address, GitFile::read(document, &file.address)?);
    let refs = definition.refs();
    let mut element = Element::new(address.clone());
    element.refs = refs.iter().map(|each| short_name(&each.name).to_owned()).collect();
    element.urls.clone_from(&definition.urls);
    if packer.is_offline() {
        return Ok(Packed::new(Ok(element), Vec::new(), file));
    }
    let (packs, files) = packs(packer, address, &definition, &refs)?;
    let (repository, source) =
        (Repository::of(address), definition.urls.first().map(String::as_str));
    let mut history = History {
        head: definition.head.map(|branch| format!("refs/heads/{branch}")),
        name: address.name().to_owned(),
        origin: address.origin.clone(),
        packs: Vec::new(),
        refs: BTreeMap::new(),
    };
    for (pack, (_, objects)) in files.iter().zip(&packs.files) {
        packer.put(pack.digest, Bytes::File(&pack.path))?;
        let name = Pack::name(pack.digest);
        let layer =
            Descriptor::new(media::GIT_PACK, pack.digest, pack.size).titled(format!("{name}.pack"));
        history.packs.push(Pack { file: layer.file(), objects: *objects });
        let manifest = Manifest::artifact(media::GIT_HISTORY, vec![layer])
            .annotated(annotation::ADDRESS, address);
        let manifest = packer.manifest(&repository, &Tag::version(&name)?, manifest, source)?;
        element.packages.insert(name, manifest.digest);
    }
    for GitRef { name, id, commit } in refs {
        let packs = packs.needed.get(&id).copied().unwrap_or(history.packs.len());
        history.refs.insert(name, Ref { commit, id, packs });
    }
    let layer = packer.bytes(media::METADATA, title::METADATA, &json::compact(&history))?;
    element.layers = vec![title::METADATA.to_owned()];
    let manifest = Manifest::artifact(media::GIT_ENTRY, vec![layer]);
    element.digest = Some(packer.manifest(&repository, &Tag::entry(), manifest, source)?.digest);
    element.links.reference = Some(format!("{repository}:{}", Tag::entry()));
    Ok(Packed::new(Ok(element), Vec::new(), file))
}

/// The packs of an earlier build if the cache has them all, which needs no git. Else new ones.
fn packs(
    packer: &Packer<'_>,
    address: &Address,
    definition: &GitFile,
    refs: &[GitRef],
) -> Result<(Packs, Vec<Cached>)> {
    /// Deltas take memory, so a build that packs entries in parallel packs one history at a time.
    static PACKING: Mutex<()> = Mutex::new(());

    let downloader = &packer.options.downloader;
    let cache = &downloader.cache;
    let ids: BTreeSet<(ObjectId, ObjectId)> =
        refs.iter().map(|each| (each.id, each.commit)).collect();
    let subject = format!("git history {:?} {ids:?}", definition.steps());
    if let Some(packs) =
        cache.note(&subject).and_then(|note| serde_json::from_str::<Packs>(&note).ok())
        && let Some(files) = packs.files.iter().map(|(digest, _)| cache.get(*digest)).collect()
    {
        return Ok((packs, files));
    }
    let clone = Database::new(downloader.git.clone(), &address.to_string());
    fetch(&clone, &definition.urls, refs)?;
    let _turn = PACKING.lock().unwrap_or_else(PoisonError::into_inner);
    let (packs, files) = write_packs(cache, Walk::new(clone.objects()?), definition, refs)?;
    cache.set_note(&subject, &serde_json::json!(packs).to_string());
    Ok((packs, files))
}

/// Tries each URL, and reports the failure of the first.
fn fetch(clone: &Database, urls: &[String], refs: &[GitRef]) -> Result<()> {
    let at_origin =
        |each: &GitRef| Some(each.name.clone()).filter(|name| !name.starts_with(PINNED_BRANCHES));
    let wanted = refs.iter().map(|each| (each.id, at_origin(each))).collect();
    let mut first: Option<Problem> = None;
    for url in urls {
        match clone.fetch(url, &wanted) {
            Ok(()) => return Ok(()),
            Err(problem) if problem.is_local() => return Err(problem),
            Err(problem) => first = first.or(Some(problem)),
        }
    }
    first.map_or(Ok(()), Err)
}

fn write_packs(
    cache: &Cache,
    mut walk: Walk,
    definition: &GitFile,
    refs: &[GitRef],
) -> Result<(Packs, Vec<Cached>)> {
    for GitRef { name, id, commit } in refs {
        if walk.peel(*id)? != Some(*commit) {
            return Err(Problem::error(
                Code::BadCommit,
                format!("{name} does not lead to the commit {commit}"),
            )
            .fix("remove the ref from this file, and run `mirror` again"));
        }
    }
    // A step may name what no ref leads to any more. That must not cross, even if it is cached.
    let mut live = walk.ancestors(refs.iter().map(|each| each.commit).collect())?;
    live.extend(refs.iter().map(|each| each.id));

    let (mut packs, mut files): (Packs, Vec<Cached>) = Default::default();
    let mut subject = Digest::of("git pack");
    for mut tips in definition.steps() {
        tips.retain(|id| live.contains(id));
        // A pack's bytes depend on its own tips and on all before them.
        subject = Digest::of(format!("{subject} {tips:?}"));
        let cached = cache.recall(&subject.hex());
        let writer = if cached.is_some() { None } else { Some(PackWriter::new()?) };
        let (objects, file) = match (walk.next_pack(&tips, writer)?, cached) {
            ((objects @ 1.., Some(writer)), _) => (objects, cache.put(writer.finish()?)?),
            ((objects @ 1.., None), Some(file)) => (objects, file),
            _ => continue,
        };
        cache.remember(&subject.hex(), &file);
        packs.files.push((file.digest, objects));
        files.push(file);
    }
    packs.needed = refs.iter().map(|each| (each.id, walk.packs_for(each.id))).collect();
    Ok((packs, files))
}
