//! Turns a repository's new releases into a pull request on a registry's repository.

use std::path::Path;
use std::process::Command;
use std::time::Duration;

use rayon::prelude::*;
use tokio::runtime::Handle;

use super::bump::{self, Added, Bumper, Job, Report};
use super::tags;
use crate::archive::Root;
use crate::author::tree::{EntryFile, Tree};
use crate::error::{Code, OkUnlessLocal, Problem, Result};
use crate::model::{Digest, text};
use crate::net::without_passwords;
use crate::system::scratch::ScratchFolder;
use crate::upstream::Cache;
use crate::upstream::forge::{
    ForgeKind, Forges, Project, Proposal, Repository, Site, same_repository,
};
use crate::upstream::git::{self, Git};

/// A fork is made in the background, and GitHub calls five minutes too long for it.
const FORK_POLLS: usize = 150;
const FORK_POLL_INTERVAL: Duration = Duration::from_secs(2);

/// A scratch clone of the registry's repository. Its methods block, and need a Tokio runtime to
/// be entered.
pub struct RegistryClone {
    forges: Forges,
    project: Project,
    repository: Repository,
    url: String,
    clone: ScratchFolder,
    tree: Tree,
}

/// Where the registry's tree is.
pub struct RegistryAddress<'a> {
    /// `OWNER/NAME` on GitHub, or a git URL.
    pub repository: &'a str,
    /// The kind of its forge, if the user has said so.
    pub forge: Option<ForgeKind>,
    pub folder: &'a str,
}

impl RegistryAddress<'_> {
    fn is_url(&self) -> bool {
        self.repository.contains(':')
    }

    fn url(&self, forges: &Forges) -> String {
        if self.is_url() { self.repository.to_owned() } else { forges.on_github(self.repository) }
    }

    /// `forges` with the registry's own as the home of its token, and the registry on it. That is
    /// `None` if only the tree's settings can tell what its forge is.
    pub fn locate(&self, mut forges: Forges) -> (Forges, Option<Project>) {
        let url = self.url(&forges);
        let known = forges.project(&url).ok().map(|it| (it.kind(), it.site().clone()));
        match (known, self.forge.zip(Site::of_repository(&url))) {
            // A token for github.com needs no naming, and one for an enterprise has its variable.
            (Some((ForgeKind::GitHub, _)), _) | (None, None) => {}
            (Some((kind, site)), _) | (None, Some((kind, site))) => {
                forges = forges.with_named(kind, &site);
            }
        }
        let project = forges.project(&url).ok();
        (forges, project)
    }
}

/// The new versions, as changes in the clone.
pub struct Update {
    pub report: Report,
    branch: String,
}

impl RegistryClone {
    /// `forges` are those that [`RegistryAddress::locate`] gave.
    pub fn clone(forges: &Forges, address: &RegistryAddress<'_>) -> Result<Self> {
        let (runtime, named) = (Handle::current(), address.url(forges));
        let ask = |project: &Project| runtime.block_on(project.repository());
        let known = forges.project(&named).ok().as_ref().map(ask).transpose()?;
        let url = match &known {
            Some(repository) if !address.is_url() => repository.clone_url.clone(),
            _ => named.clone(),
        };
        let clone = ScratchFolder::new(&std::env::temp_dir())?;
        // A fork that is behind refuses a push from a shallow clone.
        let options =
            ["--quiet", "--filter=blob:none", "--single-branch", "--config=core.autocrlf=false"];
        let arguments = [&["clone"], &options[..], &["--", git::operand(&url)?, "."]];
        forges.git.run_in(clone.path(), arguments.concat()).map_err(|problem| match known {
            Some(_) => problem,
            None if problem.is_local() => problem,
            None => problem
                .fix("check the URL; for a private repository, pass --forge and set its token"),
        })?;
        let tree = Tree::open(&Root::new(clone.path())?.resolve(clone.path(), address.folder)?)?;
        tags::require_settings(&tree)?;
        let forges = forges.with_sites(&tree.settings.forges);
        let project = forges.project(&named).map_err(|problem| problem.about("--registry"))?;
        let repository = known.map_or_else(|| ask(&project), Ok)?;
        Ok(Self { forges, project, repository, url, clone, tree })
    }

