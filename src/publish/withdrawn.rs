//! Remembers what pushes have taken back, so that a stale tree cannot publish it again unnoticed.
//!
//! The record lies beside the index and not in it, so a tree's digest does not depend on history.
//! It only grows: a part that is published counts as published, whatever the record says. So it can
//! be written before the index moves, and a push that is killed in between does no harm.

use std::collections::{BTreeMap, BTreeSet};

use futures_util::{StreamExt, TryStreamExt, stream};

use super::register::{Record, Register};
use crate::entry::parts;
use crate::entry::parts::Part;
use crate::error::{Class, Code, Problem, Result, limits};
use crate::model::Element;
use crate::oci::{Manifest, Repository};
use crate::store::{CONCURRENCY, Destination, Fetch, Snapshot};

const ARTIFACT_TYPE: &str = "application/vnd.linkspan.withdrawn.v1";

/// By each entry's repository, relative to the prefix.
#[derive(Default)]
pub(super) struct Withdrawn(BTreeMap<String, BTreeSet<Part>>);

impl Withdrawn {
    /// `None` if the record cannot be read.
    pub async fn read(registry: &dyn Destination) -> Result<Option<Self>> {
        let Some(bytes) = Register::Withdrawn.read(registry).await? else {
            return Ok(Some(Self::default()));
        };
        let manifest = Manifest::parse(&bytes).ok();
        let ours = manifest.filter(|found| found.artifact_type.as_deref() == Some(ARTIFACT_TYPE));
        let Some(layer) = ours.as_ref().and_then(|manifest| manifest.layers.first()) else {
            return Ok(None);
        };
        match (registry as &dyn Fetch).read(&Repository::index(), layer, limits::INDEX).await {
            Ok(json) => Ok(serde_json::from_slice(&json).ok().map(Self)),
            Err(Problem { class: Class::Missing | Class::Corrupt, .. }) => Ok(None),
            Err(problem) => Err(problem),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn unreadable(registry: &dyn Destination) -> Problem {
        let (name, tag) = Register::Withdrawn.names(registry);
        Problem::error(
            Code::BadIndex,
            format!("{name}:{tag} is not a readable record of what was taken back"),
        )
        .fix("upgrade linkspan if a newer one wrote it; else --force starts a new record")
    }

    pub async fn write(&self, registry: &dyn Destination, new: &Snapshot) -> Result<()> {
        let json =
            serde_json::to_vec(&self.0).map_err(|cause| Problem::corrupt(cause.to_string()))?;
        let record = Record::new(&new.head.manifest, ARTIFACT_TYPE, &[], json.into());
        Register::Withdrawn.write(registry, &record).await
    }

    /// Names what was taken back, is not in `old`, and is in `new`.
    pub async fn returning(&self, old: &Snapshot, new: &Snapshot) -> Result<Vec<String>> {
        let mut names: Vec<String> = Vec::new();
        for element in new.index.elements() {
            let published = old.index.get(&element.address);
            let withdrawn = self.0.get(Repository::of(&element.address).as_str());
            let Some(withdrawn) = withdrawn.filter(|_| published != Some(element)) else {
                continue;
            };
            let mut returning = withdrawn & &parts::all(&*new.store, element).await?;
            if let (Some(published), false) = (published, returning.is_empty()) {
                returning = &returning - &parts::all(&*old.store, published).await?;
            }
            let address = &element.address;
            names.extend(returning.iter().map(|part| format!("{} {address} {part}", address.kind)));
        }
        Ok(names)
    }

    /// Adds the versions that the tree itself has withdrawn, and says whether any is news.
    pub fn add_declared(&mut self, new: &Snapshot) -> bool {
        let mut has_grown = false;
        for element in new.index.elements() {
            for version in &element.withdrawn {
                let parts = self.0.entry(Repository::of(&element.address).to_string()).or_default();
                has_grown |= parts.insert(Part::Version(version.to_string()));
            }
        }
        has_grown
    }

    /// Adds what `old` has and `new` lacks, and says whether any of that is news. Without
    /// `may_drop`, only keys and withdrawn versions can have gone, and finding those costs no request.
    pub async fn add(&mut self, old: &Snapshot, new: &Snapshot, may_drop: bool) -> Result<bool> {
        let changed =
            old.index.elements().iter().filter(|each| new.index.get(&each.address) != Some(each));
        let mut gone = stream::iter(changed)
            .map(|element| async move {
                let parts = match new.index.get(&element.address) {
                    Some(after) if !may_drop => &parts::keys(element) - &parts::keys(after),
                    _ => dropped(old, element, new).await?,
                };
                Ok::<_, Problem>((Repository::of(&element.address), parts))
            })
            .buffer_unordered(CONCURRENCY);
        let mut has_grown = self.add_declared(new);
        while let Some((repository, parts)) = gone.try_next().await? {
            for part in parts {
                has_grown |= self.0.entry(repository.to_string()).or_default().insert(part);
            }
        }
        Ok(has_grown)
    }
}

/// A version stands for its platforms. The keys of an entry that goes whole are not distrusted.
async fn dropped(old: &Snapshot, element: &Element, new: &Snapshot) -> Result<BTreeSet<Part>> {
    let after = new.index.get(&element.address);
    let kept = match after {
        Some(after) => parts::all(&*new.store, after).await?,
        None => BTreeSet::new(),
    };
    let mut gone = &parts::all(&*old.store, element).await? - &kept;
    gone.retain(|part| match part {
        Part::Whole | Part::Version(_) => true,
        Part::Platform { version, .. } => kept.contains(&Part::Version(version.clone())),
        Part::Key(_) => after.is_some(),
    });
    Ok(gone)
}
