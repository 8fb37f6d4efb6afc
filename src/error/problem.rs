//! What went wrong, where, and what to do about it.

use std::fmt;
use std::io;
use std::path::{Path, PathBuf};

use serde::{Serialize, Serializer};

use super::Code;
use super::redact::redact;
use super::terminal::{indented, one_line};

pub type Result<T, E = Problem> = std::result::Result<T, E>;

/// A message may go on in a list, whose lines start with this.
const LIST_INDENT: &str = "    ";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Error,
    Warning,
}

/// One error or warning. `code` names its kind: reports group by it and CI scripts match on it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Problem {
    pub severity: Severity,
    pub code: Code,
    pub file: Option<Box<Path>>,
    pub line: Option<u32>,
    #[serde(serialize_with = "redacted")]
    pub message: String,
    pub fix: Option<Box<str>>,
}

impl Problem {
    pub fn error(code: Code, message: impl Into<String>) -> Self {
        let message = message.into();
        Self { severity: Severity::Error, code, file: None, line: None, message, fix: None }
    }

    pub fn warning(code: Code, message: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(code, message) }
    }

    /// Sets the next step for the user.
    pub fn fix(self, fix: impl Into<String>) -> Self {
        Self { fix: Some(fix.into().into()), ..self }
    }

    /// Names the file, unless a more exact one is already named.
    pub fn in_file(mut self, file: impl Into<PathBuf>) -> Self {
        self.file.get_or_insert_with(|| file.into().into());
        self
    }

    pub fn on_line(self, line: usize) -> Self {
        Self { line: u32::try_from(line).ok().filter(|line| *line > 0), ..self }
    }

    /// Puts the thing being worked on, such as a version, before the cause.
    pub fn about(self, subject: impl fmt::Display) -> Self {
        Self { message: format!("{subject}: {}", self.message), ..self }
    }

    /// Moves the file and line into the message, so that the problem can be placed elsewhere.
    pub fn unplaced(self) -> Self {
        Self { message: self.placed_message(), file: None, line: None, ..self }
    }

    pub fn into_warning(self) -> Self {
        Self { severity: Severity::Warning, ..self }
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    /// The place and the cause on one line, without the fix.
    pub fn headline(&self) -> String {
        indented(&self.placed_message(), LIST_INDENT)
    }

    fn placed_message(&self) -> String {
        let file = self.file.as_ref().map(|file| one_line(&file.to_string_lossy()));
        match (file, self.line) {
            (Some(file), Some(line)) => format!("{file}:{line}: {}", self.message),
            (Some(file), None) => format!("{file}: {}", self.message),
            (None, _) => self.message.clone(),
        }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.headline())?;
        self.fix.iter().try_for_each(|fix| write!(f, "\n  fix: {}", one_line(fix)))
    }
}

fn redacted<S: Serializer>(message: &str, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&redact(message))
}

impl std::error::Error for Problem {}

impl From<io::Error> for Problem {
    fn from(error: io::Error) -> Self {
        // Readers and writers can only fail with `io::Error`, so ours wrap a problem in one.
        let error = match error.downcast::<Problem>() {
            Ok(problem) => return problem,
            Err(error) => error,
        };
        let problem = Problem::error(Code::Io, error.to_string());
        match error.kind() {
            io::ErrorKind::NotFound => problem.fix("check the path, letter case included"),
            io::ErrorKind::PermissionDenied => problem.fix("check the owner and permissions"),
            io::ErrorKind::StorageFull
            | io::ErrorKind::QuotaExceeded
            | io::ErrorKind::FileTooLarge => {
                problem.fix("free some disk space and run the command again")
            }
            _ => match super::shortage_advice(&problem.message) {
                Some(fix) => problem.fix(fix),
                None => problem,
            },
        }
    }
}

/// Collects an error and goes on.
pub trait OrNote<T> {
    /// The value, or `None` after adding the error to `problems`.
    fn or_note(self, problems: &mut Vec<Problem>) -> Option<T>;
}

impl<T> OrNote<T> for Result<T> {
    fn or_note(self, problems: &mut Vec<Problem>) -> Option<T> {
        match self {
            Ok(value) => Some(value),
            Err(problem) => {
                problems.push(problem);
                None
            }
        }
    }
}

/// Attaches a path to an error.
pub trait AtPath<T> {
    fn at(self, path: impl AsRef<Path>) -> Result<T>;
}

impl<T, E: Into<Problem>> AtPath<T> for Result<T, E> {
    fn at(self, path: impl AsRef<Path>) -> Result<T> {
        self.map_err(|error| error.into().in_file(path.as_ref()))
    }
}
