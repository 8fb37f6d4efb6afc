//! Mirrors the refs of one git repository.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use super::Job;
use super::needs::{GitSource, shown};
use crate::entry::git::metadata::short_name;
use crate::entry::git::object::ObjectId;
use crate::error::{Code, Problem, Result};
use crate::kinds::git::file::{GitFile, GitRef, GitTag, is_ref_name};
use crate::kinds::git::secrets::SecretScanner;
use crate::model::Address;
use crate::net::git_url::GitUrl;
use crate::upstream::git::database::Database;
use crate::upstream::git::remote::RemoteRefs;

/// The fewest digits that git takes for a commit.
const SHORTEST_ID: usize = 4;

pub(super) struct Repository {
    pub clone: Arc<Database>,
    /// `None` for one that exists inside, and so is read but not copied.
    entry: Option<(Address, PathBuf)>,
    /// As it was before this run.
    held: GitFile,
    file: GitFile,
    /// By URL, since one spelling may be open to this machine and another not.
    listed: BTreeMap<String, Result<RemoteRefs<ObjectId>>>,
    scanner: SecretScanner,
}

/// One thing that a `ref` stands for.
enum Pin {
    Branch { name: String, commit: ObjectId, is_head: bool },
    Tag { name: String, tag: GitTag },
    Commit(ObjectId),
}

impl Pin {
    fn commit(&self) -> ObjectId {
        match self {
            Self::Branch { commit, .. } | Self::Commit(commit) => *commit,
            Self::Tag { tag, .. } => tag.commit,
        }
    }

    /// Its object, and the origin's ref that leads there.
    fn wanted(&self) -> (ObjectId, Option<String>) {
        match self {
            Self::Branch { name, commit, .. } => (*commit, Some(format!("refs/heads/{name}"))),
            Self::Tag { name, tag } => (tag.id(), Some(format!("refs/tags/{name}"))),
            Self::Commit(commit) => (*commit, None),
        }
    }
}

impl Repository {
    pub fn open(job: &Job<'_>, name: &str, url: &str) -> Result<Self> {
        let address =
            GitUrl::parse(url).map(|url| url.address).filter(|address| !job.is_reachable(address));
        let entry = address.map(|address| (address.clone(), job.tree.file_of(&address)));
        let held = entry
            .as_ref()
            .map(|(address, path)| GitFile::open(path, address))
            .transpose()?
            .unwrap_or_default();
        let clone = Arc::new(Database::new(job.downloader.git.clone(), name));
        let (listed, scanner) = (BTreeMap::new(), SecretScanner::default());
        Ok(Self { clone, entry, file: held.clone(), held, listed, scanner })
    }

    pub fn is_copied(&self) -> bool {
        self.entry.is_some()
    }

