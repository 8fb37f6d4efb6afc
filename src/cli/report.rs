//! The one way out for text. Results go to standard output; problems and notes go to standard
//! error. All of it may quote input, so none of it can show the secret in a URL, or command a
//! terminal or a CI runner.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use clap::builder::StyledStr;
use clap::error::ContextValue;
use serde::de::IgnoredAny;

use crate::error::redact::{redact, redact_address, redact_json};
use crate::error::{Problem, Result, indented, one_line, printable};
use crate::model::text;

/// How many warnings of one kind are shown before the rest are only counted.
const SHOWN_PER_KIND: usize = 3;

pub type Outcome<T = ()> = Result<T, Stop>;

/// Why a command ends early.
pub enum Stop {
    /// Exit 1, after these are printed. There are none if the command has said all there is.
    Failed(Vec<Problem>),
    /// Exit 2.
    Usage(Problem),
    /// The exit code of a command that ran in our place.
    Exit(u8),
    /// Whoever was reading the output has had enough.
    PipeClosed,
}

impl From<Vec<Problem>> for Stop {
    fn from(problems: Vec<Problem>) -> Self {
        Self::Failed(problems)
    }
}

impl From<Problem> for Stop {
    fn from(problem: Problem) -> Self {
        Self::Failed(vec![problem])
    }
}

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Self {
        Problem::from(error).into()
    }
}

/// Writes a part of the command's result, which may be a JSON document or have several lines.
pub fn print(result: impl Display) -> Outcome {
    let text = result.to_string();
    let is_json = text.starts_with(['{', '[']) && serde_json::from_str::<IgnoredAny>(&text).is_ok();
    print_with_secrets(&if is_json { redact_json(&text) } else { redact(&text) })
}

/// Writes exactly one line of the command's result, whatever the values in it hold.
pub fn print_line(line: impl Display) -> Outcome {
    print_with_secrets(&one_line(&line.to_string()))
}

/// Writes a document that is known by its digest, and so must keep all of its content.
pub fn print_with_secrets(document: &str) -> Outcome {
    match writeln!(io::stdout().lock(), "{}", printable(document)) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Err(Stop::PipeClosed),
        written => Ok(written?),
    }
}

/// Writes a line to standard error. Only indented lines can follow it.
pub fn note(line: impl Display) {
    let _ = writeln!(io::stderr().lock(), "{}", indented(&line.to_string(), "  "));
}

/// Prints every error, after the warnings grouped by kind.
pub fn problems(problems: &[Problem]) {
    let (errors, mut warnings): (Vec<&Problem>, Vec<&Problem>) =
        problems.iter().partition(|each| each.is_error());
    warnings.sort_by_key(|warning| warning.code);
    for kind in warnings.chunk_by(|a, b| a.code == b.code) {
        if kind.len() <= SHOWN_PER_KIND {
            kind.iter().for_each(|warning| note(labelled(warning)));
            continue;
        }
        let files: BTreeSet<_> = kind.iter().map(|warning| &warning.file).collect();
        let (count, files) = (kind.len(), text::count(files.len(), "file"));
        note(format_args!(
            "warning[{}]: {count} in {files} (`linkspan check` lists them all), such as",
            kind[0].code
        ));
        note(format_args!("  {}", kind[0]));
    }
    errors.iter().for_each(|error| note(labelled(error)));
}

pub fn labelled(problem: &Problem) -> String {
    format!("{}[{}]: {problem}", if problem.is_error() { "error" } else { "warning" }, problem.code)
}

/// Such as `12.50 MiB`.
pub fn size(bytes: u64) -> impl Display {
    indicatif::HumanBytes(bytes)
}

/// Prints a usage error or the help. The one quotes arguments, and the other the environment.
pub fn usage(error: &clap::Error) -> ExitCode {
    let mut safe = error.to_string();
    let mut is_plain = true;
    for (_, value) in error.context() {
        let ContextValue::String(value) = value else { continue };
        let shown = one_line(&redact_address(value));
        is_plain &= shown == *value;
        // The error's text has the value without its escape sequences.
        let quoted = StyledStr::from(value).to_string();
        if !quoted.is_empty() {
            safe = safe.replace(&quoted, &shown);
        }
    }
    let safe = printable(&redact(&safe));
    let _ = match (is_plain && safe == error.to_string(), error.use_stderr()) {
        // Only clap's own printing has colours.
        (true, _) => error.print(),
        (false, true) => io::stderr().write_all(safe.as_bytes()),
        (false, false) => io::stdout().write_all(safe.as_bytes()),
    };
    ExitCode::from(if error.use_stderr() { 2 } else { 0 })
}

pub fn finish(outcome: Outcome) -> ExitCode {
    match outcome {
        Ok(()) | Err(Stop::PipeClosed) => ExitCode::SUCCESS,
        Err(Stop::Exit(code)) => ExitCode::from(code),
        Err(Stop::Usage(problem)) => {
            note(labelled(&problem));
            ExitCode::from(2)
        }
        Err(Stop::Failed(found)) => {
            problems(&found);
            ExitCode::FAILURE
        }
    }
}
