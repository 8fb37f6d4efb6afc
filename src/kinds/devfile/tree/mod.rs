//! Reads devfile stacks and samples from a tree.

mod dates;
mod document;
mod extras;
mod fields;
mod images;
mod passwords;
mod references;
mod rules;
mod stack;
mod yaml;

use std::path::{Path, PathBuf};

use crate::archive::{Root, secrets};
use crate::error::{AtPath, Problem, Result, limits};
use crate::model::text;
use crate::system::disk;
pub use dates::Dates;
pub use document::{Devfile, Starter};
pub use extras::{Extra, extras};
pub use references::{Reference, Target, has_local_parent, references};
pub use stack::{Stack, StackVersion, stack_folders};
#[cfg(fuzzing)]
pub use yaml::parse_all as parse_yaml;

/// The file or folder of this name at the top of the tree, in any letter case.
fn top_level(root: &Root, name: &str) -> Result<Option<PathBuf>> {
    let names = disk::names(root.path())?;
    let matching = names.iter().filter(|each| each.eq_ignore_ascii_case(name));
    let Some(found) = matching.min_by_key(|each| *each != name) else { return Ok(None) };
    let path = root.path().join(found);
    root.follow(&path).at(&path).map(|_| Some(path))
}

/// Parses a file whose values go into the index, and warns of the secrets in their URLs.
fn read_listing(root: &Root, path: &Path, problems: &mut Vec<Problem>) -> Result<yaml::Node> {
    let content = read_text(root, path)?;
    let is_published = |line: &&str| !line.trim_start().starts_with('#');
    let lines: Vec<&str> =
        text::lines(&content).map(|line| Some(line).filter(is_published).unwrap_or("")).collect();
    problems.extend(passwords::published(&lines.join("\n"), path, &Default::default()));
    yaml::parse(&content).at(path)
}

/// The text of a file that is published, whole or in part.
fn read_text(root: &Root, path: &Path) -> Result<String> {
    let bytes = disk::read(&root.follow(path).at(path)?, limits::SMALL_FILE)?;
    secrets::refuse_private_key(&bytes).at(path)?;
    text::decode_owned(bytes).at(path)
}
