//! What a git repository's `metadata.json` holds.
//!
//! Fields are declared in alphabetical order, because that is the order they are stored in.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::object::ObjectId;
use crate::model::{Digest, File, Hostname};

/// Clients find a commit only if a branch or a tag leads to it, so each pinned one gets a branch.
pub const PINNED_BRANCHES: &str = "refs/heads/linkspan-pinned/";

#[derive(Debug, Serialize, Deserialize)]
pub struct History {
    /// The ref that `HEAD` points to.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub head: Option<String>,
    pub name: String,
    pub origin: Option<Hostname>,
    /// Oldest first. No two share an object, and each may hold deltas against those before it.
    pub packs: Vec<Pack>,
    /// By their full names.
    pub refs: BTreeMap<String, Ref>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Pack {
    pub file: File,
    pub objects: u32,
}

impl Pack {
    /// The tag of the pack with this digest, and its name among the element's `packages`.
    pub fn name(digest: Digest) -> String {
        format!("pack-{}", digest.short())
    }
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Ref {
    pub commit: ObjectId,
    /// Differs from `commit` for an annotated tag.
    pub id: ObjectId,
    /// How many of the first packs hold all of its history.
    pub packs: usize,
}

/// A ref as a `source` names it: a branch, a tag or a commit's id.
pub fn short_name(name: &str) -> &str {
    let starts = [PINNED_BRANCHES, "refs/heads/", "refs/tags/"];
    starts.into_iter().find_map(|start| name.strip_prefix(start)).unwrap_or(name)
}

/// What people call a ref with this full name.
pub fn noun(name: &str) -> &'static str {
    match name {
        _ if name.starts_with(PINNED_BRANCHES) => "commit",
        _ if name.starts_with("refs/tags/") => "tag",
        _ => "branch",
    }
}
