//! Adds the versions that have been tagged since an entry was last written.

mod gone;
mod module;
mod provider;

use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde::Serialize;

use super::tags::{self, TagLister};
use crate::author::tree::edit::EntryEditor;
use crate::author::tree::{Document, Tree};
use crate::error::{Code, Problem, Result};
use crate::model::{Address, Kind, Version};
use crate::signing::openpgp::PublicKey;
use crate::system::workers;
use crate::upstream::Cache;
use crate::upstream::forge::Forges;

/// Repositories that are asked at once. The time goes into waiting, and GitHub allows 100.
const AT_ONCE: usize = 16;

pub struct Bumper<'a> {
    pub tree: &'a Tree,
    pub forges: &'a Forges,
    pub cache: Cache,
    /// How many runs ask about a tag that gives no version.
    pub max_tries: u32,
    /// Trusted besides the tree's own.
    pub keys: &'a [PublicKey],
}

/// An entry to bring up to date.
pub struct Job {
    pub address: Address,
    /// For an entry that has no file yet: the `repository` to write in it.
    pub repository: Option<String>,
    /// Likewise, the `tag_prefix`.
    pub tag_prefix: Option<String>,
}

impl Job {
    /// For an entry that says itself where its versions come from.
    pub fn existing(address: Address) -> Self {
        Self { address, repository: None, tag_prefix: None }
    }

    pub(super) fn editor(&self, path: &Path) -> Result<EntryEditor> {
        let fields = [("repository", &self.repository), ("tag_prefix", &self.tag_prefix)];
        let given = fields.into_iter().filter_map(|(name, value)| Some((name, value.as_deref()?)));
        EntryEditor::open(path, &given.collect::<Vec<(&str, &str)>>())
    }
}

#[derive(Serialize)]
pub struct Added {
    #[serde(flatten)]
    pub address: Address,
    pub version: Version,
}

#[derive(Default)]
pub struct Report {
    pub added: Vec<Added>,
    /// The files that were written.
    pub files: Vec<PathBuf>,
    pub problems: Vec<Problem>,
    /// Entries whose versions do not come from tags.
    pub untagged: Vec<Address>,
    /// Tags that have used up their tries.
    pub given_up: usize,
}

impl Report {
    pub fn has_errors(&self) -> bool {
        self.problems.iter().any(Problem::is_error)
    }

    fn merge(mut self, other: Self) -> Self {
        self.added.extend(other.added);
        self.files.extend(other.files);
        self.problems.extend(other.problems);
        self.untagged.extend(other.untagged);
        self.given_up += other.given_up;
        self
    }

    /// Keeps one word of a rate limit, which stops many entries at once.
    fn with_one_rate_limit(mut self) -> Self {
        let limit = self.problems.extract_if(.., |problem| problem.code == Code::RateLimit).last();
        self.problems.extend(limit.map(|problem| Problem { file: None, ..problem }));
        self
    }
}

/// One entry while it is being brought up to date.
struct Work<'a> {
    address: &'a Address,
    tags: &'a TagLister<'a>,
    document: Document,
    editor: EntryEditor,
    report: Report,
}

impl Work<'_> {
    fn add(&mut self, version: Version, item: &impl Serialize) -> Result<()> {
        self.editor.insert(&version, item)?;
        self.report.added.push(Added { address: self.address.clone(), version });
        Ok(())
    }
}

impl Bumper<'_> {
    /// Each entry is saved as it is done. Blocks, and needs a Tokio runtime to be entered.
    pub fn run(&self, jobs: &[Job]) -> Result<Report> {
        tags::require_settings(self.tree)?;
        let tags = TagLister::new(&self.forges.git);
        let one = |job: &Job| {
            let path = self.tree.file_of(&job.address);
            let failed = |problem| Report { problems: vec![problem], ..Report::default() };
            let mut report = self.bump(job, path.clone(), &tags).unwrap_or_else(failed);
            report.problems = report.problems.into_iter().map(|p| p.in_file(&path)).collect();
            report
        };
        let all =
            || jobs.par_iter().with_max_len(1).map(one).reduce(Report::default, Report::merge);
        Ok(workers::pool(AT_ONCE)?.install(all).with_one_rate_limit())
    }

    fn bump(&self, job: &Job, path: PathBuf, tags: &TagLister<'_>) -> Result<Report> {
        let is_new = !path.exists();
        let editor = job.editor(&path)?;
        let document = editor.document()?;
        let mut work =
            Work { address: &job.address, tags, document, editor, report: Report::default() };
        match job.address.kind {
            Kind::Provider => provider::bump(self, &mut work)?,
            Kind::Module => module::bump(self, &mut work)?,
            _ => {
                return Err(tags::not_from_tags(&job.address));
            }
        }
        let Work { editor, mut report, .. } = work;
        if !report.added.is_empty() || is_new && !report.has_errors() {
            editor.save()?;
            report.files.push(path);
            if report.added.is_empty() {
                let problem = Problem::warning(Code::NoVersions, "the entry has no versions yet");
                report
                    .problems
                    .push(problem.fix("release a tag like v1.0.0, and run `linkspan bump`"));
            }
        }
        Ok(report)
    }
}

fn tag_is_gone() -> Problem {
    Problem::warning(Code::MissingTag, "its tag is gone from the repository")
        .fix("have the tag restored, or remove the version")
}

/// The entries that `names` ask for, or with none all of the tree's own.
pub fn select(tree: &Tree, names: &[String]) -> Result<Vec<Job>> {
    let mut addresses: Vec<Address> = match names {
        [] => tree.entries.iter().map(|entry| entry.address.clone()).collect(),
        _ => names.iter().map(|name| existing(tree, name)).collect::<Result<_>>()?,
    };
    addresses.retain(|address| address.origin.is_none());
    addresses.sort();
    addresses.dedup();
    Ok(addresses.into_iter().map(Job::existing).collect())
}

/// Reads `NAMESPACE/TYPE` as a provider and `NAMESPACE/NAME/SYSTEM` as a module.
pub fn parse_address(name: &str) -> Result<Address> {
    let kind = if name.split('/').count() > 2 { Kind::Module } else { Kind::Provider };
    Address::new(kind, None, name)
}

fn existing(tree: &Tree, name: &str) -> Result<Address> {
    let is_mirrored = |address: &Address| {
        address.origin.is_some() && address.to_string().eq_ignore_ascii_case(name)
    };
    if tree.entries.iter().any(|entry| is_mirrored(&entry.address)) {
        return Err(Problem::error(
            Code::Mirrored,
            format!("{name} is a copy from another registry"),
        )
        .fix("get its new versions with `linkspan mirror`"));
    }
    let address = parse_address(name)?;
    match tree.find(&address) {
        Some(_) => Ok(address),
        None => Err(Problem::error(Code::Missing, format!("{address} is not in the tree"))
            .fix(format!("check the name, or run `linkspan add {} {address}`", address.kind))),
    }
}
