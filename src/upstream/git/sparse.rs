//! Reads some files of one tag, with no history and, where the server can filter, no other file.

use std::collections::BTreeSet;
use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use std::process::{Command, Stdio};

use super::{Git, operand};
use crate::archive::Files;
use crate::error::{Code, Problem, Result, limits};
use crate::system::scratch::ScratchFolder;
use crate::upstream::git;

/// A regular file of the tag.
pub struct Blob {
    pub path: String,
    id: String,
}

/// The folders of one tag, in a temporary repository. Nothing is checked out.
pub struct SparseClone<'a> {
    git: &'a Git,
    folder: ScratchFolder,
    /// The tag's whole name.
    reference: String,
}

impl<'a> SparseClone<'a> {
    pub fn fetch(git: &'a Git, url: &str, tag: &str) -> Result<Self> {
        let reference = format!("refs/tags/{tag}");
        let clone = Self { git, folder: ScratchFolder::new(&std::env::temp_dir())?, reference };
        let run = |arguments: &[&str]| {
            git::output_writing(&mut clone.command(arguments), clone.folder.path())
        };
        run(&["init", "--quiet", "--bare", "--template="])?;
        run(&["remote", "add", "--", "origin", operand(url)?])?;
        let refspec = format!("{0}:{0}", clone.reference);
        clone.download(&["--depth=1", "--filter=blob:none", "origin", &refspec], Stdio::null())?;
        Ok(clone)
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let mut git = self.git.command();
        git.arg("--git-dir").arg(self.folder.path()).args(arguments);
        git
    }

    fn download(&self, arguments: &[&str], input: Stdio) -> Result<()> {
        // With no negotiation the server does not assume that we have the files of our commit.
        let mut git = self.command(&["-c", "fetch.negotiationAlgorithm=noop"]);
        git.stdin(input);
        self.git.fetch(
            git,
            self.folder.path(),
            ["--no-tags", "--no-auto-gc"].iter().chain(arguments),
        )
    }

    /// The regular files under these folders. Links and submodules are left out.
    pub fn list(&self, folders: &[&str]) -> Result<Vec<Blob>> {
        let mut list = self.command(&["ls-tree", "-r", "-z", &self.reference, "--"]);
        let listing = self.git.watch(list.args(folders), &|| Ok(()))?;
        let blob = |line: &str| {
            let (about, path) = line.split_once('\t')?;
            match about.split(' ').collect::<Vec<&str>>()[..] {
                [mode, "blob", id] if mode.starts_with("100") => {
                    Some(Blob { path: path.to_owned(), id: id.to_owned() })
                }
                _ => None,
            }
        };
        Ok(String::from_utf8_lossy(&listing).split('\0').filter_map(blob).collect())
    }

    /// The content of each blob, under the name that it comes with.
    pub fn read(&self, wanted: &[(String, &Blob)]) -> Result<Files> {
        limits::check_file_count(wanted.len())?;
        self.complete(wanted)?;
        let ids = lines(wanted.iter().map(|(_, blob)| blob.id.as_str()))?;
        let mut print = self.command(&["cat-file", "--batch=%(objectsize)"]);
        let mut child = git::spawn(print.stdin(ids).stdout(Stdio::piped()).stderr(Stdio::null()))?;
        let files = child.stdout.take().map(|batch| read_batch(BufReader::new(batch), wanted));
        child.wait()?;
        files.unwrap_or_else(|| Ok(Files::default()))
    }

    /// Fetches in one request those of the blobs that the server has held back.
    fn complete(&self, wanted: &[(String, &Blob)]) -> Result<()> {
        let mut list = self.command(&["rev-list", "--objects", "--quiet", "--missing=print"]);
        let listing = git::output(list.arg(&self.reference))?;
        let absent: BTreeSet<&str> =
            listing.lines().filter_map(|line| line.strip_prefix('?')).collect();
        let ids = wanted.iter().map(|(_, blob)| blob.id.as_str());
        let needed: BTreeSet<&str> = ids.filter(|id| absent.contains(id)).collect();
        if needed.is_empty() {
            return Ok(());
        }
        match self.download(&["--filter=blob:none", "--stdin", "origin"], lines(needed)?) {
            // A server may filter, and yet refuse to send objects by their ids.
            Err(problem) if problem.code == Code::Git => {
                let whole = ["--refetch", "--no-filter", "--depth=1", "origin", &self.reference];
                self.download(&whole, Stdio::null())
            }
            fetched => fetched,
        }
    }
}

/// A standard input that has these lines.
fn lines<'a>(lines: impl IntoIterator<Item = &'a str>) -> Result<Stdio> {
    let mut file = tempfile::tempfile()?;
    file.write_all(lines.into_iter().flat_map(|line| [line, "\n"]).collect::<String>().as_bytes())?;
    file.rewind()?;
    Ok(file.into())
}

/// Each blob is a line with its size, its content, and a line break.
fn read_batch(mut batch: impl BufRead, wanted: &[(String, &Blob)]) -> Result<Files> {
    let mut files = Files::default();
    for (name, blob) in wanted {
        let mut header = String::new();
        batch.read_line(&mut header)?;
        let size: u64 = header.trim().parse().map_err(|_| {
            Problem::unavailable(Code::Git, format!("git cannot read {}", blob.path))
                .fix("check the repository with `git fsck`")
        })?;
        let mut content = batch.by_ref().take(size);
        files.add(name, false, size, &mut content)?;
        // Junk is skipped without being read.
        io::copy(&mut content, &mut io::sink())?;
        batch.read_exact(&mut [0])?;
    }
    Ok(files)
}
