//! A problem with a store or a server, classed so that callers can react to it.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use oci_client::errors::OciErrorCode;

use super::{Code, Problem};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// The thing asked for is not there.
    Missing,
    /// Trying again may work, no sooner than the server asked.
    Transient(Option<Duration>),
    /// The server said no, with this HTTP status.
    Refused(u16),
    /// The server answered a TLS handshake in plain HTTP.
    NotTls,
    /// The bytes are not what their digest or format promises.
    Corrupt,
    Other,
}

#[derive(Clone, Debug)]
pub struct Failure {
    pub fault: Fault,
    pub problem: Box<Problem>,
    /// What the server said, if this is an answer with an error status.
    pub body: Option<Arc<ErrorBody>>,
}

/// A server's own account of an error.
#[derive(Debug, Default)]
pub struct ErrorBody {
    /// The OCI error codes, such as `MANIFEST_INVALID`.
    pub codes: Vec<OciErrorCode>,
    /// The messages and their details, on one line.
    pub text: String,
    /// The fields of those details that are objects, as Zot's are.
    pub details: BTreeMap<String, String>,
    /// The HTTP status that this came with.
    pub status: u16,
}

impl Failure {
    pub fn new(fault: Fault, problem: Problem) -> Self {
        Self { fault, problem: Box::new(problem), body: None }
    }

    pub fn missing(message: impl Into<String>) -> Self {
        Self::new(Fault::Missing, Problem::error(Code::Missing, message))
    }

    pub fn transient(message: impl Into<String>) -> Self {
        let fix = "check the address, the network and the proxy settings, then try again";
        Self::new(Fault::Transient(None), Problem::error(Code::Unreachable, message).fix(fix))
    }

    pub fn corrupt(message: impl Into<String>) -> Self {
        let fix = "make this copy again from its source";
        Self::new(Fault::Corrupt, Problem::error(Code::Corrupt, message).fix(fix))
    }

    pub fn is_transient(&self) -> bool {
        matches!(self.fault, Fault::Transient(_))
    }

    /// Changes the wording and keeps the class.
    pub fn map(self, change: impl FnOnce(Problem) -> Problem) -> Self {
        Self { problem: Box::new(change(*self.problem)), ..self }
    }

    /// Whether the server's own text has one of these lower-case phrases. Servers tell many causes
    /// apart in no other way.
    pub fn server_says(&self, phrases: &[&str]) -> bool {
        let text = self.body.as_ref().map(|body| body.text.to_lowercase().replace('_', " "));
        text.is_some_and(|text| phrases.iter().any(|phrase| text.contains(phrase)))
    }

    /// A field of the error's `detail`, where that is an object.
    pub fn detail(&self, field: &str) -> Option<&str> {
        self.body.as_ref()?.details.get(field).map(String::as_str)
    }

    /// The HTTP status, if a server answered with an error.
    pub fn status(&self) -> Option<u16> {
        self.body.as_ref().map(|body| body.status)
    }

    pub fn has_oci_code(&self, code: &OciErrorCode) -> bool {
        self.body.as_ref().is_some_and(|body| body.codes.contains(code))
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.problem.fmt(f)
    }
}

impl std::error::Error for Failure {}

impl From<Problem> for Failure {
    fn from(problem: Problem) -> Self {
        Self::new(Fault::Other, problem)
    }
}

impl From<Failure> for Problem {
    fn from(failure: Failure) -> Self {
        *failure.problem
    }
}

/// Turns "not there" into `None`.
pub fn found<T>(result: Result<T, Failure>) -> Result<Option<T>, Failure> {
    match result {
        Err(Failure { fault: Fault::Missing, .. }) => Ok(None),
        result => result.map(Some),
    }
}
