//! Picks the files of a folder that clients read, and applies override files to the others.

use std::collections::{BTreeMap, HashMap};

use super::Purpose;
use crate::error::{AtPath, OrNote, Problem, Result};
use crate::terraform::hcl::{Attribute, Block, Budget};

/// A file's name as its stem, whether it is for OpenTofu alone, and whether it is JSON.
fn split(name: &str) -> Option<(&str, bool, bool)> {
    let (rest, json) = name.strip_suffix(".json").map_or((name, false), |rest| (rest, true));
    let (stem, extension) = rest.rsplit_once('.')?;
    let known = matches!(extension, "tf" | "tofu") && !name.starts_with('.');
    known.then_some((stem, extension == "tofu", json))
}

/// Whether a client reads a file of this name.
pub fn is_configuration(name: &str) -> bool {
    split(name).is_some()
}

/// Whether a file of this name holds tests of a configuration.
pub fn is_test(name: &str) -> bool {
    let stem = name.strip_suffix(".hcl").or(name.strip_suffix(".json")).unwrap_or_default();
    (stem.ends_with(".tftest") || stem.ends_with(".tofutest")) && !name.starts_with('.')
}

/// Whether clients take variables from a file of this name in a root, without being asked to.
pub fn is_variables(name: &str) -> bool {
    let name = name.strip_suffix(".json").unwrap_or(name);
    name == "terraform.tfvars" || name.ends_with(".auto.tfvars")
}

/// What the files of variables assign, in the order that clients load them.
pub(super) fn assignments(
    files: &[(&str, &[u8])],
    budget: &Budget,
    problems: &mut Vec<Problem>,
) -> Vec<Attribute> {
    let mut files: Vec<_> = files.iter().filter(|(name, _)| is_variables(name)).collect();
    files.sort_by_key(|(name, _)| (name.contains(".auto."), *name));
    let mut assigned: Vec<Attribute> = Vec::new();
    for (name, bytes) in files {
        match Block::from_file_within(name, bytes, |_, _| None, budget).at(name) {
            Ok(body) => assigned.extend(body.attributes),
            // Such files are often kept encrypted, and `init` may not need them.
            Err(problem) => problems.push(problem.into_warning()),
        }
    }
    assigned
}

fn schema(parent: &str, kind: &str) -> Option<usize> {
    match (parent, kind) {
        ("", "terraform" | "locals" | "import") => Some(0),
        ("terraform", "required_providers" | "cloud") => Some(0),
        ("terraform", "backend") => Some(1),
        ("", "module" | "provider" | "variable" | "output" | "check") => Some(1),
        ("", "resource" | "ephemeral" | "action") | ("" | "check", "data") => Some(2),
        _ => None,
    }
}

/// A top-level block. Of an attribute that is there twice, the later one counts.
pub(super) struct Declared<'a> {
    pub file: &'a str,
    pub overrides: bool,
    pub block: Block,
}

/// The blocks in the order that clients load them: by file name, with override files last.
pub(super) fn blocks<'a>(
    files: &[(&'a str, &'a [u8])],
    purpose: Purpose,
    budget: &Budget,
    problems: &mut Vec<Problem>,
) -> Vec<Declared<'a>> {
    let mut chosen = BTreeMap::new();
    for &(name, bytes) in files {
        let Some((stem, tofu, json)) = split(name) else { continue };
        let overrides = stem == "override" || stem.ends_with("_override");
        if tofu || !chosen.contains_key(&(overrides, stem, json)) {
            chosen.insert((overrides, stem, json), (name, bytes));
        }
    }
    // The smallest files go first, so that one which exhausts the budget does not hide them.
    let mut by_size: Vec<_> = chosen.into_iter().collect();
    by_size.sort_by_key(|(_, (_, bytes))| bytes.len());
    let parse = |(order, (file, bytes))| {
        (order, (file, Block::from_file_within(file, bytes, schema, budget)))
    };
    let bodies: BTreeMap<_, (&str, Result<Block>)> = by_size.into_iter().map(parse).collect();
    let mut declared: Vec<Declared<'a>> = Vec::new();
    let mut positions: HashMap<(String, Vec<String>), usize> = HashMap::new();
    for ((overrides, ..), (file, body)) in bodies {
        let parsed = body.at(file).or_note(problems);
        for block in parsed.unwrap_or_default().blocks {
            let is_provider = block.kind == "provider";
            let mut key = (block.kind.clone(), block.labels.clone());
            key.1.extend(block.text("alias").filter(|_| is_provider).map(String::from));
            let position = *positions.entry(key).or_insert(declared.len());
            // Blocks with no name may repeat, and docs list an overridden provider's constraint.
            let may_repeat = block.labels.is_empty() || is_provider && purpose == Purpose::Document;
            match declared.get_mut(position).filter(|_| overrides && !may_repeat) {
                Some(base) => {
                    if block.attribute("source").is_some() {
                        base.file = file;
                    }
                    base.block.attributes.extend(block.attributes);
                }
                None => declared.push(Declared { file, overrides, block }),
            }
        }
    }
    declared
}
