//! Git's objects, as far as history is made of them.

use std::fmt;
use std::str::FromStr;

use crate::error::{Code, Problem, Result};
use crate::model::string_form;

/// The SHA-1 that names an object.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ObjectId(pub [u8; 20]);
string_form!(ObjectId);

impl FromStr for ObjectId {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self> {
        let mut bytes = [0; 20];
        hex::decode_to_slice(text.trim(), &mut bytes).map_err(|_| {
            Problem::error(Code::BadCommit, format!("{text:?} is not a SHA-1 object id"))
                .fix("give all 40 hex digits; repositories that use SHA-256 cannot be mirrored")
        })?;
        Ok(Self(bytes))
    }
}

impl fmt::Display for ObjectId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&hex::encode(self.0))
    }
}

impl fmt::Debug for ObjectId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Numbered as in a pack.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::EnumString)]
#[strum(serialize_all = "lowercase")]
pub enum ObjectType {
    Commit = 1,
    Tree = 2,
    Blob = 3,
    Tag = 4,
}

/// The ids in the header lines of a commit or a tag that start with `field`, such as `parent`.
pub fn header_ids(object: &[u8], field: &str) -> Result<Vec<ObjectId>> {
    let header = object.split(|byte| *byte == b'\n').take_while(|line| !line.is_empty());
    let values = header.filter_map(|line| line.strip_prefix(field.as_bytes())?.strip_prefix(b" "));
    values.map(|value| String::from_utf8_lossy(value).parse()).collect()
}

/// The id in a header line that every object of its type has, such as a commit's `tree`.
pub fn header_id(object: &[u8], field: &str) -> Result<ObjectId> {
    header_ids(object, field)?.first().copied().ok_or_else(damaged)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Mode {
    Folder,
    File,
    Link,
    Submodule,
}

pub struct TreeEntry<'a> {
    pub mode: Mode,
    pub name: &'a [u8],
    pub id: ObjectId,
}

pub fn tree_entries(mut tree: &[u8]) -> Result<Vec<TreeEntry<'_>>> {
    let mut entries: Vec<TreeEntry<'_>> = Vec::new();
    while !tree.is_empty() {
        let (entry, rest) = tree_entry(tree).ok_or_else(damaged)?;
        entries.push(entry);
        tree = rest;
    }
    Ok(entries)
}

/// Reads `MODE NAME\0ID`, and gives what follows.
fn tree_entry(tree: &[u8]) -> Option<(TreeEntry<'_>, &[u8])> {
    let (mode, rest) = tree.split_at(tree.iter().position(|byte| *byte == b' ')?);
    let (name, rest) = rest[1..].split_at(rest[1..].iter().position(|byte| *byte == 0)?);
    let (id, rest) = rest[1..].split_first_chunk()?;
    let mode = match u32::from_str_radix(str::from_utf8(mode).ok()?, 8).ok()? >> 12 {
        0o04 => Mode::Folder,
        0o12 => Mode::Link,
        0o16 => Mode::Submodule,
        _ => Mode::File,
    };
    Some((TreeEntry { mode, name, id: ObjectId(*id) }, rest))
}

fn damaged() -> Problem {
    Problem::error(Code::Corrupt, "the repository has a damaged object")
        .fix("run `git fsck` in a clone of it")
}
