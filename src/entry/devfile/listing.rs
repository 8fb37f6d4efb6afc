//! One entry of a devfile index. Fields are in that index's order, and empty ones are left out.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::error::{Code, Problem, Result};
use crate::model::{Address, Element, Kind, Version};

/// The date of what `last_modified.json` has no row for.
pub const UNDATED: &str = "0001-01-01T00:00:00Z";

fn is_empty<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// A stack or a sample.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Listing {
    pub name: String,
    #[serde(skip_serializing_if = "is_empty")]
    pub version: String,
    #[serde(skip_serializing_if = "is_empty")]
    pub attributes: Map<String, Value>,
    #[serde(skip_serializing_if = "is_empty")]
    pub display_name: String,
    #[serde(skip_serializing_if = "is_empty")]
    pub description: String,
    #[serde(rename = "type")]
    pub kind: Option<Kind>,
    #[serde(skip_serializing_if = "is_empty")]
    pub tags: Vec<String>,
    /// Empty means all.
    #[serde(skip_serializing_if = "is_empty")]
    pub architectures: Vec<String>,
    #[serde(skip_serializing_if = "is_empty")]
    pub icon: String,
    #[serde(skip_serializing_if = "is_empty")]
    pub global_memory_limit: String,
    #[serde(skip_serializing_if = "is_empty")]
    pub project_type: String,
    #[serde(skip_serializing_if = "is_empty")]
    pub language: String,
    #[serde(skip_serializing_if = "is_empty")]
    pub links: BTreeMap<String, String>,
    #[serde(skip_serializing_if = "is_empty")]
    pub command_groups: BTreeMap<String, bool>,
    #[serde(skip_serializing_if = "is_empty")]
    pub deployment_scopes: BTreeMap<String, bool>,
    #[serde(skip_serializing_if = "is_empty")]
    pub resources: Vec<String>,
    #[serde(skip_serializing_if = "is_empty")]
    pub starter_projects: Vec<String>,
    #[serde(skip_serializing_if = "is_empty")]
    pub git: Option<Git>,
    #[serde(skip_serializing_if = "is_empty")]
    pub provider: String,
    #[serde(skip_serializing_if = "is_empty")]
    pub support_url: String,
    /// A stack's are newest first. A sample may have none.
    #[serde(skip_serializing_if = "is_empty")]
    pub versions: Vec<ListedVersion>,
    #[serde(skip_serializing_if = "is_empty")]
    pub last_modified: String,

    // The rest is ours, and only `index.json` has it.
    /// The container images that any of the versions needs.
    #[serde(skip_serializing_if = "is_empty")]
    pub images: Vec<String>,
    /// The place in `extraDevfileEntries.yaml`, whose order listings keep.
    #[serde(skip_serializing_if = "is_empty")]
    pub position: Option<usize>,
    /// How many icons and projects are not carried.
    #[serde(skip_serializing_if = "is_empty")]
    pub remote: usize,
}

/// One version of a stack or a sample.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct ListedVersion {
    /// As written, so `1.10` stays `1.10`.
    pub version: String,
    #[serde(skip_serializing_if = "is_empty")]
    pub schema_version: String,
    #[serde(skip_serializing_if = "is_empty")]
    pub default: bool,
    #[serde(skip_serializing_if = "is_empty")]
    pub git: Option<Git>,
    #[serde(skip_serializing_if = "is_empty")]
    pub description: String,
    #[serde(skip_serializing_if = "is_empty")]
    pub tags: Vec<String>,
    #[serde(skip_serializing_if = "is_empty")]
    pub architectures: Vec<String>,
    #[serde(skip_serializing_if = "is_empty")]
    pub icon: String,
    #[serde(skip_serializing_if = "is_empty")]
    pub links: BTreeMap<String, String>,
    #[serde(skip_serializing_if = "is_empty")]
    pub command_groups: BTreeMap<String, bool>,
    #[serde(skip_serializing_if = "is_empty")]
    pub deployment_scopes: BTreeMap<String, bool>,
    #[serde(skip_serializing_if = "is_empty")]
    pub resources: Vec<String>,
    #[serde(skip_serializing_if = "is_empty")]
    pub starter_projects: Vec<String>,
    #[serde(skip_serializing_if = "is_empty")]
    pub last_modified: String,

    // The rest is ours, and only `index.json` has it.
    #[serde(skip_serializing_if = "is_empty")]
    pub images: Vec<String>,
    /// The starter projects that are not carried, by name.
    #[serde(skip_serializing_if = "is_empty")]
    pub remote_projects: BTreeMap<String, Project>,
}

/// Where a sample is developed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Git {
    #[serde(skip_serializing_if = "is_empty")]
    pub remotes: BTreeMap<String, String>,
    #[serde(skip_serializing_if = "is_empty")]
    pub url: String,
    #[serde(skip_serializing_if = "is_empty")]
    pub remote_name: String,
    #[serde(skip_serializing_if = "is_empty")]
    pub sub_dir: String,
    #[serde(skip_serializing_if = "is_empty")]
    pub revision: String,
}

/// Where the files of a starter project or a sample come from: one of `git` and `zip`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Project {
    #[serde(skip_serializing_if = "is_empty")]
    pub git: String,
    #[serde(skip_serializing_if = "is_empty")]
    pub revision: String,
    /// A URL, or a path relative to the devfile.
    #[serde(skip_serializing_if = "is_empty")]
    pub zip: String,
    #[serde(skip_serializing_if = "is_empty")]
    pub sub_dir: String,
    /// Set if carrying it was tried.
    #[serde(skip_serializing_if = "is_empty")]
    pub left_out: Option<LeftOut>,
}

