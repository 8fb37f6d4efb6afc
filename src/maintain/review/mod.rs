//! Judges whether a change to a tree can be merged with no person looking at it.
//!
//! Nothing passes for being harmless: each changed file must be shown to add versions that their
//! publisher released. That is decided in two steps. The first reads only the files, and leaves
//! keys, settings and repositories known to be the base's. Only then does the second trust them.

mod additions;
mod changes;
mod module;
mod provider;
mod strict;
mod submodules;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use changes::{Change, Checkout};
use rayon::prelude::*;

use super::bump::Added;
use super::tags::{self, TagLister};
use crate::author::tree::{Definition, Document, EntryFile, Listed, Tree, paths};
use crate::error::{Code, Problem, Result, Severity, limits};
use crate::model::Kind;
use crate::oci::Tag;
use crate::store::CONCURRENCY;
use crate::system::{disk, workers};
use crate::upstream::Downloader;
use crate::upstream::forge::Forges;

/// The change is approved if no problem is an error.
#[derive(Default)]
pub struct Verdict {
    /// The new versions that were verified.
    pub added: Vec<Added>,
    pub problems: Vec<Problem>,
}

/// An entry that has new versions and no other change.
struct ExtendedEntry<'a> {
    file: &'a EntryFile,
    before: Document,
    after: Document,
    positions: Vec<usize>,
}

struct Reviewer<'a> {
    tree: &'a Tree,
    forges: &'a Forges,
    tags: TagLister<'a>,
    downloader: &'a Downloader,
    /// New files in the tree. Each must belong to a new version.
    new_files: BTreeSet<PathBuf>,
}

fn reason(code: Code, message: String) -> Problem {
    Problem::error(code, message).fix("have a maintainer review the change")
}

fn versions_stay(message: String) -> Problem {
    Problem::error(Code::ChangedVersion, message)
        .fix("leave published versions as they are, and release under a new number")
}

/// Compares the files on disk with `base`. Blocks, and needs a Tokio runtime to be entered.
pub fn review(path: &Path, base: &str, forges: &Forges) -> Verdict {
    let failed = |problem| Verdict { added: Vec::new(), problems: vec![problem] };
    let mut verdict = judge(path, base, forges).unwrap_or_else(failed);
    verdict.problems = verdict.problems.into_iter().map(printable).collect();
    verdict.problems.sort();
    verdict.problems.dedup();
    verdict
}

fn judge(path: &Path, base: &str, forges: &Forges) -> Result<Verdict> {
    let checkout = Checkout::open(path, base)?;
    let tree = Tree::open(path)?;
    tags::require_settings(&tree)?;
    // No forge is asked before the settings are known to be the base's.
    let forges = &forges.with_sites(&tree.settings.forges);
    let (downloader, tags) = (&forges.downloader(), TagLister::new(&forges.git));
    let mut judge = Reviewer { tree: &tree, forges, tags, downloader, new_files: BTreeSet::new() };
    let mut verdict = Verdict::default();
    let extended = judge.sort_out(&checkout, &mut verdict.problems)?;
    if !verdict.problems.is_empty() && checkout.is_behind()? {
        let message = format!("{base} has commits that this branch lacks, which count as undone");
        verdict
            .problems
            .push(Problem::error(Code::Behind, message).fix("merge it, or rebase on it"));
    }
    if verdict.problems.is_empty() && extended.is_empty() {
        let problem = Problem::error(Code::NoChange, format!("nothing differs from {base}"));
        verdict.problems.push(problem.fix("give the branch that the change is to be merged into"));
    }
    if verdict.problems.is_empty() {
        let verify =
            || extended.par_iter().map(|entry| judge.verify(entry)).collect::<Vec<Verdict>>();
        for part in workers::pool(CONCURRENCY)?.install(verify) {
            verdict.added.extend(part.added);
            verdict.problems.extend(part.problems);
        }
    }
    Ok(verdict)
}

