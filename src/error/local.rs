//! Tells a fault on this machine from a fault of an origin.
//!
//! An origin that cannot be reached is often only worth a warning. A full disk never is, so every
//! place that lets an error pass goes through [`Problem::unless_local`] or [`OkUnlessLocal`].

use std::fmt::Display;

use super::{Code, Failure, Problem, Result};

const PREFIX: &str = "a fault on this machine";

/// The system's words for each resource that can run out, and what to do about it. Git reports a
/// cause only in these words.
const SHORTAGES: [(&[&str], &str); 6] = [
    (
        &["no space left on device", "quota exceeded", "out of diskspace"],
        "free some disk space and run the command again",
    ),
    (
        &["file too large", "file size limit exceeded"],
        "free some disk space, or raise the limit on a file's size with `ulimit -f`",
    ),
    (
        &["read-only file system"],
        "make it writable; LINKSPAN_CACHE_DIR moves the cache, and TMPDIR the temporary files",
    ),
    (
        &["too many open files", "no file descriptors available"],
        "raise the limit on open files with `ulimit -n`",
    ),
    (
        &["cannot allocate memory", "out of memory"],
        "free some memory, or raise the limit on it, and run the command again",
    ),
    (
        &["cannot fork", "unable to create thread", "thread failed to start"],
        "raise the limits on processes and open files with `ulimit -u` and `ulimit -n`",
    ),
];

/// What to do, if `message` says that this machine has run out of something.
pub fn shortage_advice(message: &str) -> Option<&'static str> {
    let message = message.to_ascii_lowercase();
    let mut named =
        SHORTAGES.iter().filter(|(phrases, _)| phrases.iter().any(|each| message.contains(each)));
    named.next().map(|(_, advice)| *advice)
}

impl Problem {
    /// A fault on this machine. `fix` is used unless the cause is a shortage with its own advice.
    pub fn local(cause: impl Display, fix: &str) -> Self {
        let message = format!("{PREFIX}: {cause}");
        let fix = shortage_advice(&message).unwrap_or(fix);
        Self::error(Code::Io, message).fix(fix)
    }

    /// Whether the cause is on this machine, so that it says nothing about any origin.
    pub fn is_local(&self) -> bool {
        self.code == Code::Io
    }

    /// Whether a local problem could have struck any entry. A wrong path in one entry could not.
    pub fn is_machine_wide(&self) -> bool {
        self.is_local()
            && (self.message.contains(PREFIX) || shortage_advice(&self.message).is_some())
    }

    /// Downgrades or rewords an origin's problem, and leaves a local one as it is.
    pub fn unless_local(self, change: impl FnOnce(Self) -> Self) -> Self {
        if self.is_local() { self } else { change(self) }
    }
}

impl Failure {
    /// Makes a failure to connect local if the cause was a shortage, as of descriptors.
    pub fn local_if_shortage(self) -> Self {
        self.map(|problem| match (problem.code, shortage_advice(&problem.message)) {
            (Code::Unreachable | Code::Network | Code::Tls, Some(advice)) => {
                Problem::local(problem.message, advice)
            }
            _ => problem,
        })
    }
}

/// Lets an origin's failure pass.
pub trait OkUnlessLocal<T> {
    /// Like [`Result::ok`], but a local problem is still an error.
    fn ok_unless_local(self) -> Result<Option<T>>;
}

impl<T, E: Into<Problem>> OkUnlessLocal<T> for Result<T, E> {
    fn ok_unless_local(self) -> Result<Option<T>> {
        match self.map_err(Into::<Problem>::into) {
            Err(problem) if problem.is_local() => Err(problem),
            result => Ok(result.ok()),
        }
    }
}