    /// Fetches many refs in one request. Whatever fails is tried again, and reported, by
    /// [`Repository::mirror`].
    pub fn prefetch<'a>(
        &mut self,
        job: &Job<'_>,
        sources: impl Iterator<Item = &'a (String, Option<String>)>,
    ) {
        let mut by_url: BTreeMap<&str, BTreeMap<ObjectId, Option<String>>> = BTreeMap::new();
        for (url, reference) in sources {
            (job.on_download)(&shown(url));
            let pins = self.pins(url, reference.as_deref(), &mut Vec::new()).unwrap_or_default();
            by_url.entry(url).or_default().extend(pins.iter().map(Pin::wanted));
        }
        for (url, wanted) in by_url.into_iter().filter(|(_, wanted)| wanted.len() > 1) {
            let _ = self.clone.fetch(url, &wanted);
        }
    }

    /// Records what `source` needs, and gives the commit that a client would check out.
    pub fn mirror(
        &mut self,
        job: &Job<'_>,
        source: &GitSource,
        problems: &mut Vec<Problem>,
    ) -> Result<ObjectId> {
        let mut found: Vec<Problem> = Vec::new();
        let pins = self.pins(&source.url, source.reference.as_deref(), &mut found)?;
        problems.extend(found.into_iter().map(|problem| problem.about(source.label())));
        self.clone.fetch(&source.url, &pins.iter().map(Pin::wanted).collect())?;
        let commit = pins[0].commit();
        let Some(url) = GitUrl::parse(&source.url).filter(|_| self.is_copied()) else {
            return Ok(commit);
        };
        if url.has_secret {
            let message = format!(
                "{} has a password in its URL, which git's settings inside would have to repeat",
                source.label()
            );
            problems.push(Problem::warning(Code::NotRedirected, message).fix(
                "move it to a credential helper, or point the host's name at the resolver inside",
            ));
        }
        if !self.file.urls.contains(&url.public()) {
            self.file.urls.push(url.public());
        }
        for pin in pins {
            self.report_secrets(job, source, pin.commit());
            let (id, name) = pin.wanted();
            let name = name.as_deref().map_or(id.to_string(), |name| short_name(name).to_owned());
            let report = &mut job.findings().report;
            if self.is_held(&pin) {
                report.kept_refs.insert((url.address.clone(), name));
            } else {
                report.added_refs.insert((url.address.clone(), name), pin.commit());
            }
            self.record(pin);
        }
        Ok(commit)
    }

    /// These concern the ref itself, so they are not repeated at each place that calls it.
    fn report_secrets(&mut self, job: &Job<'_>, source: &GitSource, commit: ObjectId) {
        let warnings = self.scanner.warnings(&self.clone, &job.downloader.cache, commit);
        let problems = warnings.unwrap_or_else(|problem| {
            vec![
                problem
                    .unless_local(Problem::into_warning)
                    .about("it was not searched for secrets"),
            ]
        });
        job.report(problems.into_iter().map(|problem| problem.about(source.label())));
    }

    fn is_held(&self, pin: &Pin) -> bool {
        match pin {
            Pin::Branch { name, commit, .. } => self.held.branches.get(name) == Some(commit),
            Pin::Tag { name, .. } => self.held.tags.contains_key(name),
            Pin::Commit(commit) => self.held.commits.contains(commit),
        }
    }

    fn record(&mut self, pin: Pin) {
        match pin {
            Pin::Branch { name, commit, is_head } => {
                if is_head {
                    self.file.head = Some(name.clone());
                }
                self.file.branches.insert(name, commit);
            }
            Pin::Tag { name, tag } => {
                self.file.tags.insert(name, tag);
            }
            Pin::Commit(commit) => {
                self.file.commits.insert(commit);
            }
        }
    }

    /// Never empty. What the tree has stays, whatever the origin has done to it since.
    fn pins(
        &mut self,
        url: &str,
        reference: Option<&str>,
        problems: &mut Vec<Problem>,
    ) -> Result<Vec<Pin>> {
        if let Some(commit) = reference.and_then(|id| id.parse().ok()) {
            return Ok(vec![Pin::Commit(commit)]);
        }
        let ours = named(&as_listed(&self.held), reference);
        let held_commit = self.held_commit(reference);
        let listed =
            self.listed.entry(url.to_owned()).or_insert_with(|| self.clone.list_remote(url));
        let mut theirs = match listed {
            Ok(listed) => named(listed, reference),
            Err(problem) if problem.is_local() => return Err(problem.clone()),
            Err(problem) if ours.is_empty() => {
                return held_commit.ok_or_else(|| problem.clone());
            }
            Err(problem) => {
                problems.push(
                    problem
                        .clone()
                        .into_warning()
                        .about("the origin cannot be asked, so we keep ours"),
                );
                return Ok(ours);
            }
        };
        for pin in &mut theirs {
            if let Pin::Tag { name, tag } = pin
                && let Some(held) = self.held.tags.get(name)
            {
                if held.commit != tag.commit {
                    problems.push(self.moved(*held, *tag));
                }
                *tag = *held;
            }
        }
        if !theirs.is_empty() {
            return Ok(theirs);
        }
        if !ours.is_empty() {
            problems.push(super::withdrawn());
            return Ok(ours);
        }
        match (held_commit, reference) {
            (Some(pins), _) => Ok(pins),
            (None, Some(digits)) if is_short_id(digits) => {
                Ok(vec![Pin::Commit(self.clone.expand(url, digits)?)])
            }
            (None, Some(_)) => {
                Err(Problem::error(Code::Missing, "the repository has no such branch or tag")
                    .fix("check the ref"))
            }
            (None, None) => {
                Err(Problem::error(Code::Missing, "the repository has no default branch")
                    .fix("give the source a ref"))
            }
        }
    }

    fn held_commit(&self, reference: Option<&str>) -> Option<Vec<Pin>> {
        let digits = reference.filter(|digits| is_short_id(digits))?.to_ascii_lowercase();
        let commit =
            self.held.commits.iter().find(|commit| commit.to_string().starts_with(&digits))?;
        Some(vec![Pin::Commit(*commit)])
    }

    fn moved(&self, ours: GitTag, theirs: GitTag) -> Problem {
        let message = format!(
            "the origin has replaced it: we keep commit {}, and the tag is now at {}",
            ours.commit, theirs.commit
        );
        let problem = Problem::error(Code::Replaced, message).fix("ask the publisher why; to take theirs, remove the tag from this file, mirror again and push with --force");
        match &self.entry {
            Some((_, path)) => problem.in_file(path),
            None => problem,
        }
    }

    pub fn save(&self) -> Result<()> {
        match &self.entry {
            Some((_, path)) if self.file != self.held => self.file.save(path),
            _ => Ok(()),
        }
    }
}

