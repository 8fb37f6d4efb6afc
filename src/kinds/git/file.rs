//! A git repository's file in a tree.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::author::tree::json::Object;
use crate::author::tree::{Document, json};
use crate::entry::git::metadata::PINNED_BRANCHES;
use crate::entry::git::object::ObjectId;
use crate::error::{AtPath, Code, Problem, Result};
use crate::model::Address;
use crate::net::git_url::GitUrl;
use crate::system::disk;

/// The refs of one repository that configurations need.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct GitFile {
    /// Each way that configurations spell the repository. They are tried in this order.
    pub urls: Vec<String>,
    /// The default branch, for sources with no `ref`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub head: Option<String>,
    /// The commit of each branch.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub branches: BTreeMap<String, ObjectId>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub tags: BTreeMap<String, GitTag>,
    /// Commits that are named by their id, in a `ref` or as a submodule.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub commits: BTreeSet<ObjectId>,
    /// What each run of `mirror` added, oldest first. History is packed in these steps, so that
    /// a new ref leaves the earlier packs as they are.
    #[serde(default)]
    pub packs: Vec<BTreeSet<ObjectId>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct GitTag {
    pub commit: ObjectId,
    /// The tag's own object, if it is annotated.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub object: Option<ObjectId>,
}

/// A ref as git lists it.
pub struct GitRef {
    /// Starts with `refs/`.
    pub name: String,
    pub id: ObjectId,
    /// Differs from `id` for an annotated tag.
    pub commit: ObjectId,
}

impl GitTag {
    pub fn id(self) -> ObjectId {
        self.object.unwrap_or(self.commit)
    }
}

impl GitFile {
    pub fn read(document: &Document, address: &Address) -> Result<Self> {
        let parsed = serde_json::from_str::<Object<Self>>(document.text());
        let Object(file) = parsed.map_err(|error| json::problem(&error, 1))?;
        file.validate(address).map(|()| file)
    }

    /// The file at `path`, or an empty one if there is none.
    pub fn open(path: &Path, address: &Address) -> Result<Self> {
        match path.exists() {
            true => Self::read(&Document::read(path)?, address).at(path),
            false => Ok(Self::default()),
        }
    }

    fn validate(&self, address: &Address) -> Result<()> {
        let bad = |code: Code, message: String| {
            Err(Problem::error(code, message)
                .fix("correct it, or remove the file and run `mirror` again"))
        };
        // The file's place is what a reviewer sees, so it cannot stand for another repository.
        let fits = |text: &String| {
            GitUrl::parse(text).is_some_and(|url| url.address == *address && !url.has_secret)
        };
        if self.urls.is_empty() || !self.urls.iter().all(fits) {
            return bad(
                Code::BadUrl,
                format!("`urls` must be URLs of {address}, with no password"),
            );
        }
        if let Some(name) =
            self.branches.keys().chain(self.tags.keys()).find(|name| !is_ref_name(name))
        {
            return bad(Code::BadName, format!("{name:?} is not the name of a branch or a tag"));
        }
        match &self.head {
            Some(head) if !self.branches.contains_key(head) => bad(
                Code::MissingField,
                format!("`head` is {head:?}, which is not among `branches`"),
            ),
            _ if self.refs().is_empty() => {
                bad(Code::MissingField, "it has no branch, tag or commit".to_owned())
            }
            _ => Ok(()),
        }
    }

    /// Every ref that clients are shown, sorted by name.
    pub fn refs(&self) -> Vec<GitRef> {
        let plain = |name: String, commit: ObjectId| GitRef { name, id: commit, commit };
        let branches =
            self.branches.iter().map(|(name, id)| plain(format!("refs/heads/{name}"), *id));
        let pinned = self.commits.iter().map(|id| plain(format!("{PINNED_BRANCHES}{id}"), *id));
        let tags = self.tags.iter().map(|(name, tag)| GitRef {
            name: format!("refs/tags/{name}"),
            id: tag.id(),
            commit: tag.commit,
        });
        let mut refs: Vec<GitRef> = branches.chain(pinned).chain(tags).collect();
        refs.sort_by(|a, b| a.name.cmp(&b.name));
        refs.dedup_by(|a, b| a.name == b.name);
        refs
    }

    /// `packs`, and then one more step for the refs that none of them names.
    pub fn steps(&self) -> Vec<BTreeSet<ObjectId>> {
        let ids = self.refs().into_iter().map(|each| each.id);
        let rest: BTreeSet<ObjectId> =
            ids.filter(|id| !self.packs.iter().any(|tips| tips.contains(id))).collect();
        self.packs.iter().cloned().chain(Some(rest).filter(|rest| !rest.is_empty())).collect()
    }

    /// Writes the file, with its new refs as one more step.
    pub fn save(&self, path: &Path) -> Result<()> {
        let saved = Self { packs: self.steps(), ..self.clone() };
        disk::update(path, format!("{:#}\n", serde_json::json!(saved)).as_bytes()).map(drop)
    }
}

/// The rules of `git check-ref-format`.
pub fn is_ref_name(name: &str) -> bool {
    let is_part =
        |part: &str| !part.is_empty() && !part.starts_with('.') && !part.ends_with(".lock");
    name.split('/').all(is_part)
        && !name.contains(|c: char| c.is_control() || " ~^:?*[\\".contains(c))
        && !name.contains("..")
        && !name.contains("@{")
        && !name.ends_with('.')
}
