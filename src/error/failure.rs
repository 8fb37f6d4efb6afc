//! A problem with a store or a server, classed so that callers can react to it.

use std::fmt;
use std::time::Duration;

use super::Problem;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// The thing asked for is not there.
    Missing,
    /// Trying again may work, no sooner than the server asked.
    Transient(Option<Duration>),
    /// The server said no, with this HTTP status.
    Refused(u16),
    /// The bytes are not what their digest or format promises.
    Corrupt,
    Other,
}

#[derive(Clone, Debug)]
pub struct Failure {
    pub fault: Fault,
    pub problem: Box<Problem>,
}

impl Failure {
    pub fn new(fault: Fault, problem: Problem) -> Self {
        Self { fault, problem: Box::new(problem) }
    }

    pub fn missing(message: impl Into<String>) -> Self {
        Self::new(Fault::Missing, Problem::error("missing", message))
    }

    pub fn transient(message: impl Into<String>) -> Self {
        let fix = "check the address, the network and the proxy settings, then try again";
        Self::new(Fault::Transient(None), Problem::error("unreachable", message).fix(fix))
    }

    pub fn corrupt(message: impl Into<String>) -> Self {
        let fix = "make this copy again from its source";
        Self::new(Fault::Corrupt, Problem::error("corrupt", message).fix(fix))
    }

    pub fn is_transient(&self) -> bool {
        matches!(self.fault, Fault::Transient(_))
    }

    /// Changes the wording and keeps the class.
    pub fn map(self, change: impl FnOnce(Problem) -> Problem) -> Self {
        Self::new(self.fault, change(*self.problem))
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