fn is_short_id(text: &str) -> bool {
    text.len() >= SHORTEST_ID && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// The tree's refs, as an origin would list them.
fn as_listed(file: &GitFile) -> RemoteRefs<ObjectId> {
    let both = |each: GitRef| [(format!("{}^{{}}", each.name), each.commit), (each.name, each.id)];
    RemoteRefs {
        head: file.head.as_ref().map(|name| format!("refs/heads/{name}")),
        ids: file.refs().into_iter().flat_map(both).collect(),
    }
}

/// The tag and the branch that `reference` names. `git checkout` takes the tag and `git clone
/// --branch` the branch, so both are needed if there are both.
fn named(listed: &RemoteRefs<ObjectId>, reference: Option<&str>) -> Vec<Pin> {
    let branch = |name: &str, is_head: bool| {
        let commit = *listed.ids.get(&format!("refs/heads/{name}"))?;
        is_ref_name(name).then(|| Pin::Branch { name: name.to_owned(), commit, is_head })
    };
    let tag = |name: &str| {
        let id = *listed.ids.get(&format!("refs/tags/{name}"))?;
        let commit = *listed.commit(&format!("refs/tags/{name}"))?;
        is_ref_name(name).then(|| Pin::Tag {
            name: name.to_owned(),
            tag: GitTag { commit, object: (id != commit).then_some(id) },
        })
    };
    let head = listed.head.as_deref().and_then(|name| name.strip_prefix("refs/heads/"));
    let Some(reference) = reference else {
        return Vec::from_iter(head.and_then(|name| branch(name, true)));
    };
    let spellings = |starts: &'static [&'static str]| {
        starts.iter().filter_map(move |start| reference.strip_prefix(start))
    };
    let as_tag = spellings(&["", "refs/tags/", "tags/"]).find_map(tag);
    // Only the default branch exists under `heads/` in a fresh clone, so those spellings need `HEAD`.
    let as_branch = spellings(&["", "origin/", "refs/remotes/origin/", "refs/heads/", "heads/"])
        .find_map(|name| branch(name, head == Some(name)));
    as_tag.into_iter().chain(as_branch).collect()
}
