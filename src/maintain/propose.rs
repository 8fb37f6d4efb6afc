//! Turns a repository's new releases into a pull request on a registry's repository.

use std::path::Path;
use std::time::Duration;

use rayon::prelude::*;
use tempfile::TempDir;
use tokio::runtime::Handle;

use super::bump::{self, Added, Bumper, Job, Report};
use super::tags;
use crate::archive::Root;
use crate::error::{Code, Problem, Result};
use crate::model::{Digest, text};
use crate::net::without_passwords;
use crate::tree::{EntryFile, Tree};
use crate::upstream::Cache;
use crate::upstream::forge::github::{GitHub, Proposal, Repository, Slug, same_repository};
use crate::upstream::git::{self, Git};

/// GitHub makes a fork in the background, and calls five minutes too long for it.
const FORK_POLLS: usize = 150;
const FORK_POLL_INTERVAL: Duration = Duration::from_secs(2);

/// A scratch clone of the registry's repository. Its methods block, and need a Tokio runtime to
/// be entered.
pub struct RegistryClone<'a> {
    github: &'a GitHub,
    slug: Slug,
    repository: Repository,
    url: String,
    clone: TempDir,
}

/// The new versions, as changes in the clone.
pub struct Update {
    pub report: Report,
    branch: String,
}

impl<'a> RegistryClone<'a> {
    /// `name` is `OWNER/NAME` or a git URL.
    pub fn clone(github: &'a GitHub, name: &str) -> Result<Self> {
        let url = if name.contains(':') { name.to_owned() } else { github.host.url_of(name) };
        let slug = github.host.slug(&url).ok_or_else(|| {
            Problem::error(Code::NotGithub, "the registry is not a repository on a known GitHub")
                .fix("give OWNER/NAME, and set GITHUB_API_URL for GitHub Enterprise")
        })?;
        let repository = Handle::current().block_on(github.repository(&slug))?;
        let url = if name.contains(':') { url } else { repository.clone_url.clone() };
        let clone = tempfile::tempdir()?;
        // A fork that is behind refuses a push from a shallow clone.
        let options =
            ["--quiet", "--filter=blob:none", "--single-branch", "--config=core.autocrlf=false"];
        let branch = format!("--branch={}", repository.default_branch);
        let arguments = [&["clone"], &options[..], &[&branch, "--", git::operand(&url)?, "."]];
        github.git.run_in(clone.path(), arguments.concat())?;
        Ok(Self { github, slug, repository, url, clone })
    }

    fn git(&self, arguments: &[&str]) -> Result<String> {
        self.github
            .git
            .run_in(self.clone.path(), [&["-c", "core.hooksPath=/dev/null"], arguments].concat())
    }

    /// Bumps the named entries of the tree in `folder`, or else those of the current repository.
    pub fn bump(&self, folder: &str, names: &[String]) -> Result<Update> {
        let clone = self.clone.path();
        let tree = Tree::open(&Root::new(clone)?.resolve(clone, folder)?)?;
        let jobs = if names.is_empty() { own_entries(&tree)? } else { bump::select(&tree, names)? };
        // Whoever runs this has just published the release that earlier runs may have missed.
        let (github, max_tries) = (self.github, u32::MAX);
        let bumper = Bumper { tree: &tree, github, cache: Cache::default(), max_tries, keys: &[] };
        let mut report = bumper.run(&jobs)?;
        for file in report.problems.iter_mut().filter_map(|problem| problem.file.as_mut()) {
            *file = file.strip_prefix(clone).unwrap_or(file).into();
        }
        Ok(Update { report, branch: branch(&jobs) })
    }

    pub fn diff(&self) -> Result<String> {
        self.git(&["diff", "--no-color", "--no-ext-diff"])
    }