/// Why a project that was to be carried is not. Displays as a clause.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, strum::Display)]
#[serde(rename_all = "kebab-case")]
pub enum LeftOut {
    #[strum(to_string = "it holds a private key")]
    PrivateKey,
    /// Also stands for the reasons that a later release may give.
    #[serde(other)]
    #[strum(to_string = "it could not be fetched or read when the tree was built")]
    Failed,
}

impl Git {
    /// From the named remote, else the only one, else `origin`, else `url`.
    pub fn project(&self) -> Option<Project> {
        let url = match (self.remote_name.as_str(), self.remotes.len()) {
            (_, 0) => Some(&self.url),
            ("", 1) => self.remotes.values().next(),
            ("", _) => self.remotes.get("origin"),
            (name, _) => self.remotes.get(name),
        };
        Some(Project {
            git: url.filter(|url| !url.is_empty())?.clone(),
            revision: self.revision.clone(),
            zip: String::new(),
            sub_dir: self.sub_dir.clone(),
            left_out: None,
        })
    }
}

impl ListedVersion {
    pub fn number(&self) -> Option<Version> {
        self.version.parse().ok()
    }
}

impl Listing {
    /// Reads the element of a stack or a sample.
    pub fn of(element: &Element) -> Result<Self> {
        let fields = Value::Object(element.devfile.clone().into_iter().collect());
        let listing: Self = serde_json::from_value(fields).map_err(|cause| {
            Problem::error(Code::BadIndex, format!("{}: {cause}", element.address))
                .fix("build the tree again")
        })?;
        let mut links = element.links.other.clone();
        // A devfile index gives a carried stack's references under its versions.
        let own = element.links.reference.clone().filter(|_| element.digest.is_none());
        links.extend(own.map(|reference| ("self".to_owned(), reference)));
        Ok(Self {
            name: element.address.name().to_owned(),
            kind: Some(element.address.kind),
            description: element.description.clone().unwrap_or_default(),
            links,
            ..listing
        })
    }

    /// An element with all but the digests and layers.
    pub fn into_element(mut self, address: Address) -> Element {
        let mut element = Element::new(address);
        element.latest = Self::newest(&self.versions).and_then(ListedVersion::number);
        element.description =
            Some(std::mem::take(&mut self.description)).filter(|text| !text.is_empty());
        element.links.reference = self.links.remove("self");
        element.links.other = std::mem::take(&mut self.links);
        if let Ok(Value::Object(fields)) = serde_json::to_value(self) {
            let is_address = |key: &str| matches!(key, "name" | "type");
            element.devfile = fields.into_iter().filter(|(key, _)| !is_address(key)).collect();
        }
        element
    }

    pub fn default_release(&self) -> Option<&ListedVersion> {
        self.versions.iter().find(|release| release.default)
    }

    /// The version and name of each project that is remote here and was carried `before`.
    pub fn no_longer_carried<'a>(&'a self, before: &Self) -> Vec<(&'a str, &'a str)> {
        let mut lost: Vec<(&str, &str)> = Vec::new();
        for ListedVersion { version, remote_projects, .. } in &self.versions {
            let Some(old) = before.versions.iter().find(|old| old.version == *version) else {
                continue;
            };
            let was_carried = |name: &&String| {
                let was_there =
                    old.starter_projects.contains(name) || old.git.is_some() && **name == self.name;
                was_there && !old.remote_projects.contains_key(*name)
            };
            lost.extend(
                remote_projects.keys().filter(was_carried).map(|name| (&**version, &**name)),
            );
        }
        lost
    }

    pub fn is_deprecated(&self) -> bool {
        let default = self.default_release().into_iter().flat_map(|release| &release.tags);
        self.tags.iter().chain(default).any(|tag| tag == "Deprecated")
    }

    /// Without the fields that a devfile index does not have.
    pub fn standard(mut self) -> Self {
        for release in &mut self.versions {
            (release.images, release.remote_projects) = Default::default();
        }
        Self { images: Vec::new(), position: None, remote: 0, ..self }
    }

    /// The older form, which has the default version's fields in place of `versions`.
    pub(super) fn flattened(mut self) -> Option<Self> {
        if self.versions.is_empty() {
            return Some(self);
        }
        let default = std::mem::take(&mut self.versions).into_iter().find(|each| each.default)?;
        let ListedVersion {
            version,
            git,
            tags,
            architectures,
            links,
            resources,
            starter_projects,
            ..
        } = default;
        let or_own = |its: Vec<String>, own: Vec<String>| if its.is_empty() { own } else { its };
        self.tags = or_own(tags, self.tags);
        self.architectures = or_own(architectures, self.architectures);
        Some(match self.kind {
            Some(Kind::Sample) => Self { git, ..self },
            _ => Self { version, links, resources, starter_projects, ..self },
        })
    }

    /// The entry's own values of the fields that versions have too.
    pub(super) fn as_release(&self) -> ListedVersion {
        ListedVersion {
            git: self.git.clone(),
            description: self.description.clone(),
            tags: self.tags.clone(),
            architectures: self.architectures.clone(),
            icon: self.icon.clone(),
            links: self.links.clone(),
            command_groups: self.command_groups.clone(),
            deployment_scopes: self.deployment_scopes.clone(),
            resources: self.resources.clone(),
            starter_projects: self.starter_projects.clone(),
            ..ListedVersion::default()
        }
    }

    /// The newest stable version, or the newest of all when none is stable.
    pub fn newest<'a>(
        releases: impl IntoIterator<Item = &'a ListedVersion>,
    ) -> Option<&'a ListedVersion> {
        let rank =
            |release: &&ListedVersion| release.number().map(|number| (number.is_stable(), number));
        releases.into_iter().max_by_key(rank)
    }
}
