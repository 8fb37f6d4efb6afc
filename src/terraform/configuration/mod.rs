//! What the `.tf`, `.tofu` and JSON files of one folder declare.

mod constants;
mod declarations;
pub mod early_evaluation;
mod folder;
pub mod lock;
mod outline;
mod providers;
pub mod source;
#[cfg(test)]
mod tests;

use std::collections::HashMap;

use constants::{Constants, pay_for_address};
pub use declarations::{
    Certainty, Configuration, FileLine, Mode, ModuleCall, Output, Provider, Resource, Variable,
};
use folder::Declared;
pub use folder::{is_configuration, is_test, is_variables};
use outline::description;

pub use super::hcl::Budget;
use super::hcl::{Attribute, Block, Stop};
use crate::error::{Code, Problem, Result};
use crate::model::Client;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    Install,
    Document,
}

impl Configuration {
    /// Reads a folder's files, given by name without the folder, as `init` does. `x.tofu` hides
    /// `x.tf`, a file that [`is_variables`] sets variables, and other kinds are passed over.
    pub fn read<'a>(files: impl IntoIterator<Item = (&'a str, &'a [u8])>) -> Self {
        Self::read_within(files, &Budget::default())
    }

    /// Like [`Self::read`], for files that share a budget with others.
    pub fn read_within<'a>(
        files: impl IntoIterator<Item = (&'a str, &'a [u8])>,
        budget: &Budget,
    ) -> Self {
        Self::read_for(Purpose::Install, &files.into_iter().collect::<Vec<_>>(), budget)
    }

    /// Like [`Self::read`], by the fixed rules of `module-docs.json`: a source that takes more
    /// than references stays as written, and every problem is a file that does not parse.
    pub fn outline_within<'a>(
        files: impl IntoIterator<Item = (&'a str, &'a [u8])>,
        budget: &Budget,
    ) -> Self {
        Self::read_for(Purpose::Document, &files.into_iter().collect::<Vec<_>>(), budget)
    }

    fn read_for(purpose: Purpose, files: &[(&str, &[u8])], budget: &Budget) -> Self {
        let mut found = Self::default();
        let declared = folder::blocks(files, purpose, budget, &mut found.problems);
        let assigned = folder::assignments(files, budget, &mut found.problems);
        let constants = Constants::of(&declared, &assigned, budget);
        for Declared { file, overrides, block } in &declared {
            match block.kind.as_str() {
                "terraform" => {
                    let is_backend = |inner: &Block| matches!(&*inner.kind, "backend" | "cloud");
                    found.has_backend |= block.blocks.iter().any(is_backend);
                    let Some(constraint) = block.text("required_version") else { continue };
                    if *overrides {
                        found.required_version.clear();
                    }
                    found.required_version.push(constraint.into_owned());
                }
                "module" => match call(file, block, &constants, purpose) {
                    Ok(call) => found.calls.push(call),
                    // An override's block has no source when its base is in a broken file.
                    Err(problem)
                        if problem.is_error() && (purpose == Purpose::Document || *overrides) => {}
                    Err(problem) => found.problems.push(problem),
                },
                "variable" => found.variables.push(variable(block)),
                "output" => found.outputs.push(Output {
                    name: block.label(0).to_owned(),
                    description: description(block),
                    sensitive: is_sensitive(block),
                }),
                _ => found.resources.extend(resource(block)),
            }
        }
        found.providers = providers::of(&declared, purpose, budget, &mut found.problems);
        found
    }
}

fn test_file(file: &str, bytes: &[u8], budget: &Budget) -> Result<Block> {
    let schema = |parent: &str, kind: &str| match (parent, kind) {
        ("", "run" | "provider") => Some(1),
        ("run", "module") => Some(0),
        _ => None,
    };
    Block::from_file_within(file, bytes, schema, budget)
}

/// The modules that the `run` blocks of a test file call. `init` installs these too.
pub fn test_calls(file: &str, bytes: &[u8], budget: &Budget) -> Result<Vec<ModuleCall>> {
    let (root, constants) = (test_file(file, bytes, budget)?, Constants::none(budget));
    let modules = root.blocks("run").flat_map(|run| run.blocks("module"));
    modules.map(|module| call(file, module, &constants, Purpose::Install)).collect()
}