    /// Commits and pushes the update. Gives the pull request's URL, and whether it is new.
    pub fn propose(&self, update: &Update) -> Result<(String, bool)> {
        let (title, body) = describe(&update.report.added);
        let identity: &[&str] =
            match self.git(&["-c", "user.useConfigOnly=true", "var", "GIT_AUTHOR_IDENT"]) {
                Ok(_) => &[],
                Err(_) => &["-c", "user.name=Linkspan", "-c", "user.email=linkspan@localhost"],
            };
        self.git(&[identity, &["commit", "--quiet", "--all", "-m", &title, "-m", &body]].concat())?;
        let owner = match self.push(&self.url, &update.branch) {
            Ok(()) => self.repository.owner.login.clone(),
            Err(problem) if self.repository.permissions.push => return Err(problem),
            // The permissions alone do not decide, since an app's token may push without them.
            Err(refusal) => self.push_to_fork(&update.branch).map_err(|problem| {
                problem
                    .about(format_args!("the push failed ({}), and so did a fork", refusal.message))
            })?,
        };
        let (head, base) = (format!("{owner}:{}", update.branch), &self.repository.default_branch);
        let proposal = Proposal { head: &head, base, title: &title, body: &body };
        Ok(Handle::current().block_on(self.github.pull_request(&self.slug, &proposal))?)
    }

    fn push_to_fork(&self, branch: &str) -> Result<String> {
        let fork = Handle::current().block_on(self.github.fork(&self.slug))?;
        for _ in 0..FORK_POLLS {
            if self.github.git.resolve(&fork.clone_url, None).is_ok_and(|head| head.is_some()) {
                break;
            }
            std::thread::sleep(FORK_POLL_INTERVAL);
        }
        self.push(&fork.clone_url, branch).map(|()| fork.owner.login)
    }

    /// Leaves a branch that has these very files alone, so that its checks do not start again.
    fn push(&self, url: &str, branch: &str) -> Result<()> {
        let (url, reference) = (git::operand(url)?, format!("refs/heads/{branch}"));
        let files = |commit: &str| self.git(&["rev-parse", &format!("{commit}^{{tree}}")]);
        let is_there = self.git(&["fetch", "--quiet", "--no-tags", "--", url, &reference]).is_ok();
        if !is_there || files("FETCH_HEAD")? != files("HEAD")? {
            self.git(&["push", "--quiet", "--force", "--", url, &format!("HEAD:{reference}")])?;
        }
        Ok(())
    }
}

/// The entries whose repository is the `origin` of the current folder.
fn own_entries(tree: &Tree) -> Result<Vec<Job>> {
    let name_it = "give the entry's address, or have a maintainer run `linkspan add`";
    let origin = Git::default()
        .run_in(Path::new("."), ["config", "--get", "remote.origin.url"])
        .map_err(|_| {
            Problem::error(Code::NoOrigin, "this folder is not a clone with an `origin`")
                .fix(name_it)
        })?;
    let repository = |file: &EntryFile| tags::git_url(&tags::of_file(tree, file)?);
    let is_own = |file: &&EntryFile| {
        file.address.origin.is_none()
            && repository(file).is_ok_and(|url| same_repository(&url, origin.trim()))
    };
    let job = |file: &EntryFile| Job { address: file.address.clone(), repository: None };
    let jobs: Vec<Job> = tree.entries.par_iter().filter(is_own).map(job).collect();
    if jobs.is_empty() {
        let origin = without_passwords(origin.trim());
        return Err(
            Problem::error(Code::Missing, format!("no entry comes from {origin}")).fix(name_it)
        );
    }
    Ok(jobs)
}

/// The same for every release, so that a later one joins the open pull request and does not
/// conflict with it.
fn branch(jobs: &[Job]) -> String {
    let names: Vec<&str> = jobs.iter().map(|job| job.address.name()).collect();
    let first = names.first().unwrap_or(&"").replace(|c: char| !c.is_ascii_alphanumeric(), "-");
    format!("linkspan/{first}-{}", Digest::of(names.join(" ")).short())
}

/// The title and the body.
fn describe(added: &[Added]) -> (String, String) {
    let title = match added {
        [one] => format!("Add {} {}", one.address, one.version),
        [first, .., last] if first.address == last.address => {
            format!("Add {} of {}", text::count(added.len(), "version"), first.address)
        }
        _ => format!("Add {}", text::count(added.len(), "version")),
    };
    let line =
        |Added { address, version }: &Added| format!("- {} {address} {version}\n", address.kind);
    (title, added.iter().map(line).collect())
}
