//! Describes what went wrong, where, and what to do about it.

use std::cmp::Ordering;
use std::error::Error;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Serialize, Serializer};

use super::redact::redact;
use super::terminal::{indented, one_line};
use super::{Class, Code};

pub type Result<T, E = Problem> = std::result::Result<T, E>;

/// A message may go on in a list, whose lines start with this.
const LIST_INDENT: &str = "    ";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Error,
    Warning,
}

/// One error or warning. Reports group problems by `code` and CI scripts match on it, while the
/// program itself reacts to `class`. Two problems are equal if a report shows them alike.
#[derive(Clone, Debug, Serialize)]
pub struct Problem {
    pub severity: Severity,
    pub code: Code,
    pub file: Option<Box<Path>>,
    pub line: Option<u32>,
    #[serde(serialize_with = "redacted")]
    pub message: String,
    pub fix: Option<Box<str>>,
    #[serde(skip)]
    pub class: Class,
    /// The lower-level error. The message already says all of it that the user needs.
    #[serde(skip)]
    pub source: Option<Arc<dyn Error + Send + Sync>>,
}

impl Problem {
    pub fn error(code: Code, message: impl Into<String>) -> Self {
        Self {
            severity: Severity::Error,
            code,
            file: None,
            line: None,
            message: message.into(),
            fix: None,
            class: Class::Invalid,
            source: None,
        }
    }

    pub fn warning(code: Code, message: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(code, message) }
    }

    /// Sets the next step for the user.
    pub fn fix(self, fix: impl Into<String>) -> Self {
        Self { fix: Some(fix.into().into()), ..self }
    }

    pub fn with_code(self, code: Code) -> Self {
        Self { code, ..self }
    }

    pub fn caused_by(self, source: impl Error + Send + Sync + 'static) -> Self {
        Self { source: Some(Arc::new(source)), ..self }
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

    fn as_reported(&self) -> impl Ord {
        (self.severity, self.code, &self.file, self.line, &self.message, &self.fix)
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

impl Error for Problem {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        Some(self.source.as_deref()?)
    }
}

impl Ord for Problem {
    fn cmp(&self, other: &Self) -> Ordering {
        self.as_reported().cmp(&other.as_reported())
    }
}

impl PartialOrd for Problem {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Problem {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Problem {}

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
