//! Checks out one commit with its submodules, within the limits of a module.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};

use super::route::Route;
use super::{Git, operand};
use crate::error::{Code, OkUnlessLocal, Problem, Result, limits};
use crate::net::without_passwords;
use crate::upstream::git;

/// Settings that make the files what was committed, whatever the user's own settings are.
const VERBATIM: [&str; 4] =
    ["core.autocrlf=false", "core.eol=lf", "core.symlinks=true", "core.hooksPath=/dev/null"];

/// Is given the URL of each submodule, and may refuse it before it is fetched.
pub type Permit<'a> = &'a mut dyn FnMut(&str) -> Result<()>;

struct Checkout<'a> {
    git: &'a Git,
    permit: Permit<'a>,
    /// How many submodules enclose the repository that is being fetched.
    depth: usize,
    files: usize,
    bytes: u64,
}

impl Git {
    /// Fills the empty `folder` with the files at `reference`, submodules included, exactly as they
    /// were committed. Gives the commit.
    pub fn checkout(
        &self,
        url: &str,
        reference: Option<&str>,
        folder: &Path,
        permit: Permit<'_>,
    ) -> Result<String> {
        let mut checkout = Checkout { git: self, permit, depth: 0, files: 0, bytes: 0 };
        checkout.repository(url, reference.unwrap_or("HEAD"), folder)
    }
}

impl Checkout<'_> {
    fn command(&self, folder: &Path, arguments: &[&str]) -> Command {
        let mut git = self.git.command();
        git.args(VERBATIM.iter().flat_map(|setting| ["-c", setting]));
        if self.depth > 0 {
            // As `git submodule` does. It keeps a repository from naming one on this machine.
            git.env("GIT_PROTOCOL_FROM_USER", "0");
        }
        git.arg("-C").arg(folder).args(arguments);
        git
    }

    fn run(&self, folder: &Path, arguments: &[&str]) -> Result<String> {
        git::output_writing(&mut self.command(folder, arguments), folder)
    }

    fn repository(&mut self, url: &str, reference: &str, folder: &Path) -> Result<String> {
        self.run(folder, &["init", "--quiet", "--template="])?;
        let route = self.git.route(url)?;
        self.run(folder, &["remote", "add", "--", "origin", &route.url])?;
        if let Some(pin) = &route.pin {
            self.run(folder, &["config", Route::PIN, pin])?;
        }
        let commit = self.fetch(operand(reference)?, folder)?;
        let submodules = self.measure(&commit, folder)?;
        self.run(folder, &["checkout", "--quiet", "--detach", &commit, "--"])?;
        if !submodules.is_empty() && folder.join(".gitmodules").exists() {
            self.submodules(submodules, folder)?;
        }
        Ok(commit)
    }

    fn fetch(&self, name: &str, folder: &Path) -> Result<String> {
        let fetch = |arguments: &[&str]| {
            self.git.fetch(self.command(folder, &[]), &folder.join(".git"), arguments)
        };
        let commit = |name: &str| {
            let id = self.run(folder, &["rev-parse", "--verify", &format!("{name}^{{commit}}")])?;
            Ok(id.trim().to_owned())
        };
        match fetch(&["--depth=1", "--no-tags", "--", "origin", name]) {
            Ok(()) => commit("FETCH_HEAD"),
            // Servers may refuse a bare commit id or a shallow fetch, and none expands a short id.
            Err(first) if first.code == Code::Git => {
                let found = fetch(&["--tags", "origin"]).and_then(|()| commit(name));
                found.map_err(|second| if second.code == Code::Git { first } else { second })
            }
            Err(problem) => Err(problem),
        }
    }

    /// Counts the commit's files against the limits before any is written. Gives the commit of
    /// each submodule, by path.
    fn measure(&mut self, commit: &str, folder: &Path) -> Result<BTreeMap<String, String>> {
        let mut listing = self.command(folder, &["ls-tree", "-r", "-t", "-l", "-z", commit]);
        let mut child = git::spawn(listing.stdout(Stdio::piped()).stderr(Stdio::null()))?;
        // A few nested trees can stand for billions of files, so the listing is read as it comes.
        let counted = child.stdout.take().map(|lines| self.count(BufReader::new(lines)));
        let status = child.wait()?;
        match counted.transpose()? {
            Some(submodules) if status.success() => Ok(submodules),
            _ => Err(Problem::unavailable(
                Code::Git,
                format!("git cannot list the files of {commit}"),
            )
            .fix("check the repository with `git fsck`")),
        }
    }

    fn count(&mut self, listing: impl BufRead) -> Result<BTreeMap<String, String>> {
        let mut submodules: BTreeMap<String, String> = BTreeMap::new();
        for (position, line) in listing.split(0).enumerate() {
            limits::check_member_count(position)?;
            let line = String::from_utf8_lossy(&line?).into_owned();
            let (about, path) = line.split_once('\t').unwrap_or_default();
            match about.split_whitespace().collect::<Vec<&str>>()[..] {
                [_, "commit", id, _] => {
                    self.files += 1;
                    submodules.insert(path.to_owned(), id.to_owned());
                }
                [_, "blob", _, size] => {
                    let size: u64 = size.parse().unwrap_or_default();
                    limits::ARCHIVE_MEMBER.check(size).map_err(|problem| problem.about(path))?;
                    self.files += 1;
                    self.bytes += size;
                }
                _ => {}
            }
            limits::check_file_count(self.files)?;
            limits::ARCHIVE.check(self.bytes)?;
        }
        Ok(submodules)
    }

    fn submodules(&mut self, mut commits: BTreeMap<String, String>, folder: &Path) -> Result<()> {
        // This checks `.gitmodules`, and makes its relative URLs whole.
        self.run(folder, &["submodule", "--quiet", "init"])?;
        let declared = self.run(folder, &["config", "-z", "--list", "--file", ".gitmodules"])?;
        for (key, path) in declared.split('\0').filter_map(|setting| setting.split_once('\n')) {
            let Some(section) = key.strip_suffix(".path") else { continue };
            let Some(commit) = commits.remove(path) else { continue };
            let setting = |name: &str| self.run(folder, &["config", &format!("{section}.{name}")]);
            if setting("update").ok_unless_local()?.is_some_and(|update| update.trim() == "none") {
                continue;
            }
            let url = setting("url")?.trim().to_owned();
            let inner = folder.join(path);
            if inner.canonicalize()? != folder.canonicalize()?.join(path) {
                let message = format!("the submodule {path} lies behind a symbolic link");
                return Err(
                    Problem::error(Code::UnsafePath, message).fix("tell the module's owner")
                );
            }
            (self.permit)(&url)?;
            self.depth += 1;
            limits::check_depth(self.depth)?;
            self.repository(&url, &commit, &inner).map_err(|problem| {
                problem.about(format_args!("submodule {}", without_passwords(&url)))
            })?;
            self.depth -= 1;
        }
        Ok(())
    }
}
