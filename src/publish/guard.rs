//! Finds the published versions that a push would drop or change.

use std::collections::BTreeMap;
use std::io::Cursor;

use crate::archive::Files;
use crate::error::{Failure, Fault, limits};
use crate::kinds::devfile::Listing;
use crate::kinds::metadata::{Content, Metadata, Release};
use crate::kinds::module::metadata::ModuleVersion;
use crate::kinds::provider::metadata::{Provider, ProviderVersion};
use crate::kinds::{Details, Entry};
use crate::model::{Digest, Element};
use crate::net::without_passwords;
use crate::oci::Repository;
use crate::store::{Store, Stored};
use crate::terraform::module_source::{ModuleSource, Package};

#[derive(Debug, PartialEq, Eq)]
pub enum Loss {
    /// Needs `--prune`.
    Dropped(String),
    /// Needs `--force`.
    Changed(String),
}

impl Loss {
    pub(super) fn whole(element: &Element) -> Self {
        Self::Dropped(format!("{} {}: every version", element.address.kind, element.address))
    }

    fn about(self, subject: &str) -> Self {
        match self {
            Self::Dropped(what) => Self::Dropped(format!("{subject}{what}")),
            Self::Changed(what) => Self::Changed(format!("{subject}{what}")),
        }
    }
}

/// An element and the store that holds its artifacts.
type Side<'a> = (&'a dyn Store, &'a Element);

/// `fetched` are manifests of the old side that need not be asked for again.
pub(super) async fn losses(
    old: Side<'_>,
    new: Side<'_>,
    fetched: Vec<Stored>,
) -> Result<Vec<Loss>, Failure> {
    let address = &new.1.address;
    let found = if address.kind.is_devfile() {
        stack(old, new).await
    } else if old.1.digest == new.1.digest {
        Ok(Vec::new())
    } else {
        compare(old, new, fetched).await
    };
    let found = match found {
        Err(failure) if failure.fault == Fault::Missing => {
            vec![Loss::Changed(format!("cannot be compared: {}", failure.problem.message))]
        }
        found => found?,
    };
    Ok(found.into_iter().map(|loss| loss.about(&format!("{} {address} ", address.kind))).collect())
}

async fn details((store, element): Side<'_>, mut fetched: Vec<Stored>) -> Result<Details, Failure> {
    fetched.retain(|stored| Some(stored.digest) == element.digest);
    if let (Some(digest), []) = (element.digest, fetched.as_slice()) {
        fetched.push(store.manifest(&Repository::of(&element.address), digest).await?);
    }
    Ok(Entry::without_keys(store, element, fetched).await?.details)
}

async fn compare(old: Side<'_>, new: Side<'_>, fetched: Vec<Stored>) -> Result<Vec<Loss>, Failure> {
    Ok(match (details(old, fetched).await?, details(new, Vec::new()).await?) {
        (Details::Provider(old, _), Details::Provider(new, _)) => {
            versions(&old, &new, provider).into_iter().chain(keys(&old, &new)).collect()
        }
        (Details::Module(old), Details::Module(new)) => versions(&old, &new, module),
        _ => Vec::new(),
    })
}

fn versions<V: Release>(
    old: &Metadata<V>,
    new: &Metadata<V>,
    judge: fn(&V, &V) -> Vec<Loss>,
) -> Vec<Loss> {
    let judged = |before: &V| {
        let found = match new.find(before.version()) {
            None => vec![Loss::Dropped(String::new())],
            Some(after) if after.files().is_empty() && !before.files().is_empty() => {
                let unpacked = Loss::Dropped(
                    ": its packages, as it would be linked (is --vendor missing?)".into(),
                );
                judge(before, after).into_iter().chain([unpacked]).collect()
            }
            Some(after) => judge(before, after),
        };
        let version = before.version().to_string();
        found.into_iter().map(move |loss| loss.about(&version))
    };
    old.versions.iter().flat_map(judged).collect()
}

