//! Runs the user's own `git`, so that their credentials and settings work.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::Arc;

use crate::error::{Code, Problem, Result};
use crate::net::without_passwords;

#[derive(Clone, Default)]
pub struct Git {
    /// `NAME=VALUE` settings for every command, such as a forge's credential helper.
    settings: Arc<[String]>,
}

impl Git {
    pub fn new(settings: Vec<String>) -> Self {
        Self { settings: settings.into() }
    }

    /// A `git` that never waits for a person, nor for ever on a dead connection.
    pub fn command(&self) -> Command {
        let mut git = Command::new("git");
        git.stdin(Stdio::null()).env("GIT_TERMINAL_PROMPT", "0");
        // Set inside hooks, where they would aim every command at the user's repository.
        for variable in ["GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE"] {
            git.env_remove(variable);
        }
        git.args(["-c", "http.lowSpeedLimit=1", "-c", "http.lowSpeedTime=60"]);
        for setting in self.settings.iter() {
            git.arg("-c").arg(setting);
        }
        git
    }

    pub fn run_in<A: AsRef<OsStr>>(
        &self,
        folder: &Path,
        arguments: impl IntoIterator<Item = A>,
    ) -> Result<String> {
        output(self.command().arg("-C").arg(folder).args(arguments))
    }

    /// The commit that a tag or branch points at now; for `None`, the default branch.
    pub fn resolve(&self, url: &str, reference: Option<&str>) -> Result<Option<String>> {
        let name = operand(reference.unwrap_or("HEAD"))?;
        let peeled = format!("{name}^{{}}");
        let listing =
            output(self.command().args(["ls-remote", "--", operand(url)?, name, &peeled]))?;
        let commit = |wanted: &String| {
            let mut refs = listing.lines().filter_map(|line| line.split_once('\t'));
            refs.find_map(|(commit, name)| (name == wanted).then(|| commit.to_owned()))
        };
        let names = [
            format!("refs/tags/{peeled}"),
            format!("refs/tags/{name}"),
            format!("refs/heads/{name}"),
        ];
        Ok(names.iter().chain([&peeled, &name.to_owned()]).find_map(commit))
    }

    /// The commit of each tag, by name.
    pub fn tags(&self, url: &str) -> Result<BTreeMap<String, String>> {
        let listing = output(self.command().args(["ls-remote", "--tags", "--", operand(url)?]))?;
        let mut tags: BTreeMap<String, String> = BTreeMap::new();
        for (id, name) in listing.lines().filter_map(|line| line.split_once("\trefs/tags/")) {
            // An annotated tag is listed twice: as itself, and with `^{}` as its commit.
            match name.strip_suffix("^{}") {
                Some(name) => {
                    tags.insert(name.to_owned(), id.to_owned());
                }
                None => {
                    tags.entry(name.to_owned()).or_insert_with(|| id.to_owned());
                }
            }
        }
        Ok(tags)
    }

    /// Fills the empty `folder` with the files at `reference`, submodules included, exactly as they
    /// were committed. Gives the commit.
    pub fn checkout(&self, url: &str, reference: Option<&str>, folder: &Path) -> Result<String> {
        let git = |arguments: &[&str]| {
            let verbatim = [
                "core.autocrlf=false",
                "core.eol=lf",
                "core.symlinks=true",
                "core.hooksPath=/dev/null",
            ];
            self.run_in(
                folder,
                verbatim
                    .iter()
                    .flat_map(|setting| ["-c", setting])
                    .chain(arguments.iter().copied()),
            )
        };
        let name = operand(reference.unwrap_or("HEAD"))?;
        git(&["init", "--quiet", "--template="])?;
        git(&["remote", "add", "--", "origin", operand(url)?])?;
        let wanted =
            match git(&["fetch", "--quiet", "--depth=1", "--no-tags", "--", "origin", name]) {
                Ok(_) => "FETCH_HEAD",
                // Servers may refuse a bare commit id or a shallow fetch, and none expands a short id.
                Err(first) => {
                    git(&["fetch", "--quiet", "--tags", "origin"]).map_err(|_| first.clone())?;
                    git(&["rev-parse", "--verify", name]).map_err(|_| first)?;
                    name
                }
            };
        git(&["checkout", "--quiet", "--detach", wanted, "--"])?;
        if folder.join(".gitmodules").exists() {
            git(&["submodule", "update", "--quiet", "--init", "--recursive"])?;
        }
        Ok(git(&["rev-parse", "HEAD"])?.trim().to_owned())
    }
}

/// The standard output of `git`, or its complaint.
pub fn output(git: &mut Command) -> Result<String> {
    Ok(String::from_utf8_lossy(&bytes(git)?).into_owned())
}

/// Like [`output`], for what may not be text.
pub fn bytes(git: &mut Command) -> Result<Vec<u8>> {
    let output = git.output().map_err(|cause| {
        Problem::error(Code::Git, format!("git cannot be run: {cause}"))
            .fix("install git, and put it on PATH")
    })?;
    if output.status.success() {
        return Ok(output.stdout);
    }
    let complaint = String::from_utf8_lossy(&output.stderr);
    let is_cause = |line: &&str| line.starts_with("fatal:") || line.starts_with("error:");
    let cause =
        complaint.lines().find(is_cause).or(complaint.lines().last()).unwrap_or("it failed");
    Err(Problem::error(Code::Git, format!("git: {}", without_passwords(cause)))
        .fix("check the repository, the tag and your access with `git ls-remote`"))
}

/// Refuses text that git would take for an option.
pub fn operand(text: &str) -> Result<&str> {
    if text.is_empty() || text.starts_with('-') {
        return Err(Problem::error(
            Code::BadUrl,
            format!("{text:?} is not a git repository or ref"),
        )
        .fix("give one that does not start with `-`"));
    }
    Ok(text)
}
