//! What the `.tf`, `.tofu` and JSON files of one folder declare.

mod constants;
mod folder;
mod json;
pub mod lock;
mod native;
pub mod source;
mod syntax;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use crate::error::{Problem, Result};
use constants::Constants;
use folder::Declared;
pub use folder::{is_configuration, is_test};
use syntax::{Attribute, Block, Value};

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
    /// One for each file that does not parse.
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
    /// Right unless a variable is given another value than its default.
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

impl Configuration {
    /// Reads a folder's files, given by name without the folder. Other kinds of file are passed
    /// over, and `x.tofu` hides `x.tf`.
    pub fn read<'a>(files: impl IntoIterator<Item = (&'a str, &'a [u8])>) -> Self {
        let mut found = Self::default();
        let declared = folder::blocks(files, &mut found.problems);
        let constants = constants(&declared);
        for Declared { file, overrides, block } in &declared {
            match block.kind.as_str() {
                "terraform" => {
                    let Some(constraint) = block.text("required_version") else { continue };
                    if *overrides {
                        found.required_version.clear();
                    }
                    found.required_version.push(constraint.to_owned());
                }
                "module" => found.calls.extend(call(file, block, &constants)),
                "variable" => found.variables.push(variable(block)),
                "output" => found.outputs.push(Output {
                    name: block.label(0).to_owned(),
                    description: description(block),
                    sensitive: is_sensitive(block),
                }),
                _ => found.resources.extend(resource(block)),
            }
        }
        Self { providers: providers(&declared), ..found }
    }
}

/// The modules that the `run` blocks of a test file call. `init` installs these too.
pub fn test_calls(file: &str, bytes: &[u8]) -> Result<Vec<ModuleCall>> {
    let schema = |parent: &str, kind: &str| match (parent, kind) {
        ("", "run") => Some(1),
        ("run", "module") => Some(0),
        _ => None,
    };
    let is_json = file.ends_with(".json");
    let root = if is_json { Block::from_json(bytes, schema) } else { Block::from_hcl(bytes) }?;
    let modules = root.blocks("run").flat_map(|run| run.blocks("module"));
    Ok(modules.filter_map(|module| call(file, module, &Constants::default())).collect())
}

fn constants<'a>(declared: &'a [Declared<'_>]) -> Constants<'a> {
    let mut constants = Constants::default();
    for Declared { block, .. } in declared {
        for Attribute { name, value, .. } in &block.attributes {
            match (block.kind.as_str(), name.as_str()) {
                ("locals", name) => constants.0.insert(("local", name), value),
                ("variable", "default") => constants.0.insert(("var", block.label(0)), value),
                _ => None,
            };
        }
    }
    constants
}

fn call(file: &str, block: &Block, constants: &Constants<'_>) -> Option<ModuleCall> {
    let mut certainty = Certainty::Exact;
    let mut text = |attribute: &Attribute| {
        let known = constants.text(&attribute.value);
        let (text, how) = known.unwrap_or_else(|| (attribute.written.clone(), Certainty::Unknown));
        certainty = certainty.max(how);
        text
    };
    let source = block.attribute("source")?;
    Some(ModuleCall {
        name: block.label(0).to_owned(),
        place: FileLine { file: file.to_owned(), line: source.line },
        source: text(source),
        version: block.attribute("version").map(text).filter(|version| !version.is_empty()),
        certainty,
    })
}

fn variable(block: &Block) -> Variable {
    let default = block.attribute("default").map(|default| default.written.clone());
    // In JSON, and before Terraform 0.12, a type is written inside a string.
    let unquoted = |r#type: &Attribute| r#type.value.text().unwrap_or(&r#type.written).to_owned();
    Variable {
        name: block.label(0).to_owned(),
        r#type: block.attribute("type").map(unquoted),
        required: default.is_none(),
        default,
        description: description(block),
        sensitive: is_sensitive(block),
    }
}

fn description(block: &Block) -> Option<String> {
    let Attribute { value, written, .. } = block.attribute("description")?;
    let text = value.text().unwrap_or(written.trim_matches('"')).trim();
    (*value != Value::Null && !text.is_empty()).then(|| text.to_owned())
}

fn is_sensitive(block: &Block) -> bool {
    block.text("sensitive") == Some("true")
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

fn providers(declared: &[Declared<'_>]) -> Vec<Provider> {
    let implied = |name: &str, file: &str, line: usize| Provider {
        name: name.to_owned(),
        source: match name {
            "terraform" => "terraform.io/builtin/terraform".to_owned(),
            _ => format!("hashicorp/{name}"),
        },
        constraints: Vec::new(),
        place: FileLine { file: file.to_owned(), line },
    };
    let mut providers = BTreeMap::new();
    for Declared { file, block, .. } in declared {
        let lists = block.blocks("required_providers").filter(|_| block.kind == "terraform");
        for Attribute { name, line, value, .. } in lists.flat_map(|list| &list.attributes) {
            let mut provider = implied(name, file, *line);
            let field = |name: &str| value.field(name).and_then(Value::text);
            provider.source = field("source").map_or(provider.source, str::to_owned);
            provider.constraints.extend(field("version").or(value.text()).map(str::to_owned));
            providers.insert(name.as_str(), provider);
        }
    }
    for Declared { file, block, .. } in declared {
        for user in
            [block].into_iter().chain(block.blocks("data").filter(|_| block.kind == "check"))
        {
            let Some(name) = provider_name(user) else { continue };
            let provider = providers.entry(name).or_insert_with(|| implied(name, file, user.line));
            let constraint = user.text("version").filter(|_| user.kind == "provider");
            provider.constraints.extend(constraint.map(str::to_owned));
        }
    }
    providers
        .into_values()
        .filter(|each| !each.source.starts_with("terraform.io/builtin/"))
        .collect()
}

/// The local name of the provider that a block needs.
fn provider_name(block: &Block) -> Option<&str> {
    fn root(attribute: &Attribute) -> Option<&str> {
        match &attribute.value {
            Value::Reference(path) => path.first().map(String::as_str),
            other => other.text()?.split(['.', '[']).next(),
        }
    }
    let r#type = match block.kind.as_str() {
        "provider" => return Some(block.label(0)).filter(|name| !name.is_empty()),
        "resource" | "data" | "ephemeral" | "action" => block.label(0),
        _ => return None,
    };
    let name = block.attribute("provider").and_then(root).or(r#type.split('_').next());
    name.filter(|name| !name.is_empty())
}