    pub fn project(&self) -> &Project {
        &self.project
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let mut git = self.forges.git.command();
        git.arg("-C")
            .arg(self.clone.path())
            .args(["-c", "core.hooksPath=/dev/null"])
            .args(arguments);
        git
    }

    fn git(&self, arguments: &[&str]) -> Result<String> {
        git::output_writing(&mut self.command(arguments), self.clone.path())
    }

    /// Bumps the named entries of the tree, or else those of the current repository.
    pub fn bump(&self, names: &[String]) -> Result<Update> {
        let (Self { tree, forges, .. }, clone) = (self, self.clone.path());
        let jobs = if names.is_empty() { own_entries(tree)? } else { bump::select(tree, names)? };
        // Whoever runs this has just published the release that earlier runs may have missed.
        let max_tries = u32::MAX;
        let bumper = Bumper { tree, forges, cache: Cache::default(), max_tries, keys: &[] };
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
        let fork = match self.push(&self.url, &update.branch) {
            Ok(()) => None,
            Err(problem) if problem.is_local() || self.repository.permissions.push => {
                return Err(problem);
            }
            // The permissions alone do not decide, since an app's token may push without them.
            Err(refusal) => self.push_to_fork(&update.branch).map(Some).map_err(|problem| {
                problem
                    .about(format_args!("the push failed ({}), and so did a fork", refusal.message))
            })?,
        };
        let (target, branch) = (&self.repository, &update.branch);
        let source = fork.as_ref().unwrap_or(target);
        let proposal = Proposal { source, branch, target, title: &title, body: &body };
        Handle::current().block_on(self.project.pull_request(&proposal))
    }

    fn push_to_fork(&self, branch: &str) -> Result<Repository> {
        let fork = Handle::current().block_on(self.project.fork())?;
        for _ in 0..FORK_POLLS {
            if self.forges.git.resolve(&fork.clone_url, None).is_ok_and(|head| head.is_some()) {
                break;
            }
            std::thread::sleep(FORK_POLL_INTERVAL);
        }
        self.push(&fork.clone_url, branch).map(|()| fork)
    }

    /// Leaves a branch that has these very files alone, so that its checks do not start again.
    fn push(&self, url: &str, branch: &str) -> Result<()> {
        let (url, reference) = (git::operand(url)?, format!("refs/heads/{branch}"));
        let files = |commit: &str| self.git(&["rev-parse", &format!("{commit}^{{tree}}")]);
        let is_there = self.git(&["fetch", "--quiet", "--no-tags", "--", url, &reference]).is_ok();
        if !is_there || files("FETCH_HEAD")? != files("HEAD")? {
            let refspec = format!("HEAD:{reference}");
            git::push(&mut self.command(&["push", "--quiet", "--force", "--", url, &refspec]))?;
        }
        Ok(())
    }
}

/// The entries whose repository is the `origin` of the current folder.
fn own_entries(tree: &Tree) -> Result<Vec<Job>> {
    let name_it = "give the entry's address, or have a maintainer run `linkspan add`";
    let origin = Git::default()
        .run_in(Path::new("."), ["config", "--get", "remote.origin.url"])
        .ok_unless_local()?
        .ok_or_else(|| {
            Problem::error(Code::NoOrigin, "this folder is not a clone with an `origin`")
                .fix(name_it)
        })?;
    let repository = |file: &EntryFile| tags::git_url(&tags::of_file(tree, file)?);
    let is_own = |file: &&EntryFile| {
        file.address.origin.is_none()
            && repository(file).is_ok_and(|url| same_repository(&url, origin.trim()))
    };
    let job = |file: &EntryFile| Job::existing(file.address.clone());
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
