//! Follows git sources and their submodules.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;

use super::Job;
use super::checkout::Checkout;
use super::folders::Folders;
use super::needs::{Call, GitSource, Needs};
use super::repository::Repository;
use super::walk::Walk;
use crate::entry::git::object::ObjectId;
use crate::error::{Code, OkUnlessLocal, Problem, Result};
use crate::net::git_url::{GitUrl, submodule_url};
use crate::upstream::git::database::Database;

/// Ends submodules that lead back to their parents.
const MAX_SUBMODULE_DEPTH: usize = 8;

/// Every repository that this run has met, by the same name for all of its spellings.
#[derive(Default)]
pub(super) struct Repositories(Mutex<BTreeMap<String, Arc<Mutex<Repository>>>>);

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn name(url: &str) -> String {
    GitUrl::parse(url).map_or_else(|| url.to_owned(), |url| url.address.to_string())
}

impl Repositories {
    fn get(&self, job: &Job<'_>, url: &str) -> Result<Arc<Mutex<Repository>>> {
        let (mut all, name) = (lock(&self.0), name(url));
        if let Some(known) = all.get(&name) {
            return Ok(known.clone());
        }
        let repository = Arc::new(Mutex::new(Repository::open(job, &name, url)?));
        all.insert(name, repository.clone());
        Ok(repository)
    }

    /// What each of `calls` needs. All refs of a repository are fetched at once, and each commit
    /// is read once.
    pub fn follow(&self, job: &Job<'_>, calls: Vec<(Call, GitSource)>) -> Vec<(Call, Needs)> {
        type ByRef = BTreeMap<(String, Option<String>), Vec<(Call, GitSource)>>;
        let mut by_repository: BTreeMap<String, ByRef> = BTreeMap::new();
        for (call, source) in calls {
            let by_ref = by_repository.entry(name(&source.url)).or_default();
            by_ref
                .entry((source.url.clone(), source.reference.clone()))
                .or_default()
                .push((call, source));
        }
        let follow_repository = |(_, by_ref): (String, ByRef)| {
            if let Some(Ok(repository)) = by_ref.keys().next().map(|(url, _)| self.get(job, url)) {
                lock(&repository).prefetch(job, by_ref.keys());
            }
            by_ref.into_par_iter().flat_map_iter(|(_, calls)| self.follow_ref(job, calls))
        };
        by_repository.into_par_iter().flat_map(follow_repository).collect()
    }

    /// `calls` differ only in their folder and their caller.
    fn follow_ref(&self, job: &Job<'_>, calls: Vec<(Call, GitSource)>) -> Vec<(Call, Needs)> {
        let Some((_, first)) = calls.first() else { return Vec::new() };
        let (label, mut problems) = (first.label(), Vec::new());
        let checkout = self.checkout(job, first, &mut problems);
        let follow = |(call, source): (Call, GitSource)| {
            let walk = |checkout: &Checkout| {
                Walk::called(
                    job,
                    Folders::Git(checkout, &label),
                    Path::new(""),
                    &source.subdir,
                    &call,
                )
                .map_err(|problem| unfetched(&source, problem))
            };
            let needs = checkout.as_ref().map_err(Problem::clone).and_then(walk);
            let mut needs = needs.unwrap_or_else(Needs::from);
            needs.problems.extend(problems.iter().cloned());
            (call, needs)
        };
        calls.into_iter().map(follow).collect()
    }

    /// Mirrors a source's ref and submodules, and gives their files. The origin's failure is a
    /// warning.
    pub fn checkout(
        &self,
        job: &Job<'_>,
        source: &GitSource,
        problems: &mut Vec<Problem>,
    ) -> Result<Checkout> {
        self.checkout_at(job, source, 0, problems).map_err(|problem| unfetched(source, problem))
    }

    fn checkout_at(
        &self,
        job: &Job<'_>,
        source: &GitSource,
        depth: usize,
        problems: &mut Vec<Problem>,
    ) -> Result<Checkout> {
        let shared = self.get(job, &source.url)?;
        let mut repository = lock(&shared);
        let commit = repository.mirror(job, source, problems)?;
        let (clone, is_copied) = (repository.clone.clone(), repository.is_copied());
        drop(repository);

        let mut checkout = Checkout::of(clone.clone(), commit)?;
        if checkout.uses_lfs && is_copied {
            let message =
                format!("{} keeps files in Git LFS, which are not mirrored", source.label());
            problems.push(
                Problem::warning(Code::NotRedirected, message)
                    .fix("if the module needs none of them, set GIT_LFS_SKIP_SMUDGE=1 inside"),
            );
        }
        let urls = if checkout.submodules.is_empty() {
            BTreeMap::new()
        } else {
            submodule_urls(&clone, commit)?
        };
        // Clients fetch every submodule, whichever folder they were asked for.
        for (path, commit) in std::mem::take(&mut checkout.submodules) {
            let Some(url) = urls.get(&path) else { continue };
            let submodule = GitSource {
                url: submodule_url(&source.url, url),
                reference: Some(commit.to_string()),
                subdir: String::new(),
            };
            let about = |problem: Problem| {
                problem.about(format_args!("its submodule {}", submodule.label()))
            };
            if depth == MAX_SUBMODULE_DEPTH || GitUrl::parse(&submodule.url).is_none() {
                let problem = Problem::error(
                    Code::BadSource,
                    "it is not on a git server, or is nested too deeply",
                );
                return Err(about(problem.fix("give the submodule an https:// or ssh:// URL")));
            }
            checkout.mount(
                &path,
                &self.checkout_at(job, &submodule, depth + 1, problems).map_err(about)?,
            )?;
        }
        Ok(checkout)
    }

    /// Writes the file of each repository that has new refs.
    pub fn save(&self) -> Result<()> {
        lock(&self.0).values().try_for_each(|repository| lock(repository).save())
    }
}

/// The URL of each submodule that `git submodule update` would fetch, by its path.
fn submodule_urls(clone: &Database, commit: ObjectId) -> Result<BTreeMap<PathBuf, String>> {
    let file = format!("{commit}:.gitmodules");
    let listing = clone
        .run(&["config", "--no-includes", "--null", "--blob", &file, "--list"])
        .ok_unless_local()?
        .unwrap_or_default();
    let settings: BTreeMap<&str, &str> =
        listing.split('\0').filter_map(|setting| setting.split_once('\n')).collect();
    let submodule = |(key, path): (&&str, &&str)| {
        let field =
            |name: &str| settings.get(format!("{}.{name}", key.strip_suffix(".path")?).as_str());
        let url = field("url").filter(|_| field("update") != Some(&"none"))?;
        Some((PathBuf::from(path), (*url).to_owned()))
    };
    Ok(settings.iter().filter_map(submodule).collect())
}

/// Clients may have access that this machine lacks, so only a local fault fails the run.
fn unfetched(source: &GitSource, problem: Problem) -> Problem {
    if problem.is_local() {
        return problem.about(source.label());
    }
    let fix = problem.fix.as_deref().map(|fix| format!("{fix}; ")).unwrap_or_default();
    Problem::warning(
        Code::NotRedirected,
        format!(
            "{} cannot be redirected, as it cannot be fetched: {}",
            source.label(),
            problem.headline()
        ),
    )
    .fix(format!("{fix}if its host exists inside, name it with --reachable"))
}
