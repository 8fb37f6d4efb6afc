//! Runs the user's own `git`, so that their credentials and settings work.

pub mod checkout;
mod cleanup;
pub mod database;
pub(super) mod failure;
pub mod remote;
mod route;
pub mod sparse;

use std::ffi::OsStr;
use std::path::Path;
use std::process::{Child, Command, Output, Stdio};
use std::sync::Arc;
use std::time::Duration;

use failure::{cannot_run, failed, with_disk_checked};

use crate::error::{Code, Problem, Result, limits};
use crate::net::{Guard, Http, without_passwords};
use crate::system::pipes::{PipeEvent, Pipes};
use crate::system::{disk, processes};

/// How much of the end of git's standard error is kept, to find its complaint in.
const COMPLAINT: usize = 1 << 16;

#[derive(Clone)]
pub struct Git {
    /// `NAME=VALUE` settings for every command, such as a forge's credential helper.
    settings: Arc<[String]>,
    /// How long a server may say nothing.
    timeout: Duration,
    /// The client whose guard, if it has one, holds for `resolve` and `checkout` too.
    http: Option<Http>,
    is_anonymous: bool,
}

impl Default for Git {
    fn default() -> Self {
        Self::new(Vec::new())
    }
}

impl Git {
    pub fn new(settings: Vec<String>) -> Self {
        Self {
            settings: settings.into(),
            timeout: Duration::from_secs(60),
            http: None,
            is_anonymous: false,
        }
    }

    /// With the timeout and the guard of `http`.
    pub fn like(self, http: &Http) -> Self {
        Self { timeout: http.settings().timeout, http: Some(http.clone()), ..self }
    }

    pub(super) fn anonymous(self) -> Self {
        Self { is_anonymous: true, ..self }
    }

    pub(super) fn guard(&self) -> Option<(&Http, &Guard)> {
        self.http.as_ref().and_then(|http| Some((http, http.guard()?)))
    }