/// What OpenTofu installs for the `provider` blocks of a test file; Terraform installs nothing
/// for them. `known` are the root's providers, which give the local names their sources.
pub fn test_providers(
    file: &str,
    bytes: &[u8],
    known: &[Provider],
    budget: &Budget,
) -> Result<Vec<Provider>> {
    let sources: HashMap<&str, &str> = known.iter().map(|it| (&*it.name, &*it.source)).collect();
    let mut found: Vec<Provider> = Vec::new();
    for block in test_file(file, bytes, budget)?.blocks("provider") {
        let implied = providers::implied(block.label(0), file, block.line);
        let source = sources.get(block.label(0)).copied().unwrap_or(&implied.source).to_owned();
        let constraints: Vec<String> =
            block.text("version").map(String::from).into_iter().collect();
        for text in constraints.iter().chain([&source]) {
            pay_for_address(text, budget).map_err(|stop| {
                implied.place.blame(over_budget("provider", &implied.name, &stop))
            })?;
        }
        found.push(Provider { source, constraints, only_for: Some(Client::Tofu), ..implied });
    }
    found.retain(providers::is_installed);
    Ok(found)
}

/// The warning for a `module` or a `provider` that the budget did not cover.
fn over_budget(kind: &str, name: &str, stop: &Stop) -> Problem {
    let message = format!("{kind} {name:?} has a computed source or version: {}", stop.reason());
    Problem::warning(Code::NotFollowed, message)
        .fix(format!("write it out, or give the {kind}'s address to `mirror` as well"))
}

fn call(
    file: &str,
    block: &Block,
    constants: &Constants<'_>,
    purpose: Purpose,
) -> Result<ModuleCall> {
    let mut certainty = Certainty::Exact;
    let mut text = |attribute: &Attribute| {
        let known = match purpose {
            Purpose::Install => match constants.text(&attribute.value) {
                Err(stop) if stop.is_over_budget() => {
                    let problem = over_budget("module", block.label(0), &stop);
                    return Err(problem.in_file(file).on_line(attribute.line));
                }
                outcome => outcome.ok(),
            },
            Purpose::Document => outline::text(constants, &attribute.value),
        };
        let (text, how) = known.unwrap_or_else(|| (attribute.written.clone(), Certainty::Unknown));
        certainty = certainty.max(how);
        Ok(text)
    };
    let source = block.attribute("source").ok_or_else(|| {
        let problem = Problem::error(Code::BadSyntax, "this module block has no `source`");
        problem.fix("add one, or remove the block").in_file(file).on_line(block.line)
    })?;
    Ok(ModuleCall {
        name: block.label(0).to_owned(),
        place: FileLine { file: file.to_owned(), line: source.line },
        source: text(source)?,
        version: block
            .attribute("version")
            .map(text)
            .transpose()?
            .filter(|version| !version.is_empty()),
        certainty,
    })
}

fn variable(block: &Block) -> Variable {
    let default = block.attribute("default").map(|default| default.written.clone());
    // In JSON, and before Terraform 0.12, a type is written inside a string.
    let unquoted =
        |it: &Attribute| it.value.text().map_or_else(|| it.written.clone(), String::from);
    Variable {
        name: block.label(0).to_owned(),
        r#type: block.attribute("type").map(unquoted),
        required: default.is_none(),
        default,
        description: description(block),
        sensitive: is_sensitive(block),
    }
}

fn is_sensitive(block: &Block) -> bool {
    block.text("sensitive").as_deref() == Some("true")
}

fn resource(block: &Block) -> Option<Resource> {
    let mode = match block.kind.as_str() {
        "resource" => Mode::Managed,
        "data" => Mode::Data,
        "ephemeral" => Mode::Ephemeral,
        _ => return None,
    };
    Some(Resource { mode, r#type: block.label(0).to_owned(), name: block.label(1).to_owned() })
}
