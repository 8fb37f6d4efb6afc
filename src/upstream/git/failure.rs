//! Turns a failure of git into a problem, and finds out whether this machine caused it.

use std::io::{self, Write};
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::ExitStatus;

use rustix::process::{Resource, Signal, getrlimit};

use crate::error::{AtPath, Class, Code, Problem, Shortage};
use crate::net::without_passwords;

const CHECK_FILES: &str = "check the owner, the permissions and the free space of the folder that \
                           git writes to; LINKSPAN_CACHE_DIR moves the cache";
const REMOVE_LOCK: &str = "if no other git is running there, remove the lock file";

/// The system's words for each shortage. Git reports a cause only in these words.
const SHORTAGES: [(&[&str], Shortage); 6] = [
    (&["no space left on device", "quota exceeded", "out of diskspace"], Shortage::DiskSpace),
    (&["file too large"], Shortage::FileSize),
    (&["read-only file system"], Shortage::WritableDisk),
    (&["too many open files", "no file descriptors available"], Shortage::Descriptors),
    (&["cannot allocate memory", "out of memory"], Shortage::Memory),
    (&["cannot fork", "unable to create thread", "thread failed to start"], Shortage::Processes),
];

/// Git's words for the local faults that are not shortages, and what to do about each.
const LOCAL_CAUSES: [(&str, &str); 8] = [
    (".lock': File exists", REMOVE_LOCK),
    ("could not lock config file", REMOVE_LOCK),
    ("failed to write new configuration file", CHECK_FILES),
    ("insufficient permission for adding an object", CHECK_FILES),
    (": Input/output error", "check the disk, and run the command again"),
    (
        "error while loading shared libraries",
        "check git's installation, `ulimit -n` and `ulimit -v`",
    ),
    ("cannot run ssh", "install ssh, and put it on PATH"),
    ("git: 'remote-http", "install git's support for HTTP"),
];

/// The signals with which the system enforces its limits.
const LIMIT_SIGNALS: [(Signal, &str, Shortage); 2] = [
    (Signal::XFSZ, "file size limit exceeded", Shortage::FileSize),
    (Signal::KILL, "it was killed, perhaps because the machine is out of memory", Shortage::Memory),
];

pub fn cannot_run(cause: io::Error) -> Problem {
    let fix = match (Shortage::behind(&cause), cause.kind()) {
        (Some(shortage), _) => shortage.advice(),
        (None, io::ErrorKind::WouldBlock) => Shortage::Processes.advice(),
        (None, _) => "install git, and put it on PATH",
    };
    Problem::machine_fault(format_args!("git cannot be run: {cause}")).fix(fix).caused_by(cause)
}

pub fn failed(status: ExitStatus, stderr: &[u8]) -> Problem {
    let stderr = String::from_utf8_lossy(stderr);
    let lines: Vec<&str> = stderr
        .split(['\n', '\r'])
        .filter(|line| !line.is_empty() && !line.contains(" packet: "))
        .collect();
    let own: Vec<&str> = lines.iter().copied().filter(|line| is_gits_own(line)).collect();
    for (signal, cause, shortage) in LIMIT_SIGNALS {
        // Git says this when one of its own child processes got the signal.
        let report = format!("died of signal {}", signal.as_raw());
        if status.signal() == Some(signal.as_raw()) || own.iter().any(|it| it.ends_with(&report)) {
            return Problem::machine_fault(format_args!("git: {cause}")).fix(shortage.advice());
        }
    }
    if let Some((line, fix)) = own.iter().find_map(|line| Some((line, local_advice(line)?))) {
        return Problem::machine_fault(format_args!("git: {}", without_passwords(line))).fix(fix);
    }
    // `index-pack` explains any failure of its own, unless it was killed. Git does not say so then.
    let first_error = lines.iter().find(|line| line.contains("fatal:") || line.contains("error:"));
    if first_error.is_some_and(|line| line.ends_with("fetch-pack: invalid index-pack output")) {
        return Problem::machine_fault("git was killed while it stored a pack")
            .fix("raise the limit on a file's size with `ulimit -f`, or free some memory");
    }
    let cause = lines.iter().find(|line| is_error(line)).or(lines.last()).unwrap_or(&"it failed");
    Problem::unavailable(Code::Git, format!("git: {}", without_passwords(cause)))
        .fix("check the repository, the tag and your access with `git ls-remote`")
}

/// Git does not give the cause of every write that fails, so this tries a write in its `folder`.
pub fn with_disk_checked(problem: Problem, folder: &Path) -> Problem {
    const PROBE: u64 = 64 << 10;
    // A write past this limit would fail, whatever git's trouble was.
    let size = getrlimit(Resource::Fsize).current.unwrap_or(PROBE).min(PROBE);
    let probe =
        tempfile::tempfile_in(folder).and_then(|mut file| file.write_all(&vec![0; size as usize]));
    match probe.at(folder) {
        Ok(()) => problem,
        Err(cause) => unwritable("git cannot write to", cause, CHECK_FILES),
    }
}

/// A failed write to one of our own folders, which is this machine's fault whatever its cause.
pub fn unwritable(what: &str, cause: Problem, fix: &str) -> Problem {
    let Problem { message, source, class, fix: advice, .. } = cause.unplaced();
    let fix = advice.filter(|_| class == Class::Machine).unwrap_or_else(|| fix.into());
    Problem { source, ..Problem::machine_fault(format_args!("{what} {message}")).fix(fix) }
}

fn is_error(line: &str) -> bool {
    line.starts_with("fatal:") || line.starts_with("error:")
}

/// False for what git passes on from the server, whose disk can be full too, and for remarks.
fn is_gits_own(line: &str) -> bool {
    let others = ["remote:", "fatal: remote error:", " ! [remote", "warning:", "hint:"];
    !others.iter().any(|start| line.starts_with(start))
}

fn local_advice(line: &str) -> Option<&'static str> {
    // SSH servers refuse a login in the same words, but they name no file.
    let is_denied = is_error(line)
        && line.contains(['/', '\''])
        && [": Permission denied", ": Operation not permitted"].iter().any(|it| line.ends_with(it));
    let named = LOCAL_CAUSES.iter().find(|(phrase, _)| line.contains(phrase));
    let lower = line.to_ascii_lowercase();
    let shortage = SHORTAGES.iter().find(|(words, _)| words.iter().any(|it| lower.contains(it)));
    let advice = shortage.map(|(_, shortage)| shortage.advice());
    advice.or(is_denied.then_some(CHECK_FILES)).or(named.map(|(_, fix)| *fix))
}
