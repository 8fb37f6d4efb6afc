//! What Terragrunt's units and stacks would fetch and generate. Nothing is run, so commands,
//! dependencies' outputs and cloud calls are unknown, and so is whatever depends on them.

mod config;
mod export;
mod functions;
mod generated;
mod paths;
mod reader;
mod stack;
#[cfg(test)]
mod tests;
mod unit;

use std::path::{Path, PathBuf};

use super::configuration::FileLine;
use super::hcl::Value;
use crate::error::Problem;

/// `terragrunt.hcl.json` is read too.
pub const UNIT_FILE: &str = "terragrunt.hcl";
pub const STACK_FILE: &str = "terragrunt.stack.hcl";

/// Names the registry of a `tfr:///` source.
pub const DEFAULT_REGISTRY_VARIABLE: &str = "TG_TF_DEFAULT_REGISTRY_HOST";
/// Ends stacks that contain themselves.
pub const MAX_STACK_DEPTH: usize = 16;

/// The `values` that a stack gives a unit.
#[derive(Clone, Debug, Default)]
pub struct Values {
    with_defaults: Option<Value>,
    /// With all that a default decided left unknown.
    certain: Option<Value>,
}

/// Reads a file by its path in a folder.
pub type OwnFiles<'a> = &'a dyn Fn(&str) -> Option<Vec<u8>>;

/// A unit's or a stack's folder.
pub struct Folder<'a> {
    /// For one that a stack would generate, where `terragrunt stack generate` would put it. It
    /// need not exist. The paths in what is read are relative only if this one is.
    pub path: &'a Path,
    /// Stands in for the disk under `path`.
    pub own_files: Option<OwnFiles<'a>>,
    pub values: Values,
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
#[derive(Debug)]
pub struct Component {
    pub is_stack: bool,
    /// A relative path is relative to the stack's folder.
    pub source: String,
    /// Where it would be generated.
    pub path: PathBuf,
    pub values: Values,
    pub place: FileLine,
}

#[derive(Debug, Default)]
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