fn provider(old: &ProviderVersion, new: &ProviderVersion) -> Vec<Loss> {
    let judged = old.targets.iter().filter_map(|before| match new.target(&before.platform) {
        None => Some(Loss::Dropped(format!(" for {}", before.platform))),
        Some(after) if after.digest == before.digest => None,
        Some(after) => {
            Some(changed(&format!(" for {}", before.platform), &before.digest, &after.digest))
        }
    });
    judged.collect()
}

/// The build has checked carried versions against the keys that remain, if any do. A linked
/// version may have been signed with any.
fn keys(old: &Provider, new: &Provider) -> Vec<Loss> {
    let is_checked =
        !new.keys.is_empty() && new.versions.iter().all(|each| each.shasums.carried().is_some());
    let gone =
        old.keys.iter().filter(|key| !is_checked && new.keys.iter().all(|kept| kept.id != key.id));
    gone.map(|key| Loss::Dropped(format!("signing key {}, and so what it signed", key.id)))
        .collect()
}

/// Judges by the best evidence that both sides have.
fn module(old: &ModuleVersion, new: &ModuleVersion) -> Vec<Loss> {
    // The ref and the folder of a git location: with a commit, the repository itself may move.
    let in_git = |location: &str| match ModuleSource::parse(location).ok()? {
        ModuleSource { package: Package::Git { reference, .. }, subdir } => {
            Some((reference, subdir))
        }
        _ => None,
    };
    let commits = old.commit.as_ref().zip(new.commit.as_ref());
    let loss = match (&old.content, &new.content, old.h1.zip(new.h1), commits) {
        (.., Some((before, after)), _) if before != after => changed("", &before, &after),
        (.., Some(_), _) if old.subdir != new.subdir => {
            Loss::Changed(": another folder of the same files".into())
        }
        (.., None, Some((before, after))) if before != after => changed("", before, after),
        (Content::Linked(before), Content::Linked(after), None, _)
            if before != after && (commits.is_none() || in_git(before) != in_git(after)) =>
        {
            changed("", &without_passwords(before), &without_passwords(after))
        }
        (Content::Linked(before), Content::Carried(_), None, _)
            if in_git(before).is_some() && new.commit.is_none() =>
        {
            changed("", &without_passwords(before), &"files that are not from git")
        }
        _ => return Vec::new(),
    };
    vec![loss]
}

fn changed(what: &str, before: &dyn std::fmt::Display, after: &dyn std::fmt::Display) -> Loss {
    Loss::Changed(format!("{what}: {before} would become {after}"))
}

async fn stack(old: Side<'_>, new: Side<'_>) -> Result<Vec<Loss>, Failure> {
    let mut found: Vec<Loss> = Vec::new();
    for (version, before) in &old.1.packages {
        match new.1.packages.get(version) {
            None => found.push(Loss::Dropped(version.clone())),
            Some(after) if after == before => {}
            Some(after) if content(old, *before).await? == content(new, *after).await? => {}
            Some(after) => found.push(changed(version, before, after)),
        }
    }
    if old.1.assets.is_some() && new.1.assets.is_none() {
        found.push(Loss::Dropped(
            "icons and projects, as they would be linked (is --vendor missing?)".into(),
        ));
    } else {
        let (before, after) = (Listing::of(old.1)?, Listing::of(new.1)?);
        found.extend(after.no_longer_carried(&before).into_iter().map(|(version, name)| {
            Loss::Dropped(format!(
                "{version}: project {name}, as it would be linked (is --vendor missing?)"
            ))
        }));
    }
    Ok(found)
}

/// A hash of each layer of a stack version that does not depend on how it was compressed.
async fn content(
    (store, element): Side<'_>,
    digest: Digest,
) -> Result<BTreeMap<String, String>, Failure> {
    let repository = Repository::of(&element.address);
    let mut hashes: BTreeMap<String, String> = BTreeMap::new();
    for layer in &store.manifest(&repository, digest).await?.manifest.layers {
        let hash = match layer.title() {
            "archive.tar" => {
                let archive = store.read(&repository, layer, limits::ARCHIVE).await?;
                Files::unpack(Cursor::new(archive))?.h1()?.to_string()
            }
            _ => layer.digest.to_string(),
        };
        hashes.insert(layer.title().to_owned(), hash);
    }
    Ok(hashes)
}
