//! Says what kind of thing went wrong, so that a caller can decide what to do about it.
//!
//! A problem gets its class where it is made, and keeps it however it is reworded. Codes and
//! messages are for people and their scripts, so no caller works a class out from them.

use std::fmt::Display;
use std::time::Duration;

use super::{Code, Problem, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// The input or the answer was understood, and is not acceptable.
    Invalid,
    /// The bytes are not what their digest or format promises.
    Corrupt,
    /// A store or a server does not have what was asked for.
    Missing,
    /// The server refused the request, with this HTTP status.
    Refused(u16),
    /// Trying again soon may work, but no sooner than the server has asked.
    Transient(Option<Duration>),
    /// A server gave no usable answer, and trying again at once would not help.
    Unavailable,
    /// The server answered a TLS handshake in plain HTTP.
    NotTls,
    /// One file or folder on this machine cannot be read or written.
    File,
    /// This machine is at fault, as with a full disk, so any other work could fail as well.
    Machine,
}

impl Problem {
    pub fn corrupt(message: impl Into<String>) -> Self {
        let problem = Self::error(Code::Corrupt, message).with_class(Class::Corrupt);
        // A push takes a registry's word that it has a blob, so a bad one must be removed first.
        problem.fix("make this copy again from its source; for a registry, remove it from the registry's storage, then run `push --repair`")
    }

    pub fn missing(message: impl Into<String>) -> Self {
        Self::error(Code::Missing, message).with_class(Class::Missing)
    }

    pub fn transient(message: impl Into<String>) -> Self {
        let problem = Self::error(Code::Unreachable, message).with_class(Class::Transient(None));
        problem.fix("check the address, the network and the proxy settings, then try again")
    }

    pub fn unavailable(code: Code, message: impl Into<String>) -> Self {
        Self::error(code, message).with_class(Class::Unavailable)
    }

    pub fn file_error(message: impl Into<String>) -> Self {
        Self::error(Code::Io, message).with_class(Class::File)
    }

    pub fn machine_fault(cause: impl Display) -> Self {
        Self::error(Code::Io, format!("a fault on this machine: {cause}"))
            .with_class(Class::Machine)
    }

    pub fn with_class(self, class: Class) -> Self {
        Self { class, ..self }
    }

    pub fn is_transient(&self) -> bool {
        matches!(self.class, Class::Transient(_))
    }

    /// Whether the cause is on this machine, so that it says nothing about any origin.
    pub fn is_local(&self) -> bool {
        matches!(self.class, Class::File | Class::Machine)
    }

    /// Whether content was obtained and found to be wrong. Other problems may pass by themselves.
    pub fn is_about_content(&self) -> bool {
        matches!(self.class, Class::Invalid | Class::Corrupt)
    }

    /// Downgrades or rewords an origin's problem, and leaves a local one as it is. An origin that
    /// cannot be reached is often only worth a warning, but a full disk never is.
    pub fn unless_local(self, change: impl FnOnce(Self) -> Self) -> Self {
        if self.is_local() { self } else { change(self) }
    }
}

/// Lets an origin's failure pass.
pub trait OkUnlessLocal<T> {
    /// Like [`Result::ok`], but a local problem is still an error.
    fn ok_unless_local(self) -> Result<Option<T>>;
}

impl<T> OkUnlessLocal<T> for Result<T> {
    fn ok_unless_local(self) -> Result<Option<T>> {
        match self {
            Err(problem) if problem.is_local() => Err(problem),
            result => Ok(result.ok()),
        }
    }
}

/// Turns "not there" into `None`.
pub fn found<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(Problem { class: Class::Missing, .. }) => Ok(None),
        result => result.map(Some),
    }
}
