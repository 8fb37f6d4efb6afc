//! Packs a tree as artifacts.

mod embedded;
mod reuse;

pub use embedded::Embedded;
use rayon::prelude::*;
use reuse::Reuse;

use super::packing::packer::Packer;
use super::packing::{Options, Output, Packed};
use super::tree::{Document, EntryFile, Tree};
use crate::error::{Class, Code, Problem, Result, Severity};
use crate::model::{Digest, Element, Hostname, Index, Kind};
use crate::oci::media::{self, annotation, title};
use crate::oci::{Descriptor, Manifest, Repository, Tag};
use crate::store::CONCURRENCY;
use crate::system::workers;

pub struct Built {
    pub index: Index,
    pub index_json: Vec<u8>,
    /// The digest of the index's manifest.
    pub head: Digest,
}

/// Every error and warning, sorted, and the build unless they prevent it.
pub struct Outcome {
    pub problems: Vec<Problem>,
    pub built: Option<Built>,
}

/// Packs every entry of one kind.
pub type Pack = fn(&Build<'_>) -> Vec<Packed>;

/// A build that is running.
pub struct Build<'a> {
    pub packer: &'a Packer<'a>,
    reuse: &'a Reuse<'a>,
}

impl Build<'_> {
    /// Packs each entry file of `kind`, except those that an earlier build has packed as they are.
    pub fn pack_files(
        &self,
        kind: Kind,
        pack: fn(&Packer<'_>, &EntryFile, &Document) -> Result<Packed>,
    ) -> Vec<Packed> {
        let pack_file = |file: &EntryFile| {
            let document = Document::read(&file.path)?;
            self.reuse.or_pack(file, &document, || pack(self.packer, file, &document))
        };
        let files = self.packer.tree.entries.par_iter().filter(|file| file.address.kind == kind);
        files
            .map(|file| {
                pack_file(file)
                    .unwrap_or_else(|problem| Packed::new(Err(problem), Vec::new(), file))
            })
            .collect()
    }
}

/// Blocks, and needs a Tokio runtime to be entered.
pub fn build(tree: &Tree, kinds: &[Pack], options: &Options, output: &dyn Output) -> Outcome {
    let downloader = options.downloader.with_sites(&tree.settings.forges);
    let options = &Options { downloader, ..*options };
    let packer = Packer::new(tree, options, output);
    let mut problems = tree.problems.clone();
    let built = pack_all(&packer, kinds, &mut problems).unwrap_or_else(|problem| {
        problems.push(problem);
        None
    });
    problems.sort();
    problems.dedup();
    Outcome { problems, built }
}

fn pack_all(
    packer: &Packer<'_>,
    kinds: &[Pack],
    problems: &mut Vec<Problem>,
) -> Result<Option<Built>> {
    let Packer { tree, options, .. } = packer;
    let mirrors = tree.entries.iter().any(|entry| entry.address.origin.is_some());
    let downloads = !packer.is_offline() && (options.vendor || tree.settings.vendor || mirrors);
    let pool = workers::pool(if downloads { CONCURRENCY } else { 0 })?;
    let packed: Vec<Packed> = Reuse::during(packer, |reuse| {
        let build = Build { packer, reuse };
        pool.install(|| kinds.par_iter().flat_map_iter(|pack| pack(&build)).collect())
    });
    packer.output_is_whole()?;
    let mut elements: Vec<Element> = Vec::with_capacity(packed.len());
    for entry in packed {
        elements.extend(entry.element);
        problems.extend(entry.problems);
    }
    // Such a fault says nothing about the entry that it struck, so it is no reason to leave that
    // entry or any of its parts out, not even with `--keep-going`.
    let mut is_sound = tree.is_sound;
    for problem in problems.iter_mut().filter(|problem| problem.class == Class::Machine) {
        problem.severity = Severity::Error;
        is_sound = false;
    }
    if !is_sound || !options.keep_going && problems.iter().any(Problem::is_error) {
        return Ok(None);
    }
    if elements.is_empty() {
        let message = "there are no providers, modules or stacks here";
        let fix = "name the folder that holds providers/, modules/ or stacks/, or start with `linkspan add`";
        let problem = Problem::warning(Code::EmptyTree, message).fix(fix).in_file(tree.root.path());
        if !Tree::is_at(tree.root.path()) {
            return Err(Problem { severity: Severity::Error, ..problem });
        }
        problems.push(problem);
    }
    let index = Index::new(elements);
    let index_json = index.to_json();
    let layer = packer.bytes(media::INDEX_JSON, title::INDEX, &index_json)?;
    let manifest = index_manifest(layer, tree.settings.hostname.as_ref());
    let head = packer.manifest(&Repository::index(), &Tag::latest(), manifest, None)?.digest;
    Ok(Some(Built { index, index_json, head }))
}

fn index_manifest(index_json: Descriptor, hostname: Option<&Hostname>) -> Manifest {
    let manifest = Manifest::artifact(media::INDEX, vec![index_json]);
    match hostname {
        Some(hostname) => manifest.annotated(annotation::HOSTNAME, hostname),
        None => manifest,
    }
}