    /// A `git` that never waits for a person, nor for ever on a dead connection.
    pub fn command(&self) -> Command {
        let mut git = Command::new("git");
        git.stdin(Stdio::null()).env("GIT_TERMINAL_PROMPT", "0");
        // A fault on this machine is recognised by git's words, so they must not be translated.
        git.env("LANGUAGE", "C");
        // Set inside hooks, where they would aim every command at the user's repository.
        for variable in ["GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE"] {
            git.env_remove(variable);
        }
        let stall = format!("http.lowSpeedTime={}", self.timeout.as_secs().max(1));
        git.args(["-c", "http.lowSpeedLimit=1", "-c", &stall]);
        for setting in self.settings.iter() {
            git.arg("-c").arg(setting);
        }
        if self.guard().is_some() {
            route::confine(&mut git);
        }
        if self.is_anonymous {
            route::sign_out(&mut git);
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

    fn ls_remote(&self, arguments: &[&str]) -> Result<String> {
        let listing = self.watch(self.command().arg("ls-remote").args(arguments), &|| Ok(()))?;
        Ok(String::from_utf8_lossy(&listing).into_owned())
    }

    /// Runs `git fetch` with these `arguments`, and ends it if it brings more than the limit. `git`
    /// is a command that already names the repository at `git_dir`.
    fn fetch<A: AsRef<OsStr>>(
        &self,
        mut git: Command,
        git_dir: &Path,
        arguments: impl IntoIterator<Item = A>,
    ) -> Result<()> {
        // Only packs are measured, so nothing may be unpacked. Progress shows that git is alive.
        let fetch = git.args(["-c", "fetch.unpackLimit=1", "fetch", "--progress"]).args(arguments);
        let packs = git_dir.join("objects/pack");
        let before = disk::size_of(&packs);
        let within_limit = || limits::GIT_FETCH.check(disk::size_of(&packs).saturating_sub(before));
        let fetched = self.watch(fetch, &within_limit);
        fetched.map(drop).map_err(|problem| with_disk_checked(problem, git_dir))
    }

    /// Like [`bytes`], for a command that talks to a server. Git has a timeout for HTTP alone, so
    /// this ends it when it falls silent, or when `check` fails.
    pub fn watch(&self, git: &mut Command, check: &dyn Fn() -> Result<()>) -> Result<Vec<u8>> {
        // With this, each packet from the server is a sign of life on standard error.
        git.env("GIT_TRACE_PACKET", "2").stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = spawn(git)?;
        let mut pipes = Pipes::of(&mut child);
        let (mut output, mut complaint): (Vec<u8>, Vec<u8>) = Default::default();
        let ended: Result<()> = loop {
            match pipes.read(self.timeout) {
                Ok(PipeEvent::Output(chunk)) => output.extend(chunk),
                Ok(PipeEvent::Error(chunk)) => {
                    complaint.drain(..complaint.len().saturating_sub(COMPLAINT));
                    complaint.extend(chunk);
                }
                Ok(PipeEvent::End) => break Ok(()),
                // An SSH connection that is kept for later holds the pipes after git has gone.
                Ok(PipeEvent::Silence) if matches!(child.try_wait(), Ok(Some(_))) => {
                    break Ok(());
                }
                Ok(PipeEvent::Silence) => {
                    let timeout = humantime::format_duration(self.timeout);
                    let message = format!("git: nothing moved for {timeout}");
                    break Err(Problem::unavailable(Code::Unreachable, message)
                        .fix("check the server and the network, or raise --timeout"));
                }
                Err(cause) => break Err(cause.into()),
            }
            if let Err(problem) = check().and(limits::GIT_LISTING.check(output.len() as u64)) {
                break Err(problem);
            }
        };
        if ended.is_err() {
            processes::kill_tree(&child);
        }
        let status = child.wait()?;
        ended?;
        if status.success() { Ok(output) } else { Err(failed(status, &complaint)) }
    }
}

/// Starts `git`. Every git process is started here.
pub fn spawn(git: &mut Command) -> Result<Child> {
    processes::unless_ending(|| git.spawn()).map_err(cannot_run)
}

fn run(git: &mut Command) -> Result<Output> {
    Ok(spawn(git.stdout(Stdio::piped()).stderr(Stdio::piped()))?.wait_with_output()?)
}

/// The standard output of `git`, or its complaint.
pub fn output(git: &mut Command) -> Result<String> {
    Ok(String::from_utf8_lossy(&bytes(git)?).into_owned())
}

/// Like [`output`], for a git that writes to `folder`, which must be one of Linkspan's own.
pub fn output_writing(git: &mut Command, folder: &Path) -> Result<String> {
    output(git).map_err(|problem| with_disk_checked(problem, folder))
}

/// Like [`output`], for what may not be text.
pub fn bytes(git: &mut Command) -> Result<Vec<u8>> {
    let output = run(git)?;
    if output.status.success() {
        Ok(output.stdout)
    } else {
        Err(failed(output.status, &output.stderr))
    }
}

/// Runs a `git push`. Git's own complaint says only that it failed, so the server's is added.
pub fn push(git: &mut Command) -> Result<()> {
    let output = run(git)?;
    if output.status.success() {
        return Ok(());
    }
    let complaint = String::from_utf8_lossy(&output.stderr);
    let said = complaint.split(['\n', '\r']).filter_map(|line| {
        line.strip_prefix("remote:").or_else(|| line.strip_prefix(" ! [remote rejected]"))
    });
    let said: Vec<&str> = said.map(str::trim).filter(|line| !line.is_empty()).collect();
    let mut problem = failed(output.status, &output.stderr)
        .unless_local(|problem| problem.fix("check that the token may push this branch"));
    if !said.is_empty() {
        let reason = without_passwords(&said.join("; ")).replace(char::is_control, " ");
        problem.message = format!("{}; the server says: {reason}", problem.message);
    }
    Err(problem)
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
