//! A module's file.

use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use serde::Deserialize;

use crate::author::tree::json::Text;
use crate::author::tree::{Definition, Document, Listed, VersionJson};
use crate::error::{Code, Problem, Result};
use crate::model::H1;

#[derive(Debug, Default, PartialEq)]
pub struct ModuleRelease {
    pub source: Option<String>,
    pub commit: Option<String>,
    pub h1: Option<H1>,
    /// Whether all of the package is carried: what is outside `//subdir`, and empty folders.
    pub whole: bool,
    /// The entry's `tag_prefix`.
    pub tag_prefix: String,
}

/// What clients would misread in a query. They take a `+` for a space.
const IN_QUERY: &AsciiSet = &CONTROLS.add(b'+').add(b'&').add(b'#').add(b'%').add(b';');

impl Listed<ModuleRelease> {
    pub fn tag(&self) -> String {
        format!("{}{}", self.release.tag_prefix, self.spelling)
    }

    /// The version's `source`, or else its tag in `repository`.
    pub fn location(&self, repository: &str) -> String {
        let repository = repository.strip_prefix("git::").unwrap_or(repository);
        let tag =
            || format!("git::{repository}?ref={}", utf8_percent_encode(&self.tag(), IN_QUERY));
        self.release.source.clone().unwrap_or_else(tag)
    }
}

pub fn read(document: &Document) -> Result<Definition<ModuleRelease>> {
    let mut entry = document.entry::<ModuleVersion>()?;
    if let Some(prefix) = &entry.tag_prefix {
        let prefix = parse_tag_prefix(prefix)?;
        for listed in &mut entry.versions {
            listed.release.tag_prefix.clone_from(&prefix);
        }
    }
    Ok(entry)
}

/// Refuses text that no git tag can start with.
pub fn parse_tag_prefix(text: &str) -> Result<String> {
    let is_odd = |c: char| c.is_control() || c.is_whitespace() || "~^:?*[\\".contains(c);
    let has_odd_part = ["..", "//", "/.", "@{", ".lock/"].iter().any(|part| text.contains(part));
    if text.is_empty() || text.starts_with(['-', '/', '.']) || text.contains(is_odd) || has_odd_part
    {
        return Err(Problem::error(Code::BadName, format!("no git tag can start with {text:?}"))
            .fix("give the tag prefix as plain text, such as net/ for the tag net/v1.2.0"));
    }
    Ok(text.to_owned())
}

#[cfg(test)]
pub fn schema() -> schemars::Schema {
    schemars::schema_for!(crate::author::tree::EntryJson<ModuleVersion>)
}

#[derive(Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct ModuleVersion {
    /// The git tag, with or without `v`.
    #[cfg_attr(test, schemars(with = "String"))]
    version: Option<Text>,
    /// A `git::` address, an archive URL, or a relative path to a folder, `.zip` or `.tar.gz`.
    /// The default is the tag in `repository`.
    #[serde(default)]
    source: Text,
    /// The commit that the tag must point at when the version is carried.
    #[serde(default)]
    commit: Text,
    /// The `h1:` hash that the files must have when the version is carried.
    #[serde(default)]
    h1: Text,
    /// Carry all of the package: what is outside `//subdir`, and an archive's empty folders.
    whole: Option<bool>,
}

impl VersionJson for ModuleVersion {
    type Release = ModuleRelease;
    const UNUSED_FIELDS: &'static [&'static str] = &["warnings", "keys"];

    fn version(&self) -> Option<&str> {
        self.version.as_ref()?.0.as_deref()
    }

    fn read(self, _: &mut Vec<Problem>) -> Result<ModuleRelease> {
        let commit = self.commit.0.map(|commit| commit.to_ascii_lowercase());
        if let Some(bad) = commit.as_ref().filter(|commit| !is_commit(commit)) {
            return Err(Problem::error(Code::BadCommit, format!("{bad:?} is not a commit id"))
                .fix("give the whole id, as `git rev-parse TAG^{commit}` prints it"));
        }
        Ok(ModuleRelease {
            source: self.source.0,
            commit,
            h1: self.h1.0.map(|h1| h1.parse()).transpose()?,
            whole: self.whole.unwrap_or_default(),
            tag_prefix: String::new(),
        })
    }
}

fn is_commit(text: &str) -> bool {
    matches!(text.len(), 40 | 64) && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}
