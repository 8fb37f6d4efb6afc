//! What Terragrunt's units and stacks would fetch and generate. Nothing is run, so commands,
//! dependencies' outputs and cloud calls are unknown, and so is whatever depends on them.

mod config;
mod expansion;
mod export;
mod functions;
mod generated;
mod paths;
mod reader;
mod source;
mod stack;
#[cfg(test)]
mod tests;
mod unit;

use std::path::{Path, PathBuf};

pub use self::expansion::Expansion;
pub use self::source::{local_source, registry_source};
use super::boundary::Boundary;
use super::configuration::FileLine;
use super::hcl::{Budget, Value};
use crate::error::{Problem, Result};

/// `terragrunt.hcl.json` is read too.
pub const UNIT_FILE: &str = "terragrunt.hcl";
pub const STACK_FILE: &str = "terragrunt.stack.hcl";

/// Names the registry of a `tfr:///` source.
pub const DEFAULT_REGISTRY_VARIABLE: &str = "TG_TF_DEFAULT_REGISTRY_HOST";

/// The `values` that a stack gives a unit.
#[derive(Clone, Debug, Default)]
pub struct Values {
    with_defaults: Option<Value>,
    /// With all that a default decided left unknown.
    certain: Option<Value>,
}

/// Where the files of a unit or a stack are. Terragrunt copies those of a stack's components.
#[derive(Clone, Copy)]
pub enum OwnFiles<'a> {
    InPlace,
    CopiedFrom(&'a Path),
    /// They are not on disk, and this reads one by its path in the folder.
    Fetched(&'a dyn Fn(&str) -> Result<Option<Vec<u8>>>),
}

/// A unit's or a stack's folder.
pub struct Folder<'a> {
    /// For one that a stack would generate, where `terragrunt stack generate` would put it. It
    /// need not exist. The paths in what is read are relative only if this one is.
    pub path: &'a Path,
    pub own_files: OwnFiles<'a>,
    pub values: Values,
    pub boundary: &'a Boundary,
    /// That of the outermost stack, of which each reading is a part.
    budget: Budget,
}

impl<'a> Folder<'a> {
    pub fn on_disk(path: &'a Path, boundary: &'a Boundary) -> Self {
        let (values, budget) = Default::default();
        Self { path, own_files: OwnFiles::InPlace, values, boundary, budget }
    }
}

#[derive(Debug, Default)]
pub struct Unit {
    /// `terraform.source`, and where it is written. A relative path is relative to the unit.
    pub source: Option<(String, FileLine)>,
    /// The configuration files that `generate` blocks write: the name, content that parses, and
    /// the block's place.
    pub generated: Vec<(String, Vec<u8>, FileLine)>,
    /// Every other file that it includes or reads as configuration.
    pub includes: Vec<PathBuf>,
    /// `terraform_binary`, if it is set and known.
    pub binary: Option<String>,
    pub problems: Vec<Problem>,
}

/// A `unit` or `stack` block.
#[derive(Clone)]
pub struct Component {
    is_stack: bool,
    pub source: String,
    /// The folder that a relative `source` starts from.
    pub written_in: PathBuf,
    /// Where it would be generated.
    pub path: PathBuf,
    values: Values,
    pub place: FileLine,
    /// How many generated stacks it is inside of.
    depth: usize,
    budget: Budget,
}

impl Component {
    /// The folder that would be generated.
    pub fn folder<'a>(&'a self, own_files: OwnFiles<'a>, boundary: &'a Boundary) -> Folder<'a> {
        let (values, budget) = (self.values.clone(), self.budget.clone());
        Folder { path: &self.path, own_files, values, boundary, budget }
    }
}

#[derive(Default)]
pub struct Stack {
    pub components: Vec<Component>,
    pub problems: Vec<Problem>,
}

/// `get_env` sees this process's environment.
pub fn read_unit(folder: &Folder<'_>) -> Unit {
    unit::read(folder, &environment)
}

pub fn read_stack(folder: &Folder<'_>) -> Stack {
    stack::read(folder, &environment)
}

fn environment(name: &str) -> Option<String> {
    std::env::var(name).ok()
}
