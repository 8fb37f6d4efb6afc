//! A repository's objects in the download cache, fetched with the user's own git.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::PathBuf;
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};

use super::remote::RemoteRefs;
use super::{Git, cleanup};
use crate::entry::git::object::{ObjectId, ObjectType};
use crate::error::{AtPath, Code, OkUnlessLocal, Problem, Result, limits};
use crate::model::Digest;
use crate::net::without_passwords;
use crate::system::disk;
use crate::upstream::{Cache, git};

/// An object is known to have all of its history here once it has a ref in this folder.
const COMPLETE: &str = "refs/complete/";

/// Keeps a command line well within the system's limit.
const REFS_PER_FETCH: usize = 200;

/// A bare repository that only grows.
pub struct Database {
    git: Git,
    folder: PathBuf,
}

impl Database {
    /// `name` is the same for every spelling of the repository's URL.
    pub fn new(git: Git, name: &str) -> Self {
        Self { git, folder: disk::cache_folder().join("git").join(Digest::of(name).hex()) }
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = self.git.command();
        // Nothing may be collected while another process reads, and no object stands for another.
        command.args(["-c", "gc.auto=0", "-c", "maintenance.auto=false", "--no-replace-objects"]);
        command.arg("--git-dir").arg(&self.folder).args(arguments);
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Result<String> {
        git::output(&mut self.command(arguments))
    }

    fn write(&self, arguments: &[&str]) -> Result<()> {
        git::output_writing(&mut self.command(arguments), &self.folder).map(drop)
    }

    /// Makes or repairs the repository, and keeps other writers out until the result is dropped.
    fn lock(&self) -> Result<File> {
        let lock = self.lock_and_clean().map_err(Cache::unwritable)?;
        if !cleanup::is_repository(&self.folder) {
            let mut init = self.command(&["init", "--quiet", "--bare", "--template="]);
            git::output_writing(init.env("GIT_DEFAULT_HASH", "sha1"), &self.folder)
                .map_err(|problem| problem.unless_local(Cache::unwritable))?;
        }
        Ok(lock)
    }

    fn lock_and_clean(&self) -> Result<File> {
        let (folder, path) = (&self.folder, self.folder.with_extension("lock"));
        fs::create_dir_all(disk::parent(folder)).at(disk::parent(folder))?;
        let lock = File::create(&path).at(&path)?;
        // Some network file systems have no locks. There git's own must do, so none is removed.
        if lock.lock().is_ok() && folder.exists() {
            match cleanup::is_repository(folder) {
                true => cleanup::remove_leftovers(folder).at(folder)?,
                false => fs::remove_dir_all(folder).at(folder)?,
            }
        }
        fs::create_dir_all(folder).at(folder)?;
        Ok(lock)
    }

    pub fn list_remote(&self, url: &str) -> Result<RemoteRefs<ObjectId>> {
        let RemoteRefs { head, ids } =
            self.git.list_remote(url, &["HEAD", "refs/heads/*", "refs/tags/*"])?;
        let ids = ids.into_iter().map(|(name, id)| Ok((name, id.parse()?)));
        Ok(RemoteRefs { head, ids: ids.collect::<Result<_>>()? })
    }

    /// Makes sure that each `wanted` object is here with all of its history, and asks `url` only
    /// for those that are not. Each comes with the ref that led to it, if one did.
    pub fn fetch(&self, url: &str, wanted: &BTreeMap<ObjectId, Option<String>>) -> Result<()> {
        let lock = self.lock()?;
        let fetched = self.fetch_missing(url, wanted);
        // A pack that has filled the disk or passed the limit is not left until the next run.
        if fetched.is_err() && lock.lock().is_ok() {
            let _ = cleanup::remove_leftovers(&self.folder);
        }
        fetched
    }

    fn fetch_missing(&self, url: &str, wanted: &BTreeMap<ObjectId, Option<String>>) -> Result<()> {
        let mut missing = self.missing(wanted.keys().copied().collect())?;
        let by_name = |id: &ObjectId| Some(format!("+{}:refs/fetched/{id}", wanted[id].as_ref()?));
        // Servers may refuse an id that no ref is at, and a ref may have moved on since.
        let by_id = |id: &ObjectId| Some(id.to_string());
        for refspec in [&by_name as &dyn Fn(&ObjectId) -> Option<String>, &by_id] {
            let refspecs: Vec<String> = missing.iter().filter_map(refspec).collect();
            if !refspecs.is_empty() {
                match self.fetch_refspecs(url, &refspecs) {
                    Err(problem) if problem.is_local() || problem.code == Code::TooLarge => {
                        return Err(problem);
                    }
                    // What else fails here is tried again below, where the failure is reported.
                    _ => {}
                }
                missing = self.missing(missing)?;
            }
        }
        if !missing.is_empty() {
            self.fetch_everything(url)?;
        }
        match self.missing(missing)?.first() {
            Some(id) => Err(no_such_commit(&id.to_string())),
            None => Ok(()),
        }
    }

    /// The commit whose id starts with `digits`. No server expands a short id, so this may take
    /// all of the repository's branches and tags.
    pub fn expand(&self, url: &str, digits: &str) -> Result<ObjectId> {
        let _lock = self.lock()?;
        let commit = format!("{digits}^{{commit}}");
        let find = || self.run(&["rev-parse", "--verify", "--quiet", &commit]).ok_unless_local();
        if find()?.is_none() {
            self.fetch_everything(url)?;
        }
        find()?.ok_or_else(|| no_such_commit(digits))?.parse()
    }

    fn fetch_everything(&self, url: &str) -> Result<()> {
        self.fetch_refspecs(
            url,
            &["+refs/heads/*:refs/heads/*".into(), "+refs/tags/*:refs/tags/*".into()],
        )
    }

    fn fetch_refspecs(&self, url: &str, refspecs: &[String]) -> Result<()> {
        let options = ["--prune", "--no-tags", "--recurse-submodules=no", "--", git::operand(url)?];
        for some in refspecs.chunks(REFS_PER_FETCH) {
            let arguments = options.into_iter().chain(some.iter().map(String::as_str));
            self.git.fetch(self.command(&[]), &self.folder, arguments)?;
        }
        // `cache --trim` goes by this.
        self.write(&["config", "remote.origin.url", &without_passwords(url)])
    }

    /// Those of `ids` that are not here with all of their history. The others are marked complete.
    fn missing(&self, mut ids: BTreeSet<ObjectId>) -> Result<BTreeSet<ObjectId>> {
        let marker = |id: &ObjectId| format!("{COMPLETE}{id}");
        ids.retain(|id| !self.folder.join(marker(id)).exists());
        let mut missing: BTreeSet<ObjectId> = BTreeSet::new();
        for id in ids {
            let name = id.to_string();
            let walked = self.run(&["rev-list", "--quiet", "--objects", &name, "--not", "--all"]);
            if walked.ok_unless_local()?.is_some() {
                self.write(&["update-ref", &marker(&id), &name])?;
            } else {
                missing.insert(id);
            }
        }
        Ok(missing)
    }

    pub fn objects(&self) -> Result<Objects> {
        let mut command = self.command(&["cat-file", "--batch"]);
        let mut child = git::spawn(command.stdin(Stdio::piped()).stdout(Stdio::piped()))?;
        let pipes = child.stdin.take().zip(child.stdout.take());
        let (requests, answers) =
            pipes.ok_or_else(|| Problem::unavailable(Code::Git, "git has no pipes"))?;
        Ok(Objects { child, requests, answers: BufReader::with_capacity(1 << 16, answers) })
    }
}

fn no_such_commit(id: &str) -> Problem {
    Problem::error(Code::Missing, format!("the repository has no commit or tag {id}"))
        .fix("check the ref; a forced push or a moved tag may have removed it")
}

/// Reads objects through one running `git cat-file`.
pub struct Objects {
    child: Child,
    requests: ChildStdin,
    answers: BufReader<ChildStdout>,
}

impl Objects {
    /// Gives `using` an object's type, size and content, which it need not read to the end.
    pub fn with<T>(
        &mut self,
        id: ObjectId,
        using: impl FnOnce(ObjectType, u64, &mut dyn Read) -> Result<T>,
    ) -> Result<T> {
        let unreadable = || {
            Problem::machine_fault(format_args!(
                "git cannot read the object {id} from the cached clone"
            ))
            .fix("remove the folder git/ from the download cache, and run the command again")
        };
        self.requests.write_all(format!("{id}\n").as_bytes()).map_err(|_| unreadable())?;
        let mut line = String::new();
        self.answers.read_line(&mut line)?;
        let (r#type, size) = match line.split_whitespace().collect::<Vec<&str>>()[..] {
            [_, r#type, size] => r#type.parse().ok().zip(size.parse::<u64>().ok()),
            _ => None,
        }
        .ok_or_else(unreadable)?;
        let mut content = self.answers.by_ref().take(size);
        let result = using(r#type, size, &mut content);
        io::copy(&mut content, &mut io::sink())?;
        // A line break follows the content.
        self.answers.read_exact(&mut [0])?;
        result
    }

    /// A commit, a tree, a tag or a small file.
    pub fn read(&mut self, id: ObjectId) -> Result<(ObjectType, Vec<u8>)> {
        self.with(id, |r#type, size, content| {
            limits::ENTRY_FILE.check(size).map_err(|problem| problem.about(id))?;
            let mut bytes: Vec<u8> = Vec::with_capacity(size as usize);
            content.read_to_end(&mut bytes)?;
            Ok((r#type, bytes))
        })
    }
}

impl Drop for Objects {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
