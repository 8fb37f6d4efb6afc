//! Every file that differs between a commit and the folder around a tree.

use std::path::{Path, PathBuf};

use crate::archive::is_junk;
use crate::author::tree::paths;
use crate::error::{Code, OkUnlessLocal, Problem, Result};
use crate::system::disk;
use crate::upstream::git::{self, Git};

const PLAIN_FILE: &str = "100644";
const NO_FILE: &str = "000000";

pub enum Change {
    /// A regular file with other content and the same mode. Holds the id of its old content.
    Edited(String),
    /// A new regular file that is not executable.
    Added,
    /// Holds what happened, in words.
    Other(&'static str),
}

/// The repository that holds a tree, and the commit to compare it with.
pub struct Checkout {
    top: PathBuf,
    /// The tree's folder from `top`, with a final slash unless it is empty.
    prefix: String,
    base: String,
}

/// A change can bring a folder that looks like a bare repository, whose settings name programs.
fn git_in(folder: &Path, arguments: &[&str]) -> Result<Vec<u8>> {
    let mut command = Git::default().command();
    command.args(["-c", "safe.bareRepository=explicit", "--no-replace-objects", "-C"]).arg(folder);
    git::bytes(command.args(arguments))
}

fn line(folder: &Path, arguments: &[&str]) -> Result<String> {
    Ok(String::from_utf8_lossy(&git_in(folder, arguments)?).trim_end_matches('\n').to_owned())
}

impl Checkout {
    pub fn open(tree: &Path, base: &str) -> Result<Self> {
        let top = |folder: &Path| line(folder, &["rev-parse", "--show-toplevel"]);
        // A change could otherwise swap the tree for a link to a checkout that is in order.
        let plain: PathBuf = tree.components().collect();
        for link in plain.ancestors().filter(|path| path.is_symlink()) {
            if top(disk::parent(link)).ok_unless_local()?.is_some() {
                return Err(Problem::error(
                    Code::UnsafePath,
                    "a link inside a repository leads to the tree",
                )
                .fix("name the tree by its real path")
                .in_file(tree));
            }
        }
        let advise =
            |problem: Problem| problem.fix("use --base on a tree in a git checkout").in_file(tree);
        let top: PathBuf = top(tree).map_err(|problem| problem.unless_local(advise))?.into();
        let commit = format!("{}^{{commit}}", git::operand(base)?);
        let base = line(&top, &["rev-parse", "--verify", &commit]).ok_unless_local()?.ok_or_else(
            || {
                Problem::error(
                    Code::BadBase,
                    format!("{base:?} is not a commit of this repository"),
                )
                .fix("check the name, and fetch it if the clone is shallow")
            },
        )?;
        Ok(Self { prefix: line(tree, &["rev-parse", "--show-prefix"])?, top, base })
    }

    /// Whether the base has commits that the checkout lacks.
    pub fn is_behind(&self) -> Result<bool> {
        let asked = git_in(&self.top, &["merge-base", "--is-ancestor", &self.base, "HEAD"]);
        Ok(asked.ok_unless_local()?.is_none())
    }

    pub fn blob(&self, id: &str) -> Result<Vec<u8>> {
        git_in(&self.top, &["cat-file", "blob", id])
    }

    /// A path from the top of the repository as a path in the tree, if it is in there.
    pub fn in_tree<'a>(&self, path: &'a str) -> Option<&'a str> {
        path.strip_prefix(&self.prefix)
    }

    /// By path from the top of the repository. A rename is a removal and an addition.
    pub fn changes(&self) -> Result<Vec<(String, Change)>> {
        let options = ["--raw", "-z", "--no-abbrev", "--no-renames", "--ignore-submodules=none"];
        let diff = self.fields(&[&["diff"], &options[..], &[&self.base, "--"]].concat())?;
        let mut changes: Vec<(String, Change)> = diff
            .as_chunks()
            .0
            .iter()
            .map(|[summary, path]| (path.clone(), classify(summary)))
            .collect();
        let untracked = ["ls-files", "-z", "--others", "--exclude-standard"];
        let ignored = self.fields(&[&untracked[..], &["--ignored"]].concat())?;
        let ignored = ignored.into_iter().filter(|path| self.is_read_by_a_build(path));
        for path in self.fields(&untracked)?.into_iter().chain(ignored) {
            let file = self.top.join(&path);
            let is_plain = file.is_file() && !file.is_symlink();
            changes.push((path, if is_plain { Change::Added } else { Change::Other("added") }));
        }
        Ok(changes)
    }

    fn fields(&self, arguments: &[&str]) -> Result<Vec<String>> {
        let output = git_in(&self.top, arguments)?;
        Ok(String::from_utf8_lossy(&output).split_terminator('\0').map(str::to_owned).collect())
    }

    fn is_read_by_a_build(&self, path: &str) -> bool {
        self.in_tree(path).is_some_and(|path| {
            path.split('/').take(1).all(paths::is_top_level) && !path.split('/').any(is_junk)
        })
    }
}

/// Reads `:OLD_MODE NEW_MODE OLD_ID NEW_ID STATUS`.
fn classify(summary: &str) -> Change {
    match summary.trim_start_matches(':').split(' ').collect::<Vec<_>>()[..] {
        [old, new, id, _, "M"] if old == new && old.starts_with("100") => {
            Change::Edited(id.to_owned())
        }
        [NO_FILE, PLAIN_FILE, _, _, "A"] => Change::Added,
        [.., "A"] => Change::Other("added as a link, a submodule or an executable"),
        [.., "D"] => Change::Other("removed"),
        [old, new, ..] if old != new => Change::Other("given another mode or file type"),
        _ => Change::Other("changed"),
    }
}