impl<'a> Reviewer<'a> {
    /// The entries that only grew. Every other change becomes a reason.
    fn sort_out(
        &mut self,
        checkout: &Checkout,
        reasons: &mut Vec<Problem>,
    ) -> Result<Vec<ExtendedEntry<'a>>> {
        let tree = self.tree;
        let mut extended: Vec<ExtendedEntry<'a>> = Vec::new();
        for (name, change) in checkout.changes()? {
            let inside = checkout.in_tree(&name).map(|inside| tree.root.path().join(inside));
            let entry = tree.entries.iter().find(|entry| Some(&entry.path) == inside.as_ref());
            match (change, entry, inside) {
                (Change::Edited(id), Some(file), _) => {
                    match self.extended(file, checkout.blob(&id)?) {
                        Ok(entry) => extended.push(entry),
                        Err(found) => {
                            reasons.extend(found.into_iter().map(|p| p.in_file(&file.path)))
                        }
                    }
                }
                (Change::Added, None, Some(path)) => {
                    self.new_files.insert(path);
                }
                (change, entry, inside) => {
                    reasons.push(self.unexpected(&inside.unwrap_or(name.into()), &change, entry));
                }
            }
        }
        let claimed: BTreeSet<PathBuf> = extended.iter().flat_map(provider::own_files).collect();
        let unclaimed = self.new_files.difference(&claimed);
        reasons.extend(unclaimed.map(|path| self.unexpected(path, &Change::Added, None)));
        Ok(extended)
    }

    fn extended(
        &self,
        file: &'a EntryFile,
        before: Vec<u8>,
    ) -> Result<ExtendedEntry<'a>, Vec<Problem>> {
        let one = |problem: Problem| vec![problem];
        let proper = self.tree.root.path().join(paths::entry(&file.address));
        if file.address.origin.is_some() {
            return Err(one(reason(
                Code::Mirrored,
                "a copy from another registry is changed".into(),
            )));
        }
        if !proper.as_os_str().eq_ignore_ascii_case(&file.path) {
            return Err(one(reason(
                Code::Misplaced,
                "an entry in the wrong folder is changed".into(),
            )));
        }
        let after = disk::read(&file.path, limits::ENTRY_FILE).map_err(one)?;
        let positions = additions::find(file.address.kind, &before, &after)?;
        let document = |bytes: Vec<u8>| Document::new(&file.path, bytes).map_err(one);
        Ok(ExtendedEntry { file, before: document(before)?, after: document(after)?, positions })
    }

    fn unexpected(&self, path: &Path, change: &Change, entry: Option<&EntryFile>) -> Problem {
        let what = match change {
            Change::Edited(_) => "changed",
            Change::Added => "added",
            Change::Other(what) => what,
        };
        let inside = path.strip_prefix(self.tree.root.path()).unwrap_or(path);
        let (code, subject) = match entry {
            Some(_) => (Code::ChangedEntry, "an entry"),
            None if inside.iter().any(|part| part.eq_ignore_ascii_case("keys")) => {
                (Code::ChangedKey, "a key")
            }
            None if inside == Path::new(paths::SETTINGS) => {
                (Code::ChangedSettings, "the settings file")
            }
            None => (Code::ChangedFile, "a file"),
        };
        reason(code, format!("{subject} is {what}")).in_file(path)
    }

    fn verify(&self, extended: &ExtendedEntry<'_>) -> Verdict {
        let verdict = match extended.file.address.kind {
            Kind::Provider => provider::verify(self, extended),
            Kind::Module => module::verify(self, extended),
            _ => Err(tags::not_from_tags(&extended.file.address)),
        };
        let failed = |problem: Problem| vec![problem.in_file(&extended.file.path)];
        verdict.unwrap_or_else(|problem| Verdict { added: Vec::new(), problems: failed(problem) })
    }
}

impl ExtendedEntry<'_> {
    /// Has `verify` judge each new version, as a build reads it. It gives warnings, or fails.
    fn each<R>(
        &self,
        entry: &Definition<R>,
        verify: impl Fn(&Listed<R>) -> Result<Vec<Problem>>,
    ) -> Verdict {
        let mut verdict = Verdict::default();
        for position in &self.positions {
            let Some(listed) = entry.versions.iter().find(|each| each.position == *position) else {
                verdict.problems.push(self.unreadable(entry, *position));
                continue;
            };
            let verified = match tags::version_of(&listed.spelling) {
                // A version that no OCI tag can hold would stop a build that carries it.
                Some(version) => Tag::version(&version.to_string()).and_then(|_| verify(listed)),
                None => {
                    Err(reason(Code::BadVersion, "it is not written like 1.2.3 or v1.2.3".into()))
                }
            };
            if verified.is_ok() {
                let (address, version) = (self.file.address.clone(), listed.version.clone());
                verdict.added.push(Added { address, version });
            }
            let problems = verified.unwrap_or_else(|problem| vec![as_error(problem)]);
            let located = |problem| self.after.locate(problem, *position, &listed.spelling);
            verdict.problems.extend(problems.into_iter().map(located));
        }
        verdict
    }

    /// Why the reader left out the version in this `position`.
    fn unreadable<R>(&self, entry: &Definition<R>, position: usize) -> Problem {
        let plain = reason(Code::BadVersion, "the new version cannot be read".into());
        let plain = self.after.locate(plain, position, "");
        let told = entry.problems.iter().find(|problem| problem.line >= plain.line);
        as_error(told.cloned().unwrap_or(plain))
    }
}

fn as_error(problem: Problem) -> Problem {
    Problem { severity: Severity::Error, ..problem }
}

/// Names and values come from a stranger, and CI systems obey some lines of a log.
fn printable(problem: Problem) -> Problem {
    let clean = |text: &str| text.replace(char::is_control, "\u{fffd}");
    let file = problem.file.as_ref().map(|file| Path::new(&clean(&file.to_string_lossy())).into());
    Problem { file, message: clean(&problem.message), ..problem }
}
