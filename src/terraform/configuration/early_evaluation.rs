//! Finds what a client works out during `init`, and which files it could read while it does.
//!
//! Clients evaluate a module's source and version, a provider's `for_each` and the settings of
//! state encryption before any plan, and let those expressions call `file` and its relatives.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::constants::Constants;
use super::folder::{self, Declared};
use super::{Budget, Certainty, FileLine, Purpose};
use crate::error::Problem;
use crate::terraform::hcl::{Attribute, Block, Expression, Part, Step};

/// What one folder's configuration evaluates early.
#[derive(Default)]
pub struct EarlyEvaluation {
    /// Whether `init` must work anything out here.
    pub is_computed: bool,
    /// Whether that depends on a variable, which a caller may set.
    pub uses_variables: bool,
    /// The files that it depends on.
    pub reads: Vec<FileRead>,
    /// The files that the arguments of the modules which are called here depend on.
    pub passed_on: Vec<FileRead>,
}

/// A call of a function that reads files.
pub struct FileRead {
    pub place: FileLine,
    /// `None` if the path cannot be worked out, or if the file is a template, which can read others.
    pub path: Option<PathBuf>,
}

/// Where a module is.
#[derive(Clone, Copy)]
pub struct ModulePlace<'a> {
    pub folder: &'a Path,
    /// The folder that the client runs in.
    pub root: &'a Path,
}

impl EarlyEvaluation {
    pub fn of(files: &[(&str, &[u8])], place: ModulePlace<'_>, budget: &Budget) -> Self {
        let mut problems: Vec<Problem> = Vec::new();
        let declared = folder::blocks(files, Purpose::Install, budget, &mut problems);
        let assigned = folder::assignments(files, budget, &mut Vec::new());
        let constants = Constants::of(&declared, &assigned, budget);
        let (mut early, mut arguments) =
            (Search::new(&constants, place), Search::new(&constants, place));
        let mut is_computed = false;
        for Declared { file, block, .. } in &declared {
            for attribute in evaluated_early(block) {
                is_computed |= attribute.value.text().is_none();
                early.follow(file, attribute);
            }
            if block.kind == "module" {
                block.attributes.iter().for_each(|argument| arguments.follow(file, argument));
            }
        }
        // A client evaluates nothing in a file with an error, but one that the budget did not cover
        // could do anything.
        for unread in problems.iter().filter(|problem| !problem.is_error()) {
            let file = unread.file.as_deref().unwrap_or(Path::new("")).display().to_string();
            early.reads.push(FileRead { place: FileLine { file, line: 1 }, path: None });
            is_computed = true;
        }
        Self {
            is_computed,
            uses_variables: early.uses_variables,
            reads: early.reads,
            passed_on: arguments.reads,
        }
    }
}

fn evaluated_early(block: &Block) -> Vec<&Attribute> {
    let names: &[&str] = match block.kind.as_str() {
        "module" => &["source", "version"],
        "provider" => &["for_each"],
        // In JSON, this block is read as an attribute.
        "terraform" => &["encryption"],
        _ => &[],
    };
    let mut attributes: Vec<&Attribute> =
        names.iter().filter_map(|it| block.attribute(it)).collect();
    let mut pending: Vec<&Block> = block.blocks("encryption").collect();
    while let Some(inner) = pending.pop().filter(|_| block.kind == "terraform") {
        attributes.extend(&inner.attributes);
        pending.extend(&inner.blocks);
    }
    attributes
}

/// Follows expressions through the local values that they refer to.
struct Search<'a> {
    constants: &'a Constants<'a>,
    place: ModulePlace<'a>,
    seen_locals: BTreeSet<&'a str>,
    uses_variables: bool,
    reads: Vec<FileRead>,
}

impl<'a> Search<'a> {
    fn new(constants: &'a Constants<'a>, place: ModulePlace<'a>) -> Self {
        Self {
            constants,
            place,
            seen_locals: BTreeSet::new(),
            uses_variables: false,
            reads: Vec::new(),
        }
    }

    fn follow(&mut self, file: &str, attribute: &'a Attribute) {
        let mut pending: Vec<&Expression> = vec![&attribute.value];
        while let Some(expression) = pending.pop() {
            match reference(expression) {
                Some(("local", name)) if self.seen_locals.insert(name) => {
                    pending.extend(self.constants.expression("local", name));
                }
                Some(("var", _)) => self.uses_variables = true,
                _ => {}
            }
            for path in self.paths_read_by(expression) {
                let place = FileLine { file: file.into(), line: attribute.line };
                self.reads.push(FileRead { place, path });
            }
            expression.push_children(&mut pending);
        }
    }

    /// Each path that `expression` itself may read.
    fn paths_read_by(&self, expression: &Expression) -> Vec<Option<PathBuf>> {
        let call = match expression {
            Expression::Call(call) => call,
            Expression::Opaque => return vec![None],
            _ => return Vec::new(),
        };
        match (call.name.trim_start_matches("core::"), call.arguments.first()) {
            ("templatefile" | "templatestring" | "fileset", _) => vec![None],
            (name, Some(path)) if name.starts_with("file") => self.paths(path),
            _ => Vec::new(),
        }
    }

    fn paths(&self, expression: &Expression) -> Vec<Option<PathBuf>> {
        let ModulePlace { folder, root } = self.place;
        let path = match self.constants.text(expression) {
            // Clients expand a tilde to the user's home.
            Ok((path, _)) if path.starts_with('~') => return vec![None],
            // A caller may give a variable any value, but the root's are the user's.
            Ok((path, certainty)) if certainty == Certainty::Exact || folder == root => path,
            _ => return vec![None],
        };
        // Every `path.…` has been taken for the current folder.
        let starts: &[&Path] = match expression {
            Expression::Text(_) => &[root],
            _ if starts_in_module(expression) => &[folder],
            _ => &[root, folder],
        };
        starts.iter().map(|start| Some(start.join(&path))).collect()
    }
}

/// The two parts of a name such as `local.source`.
fn reference(expression: &Expression) -> Option<(&str, &str)> {
    let Expression::Traversal(start, steps) = expression else { return None };
    let Expression::Variable(root) = &**start else { return None };
    Some((root, steps.first().and_then(Step::name)?))
}

fn starts_in_module(expression: &Expression) -> bool {
    let Expression::Template(parts) = expression else { return false };
    matches!(parts.first(), Some(Part::Interpolation(first)) if reference(first) == Some(("path", "module")))
}
