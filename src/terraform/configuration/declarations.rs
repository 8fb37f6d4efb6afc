//! The things that a configuration declares.

use crate::error::Problem;
use crate::model::Client;

/// Lists are in the order of the files' names, then as written.
#[derive(Clone, Debug, Default)]
pub struct Configuration {
    /// Every `required_version` constraint; all must hold.
    pub required_version: Vec<String>,
    /// Those in `required_providers` and those that blocks imply, sorted by local name. The
    /// provider that is built into the clients is left out.
    pub providers: Vec<Provider>,
    pub calls: Vec<ModuleCall>,
    pub variables: Vec<Variable>,
    pub outputs: Vec<Output>,
    pub resources: Vec<Resource>,
    /// Whether there is a `backend` or `cloud` block, which only a root has.
    pub has_backend: bool,
    /// One for each file that does not parse, and for each block that cannot be followed.
    pub problems: Vec<Problem>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FileLine {
    pub file: String,
    pub line: usize,
}

impl FileLine {
    /// Points `problem` here. The file that it was about, if any, moves into the message.
    pub fn blame(&self, problem: Problem) -> Problem {
        problem.unplaced().in_file(&self.file).on_line(self.line)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Provider {
    /// What the module calls it.
    pub name: String,
    /// As written, or `hashicorp/<name>` where none is.
    pub source: String,
    /// Version constraints; all must hold.
    pub constraints: Vec<String>,
    /// Set if the other client does not install it.
    pub only_for: Option<Client>,
    pub place: FileLine,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ModuleCall {
    pub name: String,
    pub source: String,
    pub version: Option<String>,
    pub certainty: Certainty,
    /// Of the `source`.
    pub place: FileLine,
}

/// How well a call's source and version are known, since they may be expressions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Certainty {
    Exact,
    /// Right unless a variable is given another value than its default or its `.tfvars` file's.
    FromDefaults,
    /// One of them is the expression as written.
    Unknown,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Variable {
    pub name: String,
    /// As written.
    pub r#type: Option<String>,
    /// As written.
    pub default: Option<String>,
    pub description: Option<String>,
    pub required: bool,
    pub sensitive: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Output {
    pub name: String,
    pub description: Option<String>,
    pub sensitive: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Resource {
    pub mode: Mode,
    pub r#type: String,
    pub name: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mode {
    Managed,
    Data,
    Ephemeral,
}
