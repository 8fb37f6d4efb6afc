//! What the pages show of a module version, as `module-docs.json` holds it.
//!
//! It holds the author's text and nothing made from it, so pages can change without a rebuild, and
//! no parser's wording can change a digest. Fields are declared in alphabetical order, because
//! that is the order they are stored in. Readers ignore fields that they do not know.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct ModuleDocs {
    /// By path from the module's own folder, which is `""`. The others are its submodules, under
    /// `modules`, and its examples, under `examples`.
    pub folders: BTreeMap<String, Folder>,
}

/// One folder's README and declarations. Each list is sorted by name.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Folder {
    /// The modules that it calls.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub calls: Vec<Dependency>,
    /// The text of an example's configuration files, by name.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub files: BTreeMap<String, String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub inputs: Vec<Input>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub outputs: Vec<Output>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub providers: Vec<Dependency>,
    /// Markdown, not sanitised.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub readme: Option<String>,
    /// The constraint on the version of Terraform or OpenTofu.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub required_version: Option<String>,
    /// As a configuration refers to them: `aws_vpc.main`, `data.aws_region.here`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub resources: Vec<String>,
    /// The names of files that do not parse or are too large. The rest may be incomplete.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub unread: Vec<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Input {
    /// An expression. An input without one is required.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub default: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
    pub name: String,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub sensitive: bool,
    /// A type constraint.
    #[serde(rename = "type", default, skip_serializing_if = "Option::is_none")]
    pub kind: Option<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Output {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
    pub name: String,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub sensitive: bool,
}

/// A required provider or a module call.
#[derive(Debug, Serialize, Deserialize)]
pub struct Dependency {
    /// What the configuration calls it.
    pub name: String,
    pub source: String,
    /// A version constraint.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub version: Option<String>,
}

/// What a folder is to its module.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Root,
    Submodule,
    Example,
}

impl Role {
    /// `None` for a folder that has no page.
    pub fn of(path: &str) -> Option<Self> {
        match path.split('/').next() {
            _ if path.split('/').any(|part| part.starts_with('.')) => None,
            Some("") => Some(Self::Root),
            Some("modules") => Some(Self::Submodule),
            Some("examples") => Some(Self::Example),
            _ => None,
        }
    }
}
