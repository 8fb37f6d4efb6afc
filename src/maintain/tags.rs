//! Which repository an entry follows, and which of its tags are versions.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use crate::author::tree::{Definition, Document, EntryFile, Tree, paths};
use crate::error::{Code, Problem, Result};
use crate::kinds;
use crate::model::{Address, Kind, Version};
use crate::net::module_source::{ModulePackage, ModuleSource};
use crate::net::{is_http, without_passwords};
use crate::upstream::forge::Forges;
use crate::upstream::git::Git;

/// The commit of each tag of one repository.
#[derive(Clone)]
pub struct Tags(Arc<BTreeMap<String, String>>);

/// Asks each repository for its tags once, however many entries it has.
pub struct TagLister<'a> {
    git: &'a Git,
    asked: Mutex<BTreeMap<String, Arc<OnceLock<Result<Tags>>>>>,
}

impl<'a> TagLister<'a> {
    pub fn new(git: &'a Git) -> Self {
        Self { git, asked: Mutex::default() }
    }

    pub fn of(&self, repository: &str) -> Result<Tags> {
        let url = git_url(repository)?;
        let name = url.trim_end_matches('/').trim_end_matches(".git").to_owned();
        let cell = self
            .asked
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .entry(name)
            .or_default()
            .clone();
        let ask = || self.git.tags(&url).map(|tags| Tags(Arc::new(tags)));
        cell.get_or_init(ask).clone().map_err(|problem| problem.about(without_passwords(&url)))
    }
}

impl Tags {
    pub fn commit(&self, tag: &str) -> Option<&str> {
        self.0.get(tag).map(String::as_str)
    }

    /// The tags of each version, without `prefix`, and with those that have a `v` first.
    pub fn by_version(&self, prefix: &str) -> BTreeMap<Version, Vec<&str>> {
        let mut versions: BTreeMap<Version, Vec<&str>> = BTreeMap::new();
        for tag in self.0.keys().rev().filter_map(|tag| tag.strip_prefix(prefix)) {
            if let Some(version) = version_of(tag) {
                versions.entry(version).or_default().push(tag);
            }
        }
        versions
    }

    /// What tags have before a version, up to and with a separator.
    pub fn prefixes(&self) -> BTreeSet<&str> {
        fn prefix(tag: &str) -> Option<&str> {
            let separators = tag.match_indices(|c: char| c.is_ascii_punctuation() && c != '.');
            let mut splits = separators.map(|(at, _)| tag.split_at(at + 1));
            splits.find(|(_, rest)| version_of(rest).is_some()).map(|(prefix, _)| prefix)
        }
        self.0
            .keys()
            .filter(|tag| version_of(tag).is_none())
            .filter_map(|tag| prefix(tag))
            .collect()
    }
}

/// The version of a tag like `v1.2.3` or `1.2.3-rc1`. Short tags such as `v1` are made to move.
pub fn version_of(tag: &str) -> Option<Version> {
    let number = tag.strip_prefix('v').unwrap_or(tag);
    let is_plain = number.starts_with(|c: char| c.is_ascii_digit()) && number.trim() == number;
    number.parse().ok().filter(|_| is_plain && Version::is_spelled_in_full(number))
}

/// What git is given for a `repository`, which may have `git::` before it and a `//folder` after.
pub fn git_url(repository: &str) -> Result<String> {
    let bare = repository.strip_prefix("git::").unwrap_or(repository);
    match ModuleSource::parse(&format!("git::{bare}"))?.package {
        ModulePackage::Git { url, .. } => Ok(url),
        _ => Ok(bare.to_owned()),
    }
}

/// The repository whose tags are a module's versions. There is none if each version has a
/// `source`: the default name may belong to a stranger, and a named one may hold more than the
/// module.
pub fn of_module(
    tree: &Tree,
    address: &Address,
    entry: &Definition<kinds::module::file::ModuleRelease>,
) -> Option<String> {
    let tagged = entry.versions.iter().any(|listed| listed.release.source.is_none());
    (tagged || entry.versions.is_empty()).then(|| named_or_default(tree, address, entry))
}

/// The repository whose releases are a provider's versions, unless they come from elsewhere.
pub fn of_provider(
    tree: &Tree,
    forges: &Forges,
    address: &Address,
    entry: &Definition<kinds::provider::file::ProviderRelease>,
) -> Option<String> {
    let mut lists = entry.versions.iter().map(|listed| listed.release.shasums.as_str());
    let released = match &entry.repository {
        // Links to an unknown forge count, so that the missing setting is reported.
        Some(repository) => forges.project(repository).is_ok() || lists.any(is_http),
        None => lists.any(|url| url.contains("/releases/download/")),
    };
    (released || entry.versions.is_empty()).then(|| named_or_default(tree, address, entry))
}

/// The repository that an entry's file names, or else the default one.
pub fn of_file(tree: &Tree, file: &EntryFile) -> Result<String> {
    let (address, document) = (&file.address, Document::read(&file.path)?);
    Ok(match address.kind {
        Kind::Provider => named_or_default(tree, address, &kinds::provider::file::read(&document)?),
        Kind::Module => named_or_default(tree, address, &kinds::module::file::read(&document)?),
        _ => return Err(not_from_tags(address)),
    })
}

fn named_or_default<R>(tree: &Tree, address: &Address, entry: &Definition<R>) -> String {
    let default = || kinds::default_repository(&tree.settings, address);
    entry.repository.clone().or_else(default).unwrap_or_default()
}

/// Fails if the settings could not be read. Without their aliases, keys and default repositories
/// would be another namespace's.
pub fn require_settings(tree: &Tree) -> Result<()> {
    let is_about_settings = |problem: &&Problem| {
        let name = problem.file.as_ref().and_then(|file| file.file_name());
        problem.is_error() && name.is_some_and(|name| name.eq_ignore_ascii_case(paths::SETTINGS))
    };
    tree.problems.iter().find(is_about_settings).cloned().map_or(Ok(()), Err)
}

/// The error for an entry of a kind whose versions are not a repository's tags.
pub fn not_from_tags(address: &Address) -> Problem {
    Problem::error(
        Code::NotTagged,
        format!("the versions of a {} do not come from tags", address.kind),
    )
    .fix("name a provider or a module")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_whole_version_numbers_are_releases() {
        for tag in ["v1.2.3", "1.2.3", "v1.0.0-rc.1+x", "2024.01.05"] {
            assert!(version_of(tag).is_some(), "{tag}");
        }
        for tag in ["v1", "v1.2", "vv1.2.3", "V1.2.3", "net/v1.2.3", "1.2.3 ", "1.2.3.4"] {
            assert!(version_of(tag).is_none(), "{tag}");
        }
    }
}
