//! Packs a tree as artifacts.

mod devfile;
mod docs;
mod embedded;
mod entry;
mod fetched;
mod module;
mod output;
mod packer;
mod provider;
mod reuse;

use std::fmt::Display;

use rayon::prelude::*;

pub use embedded::Embedded;
pub use fetched::Fetched;
pub use output::{Discard, Output};

use crate::artifact::media::{self, title};
use crate::artifact::{Repository, Tag, pack};
use crate::model::{Digest, Element, Index, Kind, Problem, Result, Severity};
use crate::store::CONCURRENCY;
use crate::tree::{Document, EntryFile, Tree};
use crate::upstream::Downloader;
use crate::workers;
use packer::Packer;
use reuse::Reuse;

/// When what a carried version needs is downloaded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fetch {
    /// Never: only what is in the tree is checked.
    Never,
    Now,
    /// Now, except for provider zips whose hashes and size the tree gives. Those wait until they
    /// are read, which for a push is only if the destination lacks them.
    Lazily,
}

#[derive(Clone)]
pub struct Options {
    pub vendor: bool,
    pub keep_going: bool,
    pub fetch: Fetch,
    pub downloader: Downloader,
}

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

/// What became of one entry. With errors, the element lacks the versions that they name.
struct Packed {
    element: Option<Element>,
    problems: Vec<Problem>,
}

impl Packed {
    fn new(element: Result<Element>, mut problems: Vec<Problem>, file: &EntryFile) -> Self {
        let element = element.map_err(|problem| problems.push(problem.in_file(&file.path))).ok();
        Self { element, problems }
    }
}

/// Blocks, and needs a Tokio runtime to be entered.
pub fn build(tree: &Tree, options: &Options, output: &dyn Output) -> Outcome {
    let packer = Packer::new(tree, options, output);
    let mut problems = tree.problems.clone();
    let built = pack_all(&packer, &mut problems).unwrap_or_else(|problem| {
        problems.push(problem);
        None
    });
    problems.sort();
    problems.dedup();
    Outcome { problems, built }
}

fn pack_all(packer: &Packer<'_>, problems: &mut Vec<Problem>) -> Result<Option<Built>> {
    let Packer { tree, options, .. } = packer;
    let mirrors = tree.entries.iter().any(|entry| entry.address.origin.is_some());
    let downloads = !packer.is_offline() && (options.vendor || tree.settings.vendor || mirrors);
    let pool = workers::pool(if downloads { CONCURRENCY } else { 0 })?;
    let mut packed: Vec<Packed> = Reuse::during(packer, |reuse| {
        pool.install(|| tree.entries.par_iter().map(|file| pack_one(packer, reuse, file)).collect())
    });
    packed.extend(pool.install(|| devfile::pack(packer)));
    packer.output_is_whole()?;
    let mut elements: Vec<Element> = Vec::with_capacity(packed.len());
    for entry in packed {
        elements.extend(entry.element);
        problems.extend(entry.problems);
    }
    if !tree.is_sound || !options.keep_going && problems.iter().any(Problem::is_error) {
        return Ok(None);
    }
    if elements.is_empty() {
        let message = "there are no providers, modules or stacks here";
        let fix = "name the folder that holds providers/, modules/ or stacks/, or start with `linkspan add`";
        let problem = Problem::warning("empty-tree", message).fix(fix).in_file(tree.root.path());
        if !Tree::is_at(tree.root.path()) {
            return Err(Problem { severity: Severity::Error, ..problem });
        }
        problems.push(problem);
    }
    let index = Index::new(elements);
    let index_json = index.to_json();
    let layer = packer.bytes(media::INDEX_JSON, title::INDEX, &index_json)?;
    let manifest = pack::index(layer, tree.settings.hostname.as_ref());
    let head = packer.manifest(&Repository::index(), &Tag::latest(), &manifest)?.digest;
    Ok(Some(Built { index, index_json, head }))
}

fn pack_one(packer: &Packer<'_>, reuse: &Reuse<'_>, file: &EntryFile) -> Packed {
    let pack = if file.address.kind == Kind::Provider { provider::pack } else { module::pack };
    Document::read(&file.path)
        .and_then(|document| reuse.or_pack(file, &document, || pack(packer, file, &document)))
        .unwrap_or_else(|problem| Packed::new(Err(problem), Vec::new(), file))
}

/// Fails if the tree states a `field` that is not what was `found`.
fn confirm<T: PartialEq + Display>(field: &str, stated: Option<T>, found: T) -> Result<()> {
    match stated.filter(|stated| *stated != found) {
        None => Ok(()),
        Some(stated) => Err(Problem::error(
            "checksum-mismatch",
            format!("`{field}` is {stated}, but the content has {found}"),
        )
        .fix(format!("find out which one changed; if the content is right, remove `{field}`"))),
    }
}
