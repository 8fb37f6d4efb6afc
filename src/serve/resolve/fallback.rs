//! An earlier version of an entry, without what the index has dropped since.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::entry;
use crate::entry::Entry;
use crate::error::Result;
use crate::model::{Digest, Element, Version};
use crate::store::Fetch;

/// The field of a stack's or a sample's element that lists its versions.
const VERSIONS: &str = "versions";

pub struct Fallback {
    /// As the last index whose copy of this entry was complete had it.
    pub earlier: Element,
    /// `earlier` without the dropped versions.
    pub element: Element,
    /// Differs whenever what [`Fallback::load`] gives does.
    pub cache_key: Digest,
    /// The carried versions, or the refs, that the index no longer names.
    dropped: BTreeSet<String>,
    /// An index only counts linked versions, so it shows that one was dropped only when all were.
    /// Then these are all the versions that remain.
    remaining: Option<BTreeSet<String>>,
}

impl Fallback {
    /// `None` if every version of `earlier` has been dropped.
    pub fn new(earlier: Element, current: &Element) -> Option<Self> {
        let names = |element: &Element| -> BTreeSet<String> {
            entry::kind::of(element.address.kind)
                .carried(element)
                .into_iter()
                .map(str::to_owned)
                .collect()
        };
        let has_linked = |element: &Element| element.linked.is_some_and(|count| count > 0);
        let named = names(current);
        let mut dropped: BTreeSet<String> = &names(&earlier) - &named;
        let withdrawn = current.withdrawn.iter().filter(|each| !earlier.withdrawn.contains(each));
        dropped.extend(withdrawn.map(Version::to_string));
        let keeps_carried = !names(&earlier).is_disjoint(&named);
        let keeps_linked =
            has_linked(&earlier) && (has_linked(current) || !named.is_subset(&names(&earlier)));
        if !dropped.is_empty() && !keeps_carried && !keeps_linked {
            return None;
        }
        let remaining = (has_linked(&earlier) && !has_linked(current)).then_some(named);
        let cache_key = match (dropped.is_empty(), &remaining) {
            (true, None) => Entry::cache_key(&earlier),
            _ => Digest::of(format!("{} {dropped:?} {remaining:?}", Entry::cache_key(&earlier))),
        };
        let mut fallback =
            Self { element: earlier.clone(), earlier, cache_key, dropped, remaining };
        fallback.element = fallback.trimmed_element(current);
        Some(fallback)
    }

    fn keeps(&self, name: &str) -> bool {
        !self.dropped.contains(name) && self.remaining.as_ref().is_none_or(|all| all.contains(name))
    }

    fn trimmed_element(&self, current: &Element) -> Element {
        let mut element = self.earlier.clone();
        element.packages.retain(|name, _| current.packages.contains_key(name));
        element.refs.retain(|name| self.keeps(name));
        if element.latest.as_ref().is_some_and(|latest| !self.keeps(&latest.to_string())) {
            let versions = element.packages.keys().filter_map(|name| name.parse::<Version>().ok());
            element.latest = versions.max_by_key(|version| (version.is_stable(), version.clone()));
        }
        if let Some(Value::Array(versions)) = element.devfile.get_mut(VERSIONS) {
            let listed = current.devfile.get(VERSIONS).and_then(Value::as_array);
            versions.retain(|old| {
                listed.into_iter().flatten().any(|new| new["version"] == old["version"])
            });
            let has_default = versions.iter().any(|each| each["default"] == true);
            let number = |each: &&mut Value| each["version"].as_str()?.parse::<Version>().ok();
            if let Some(newest) = versions.iter_mut().max_by_key(number).filter(|_| !has_default) {
                newest["default"] = true.into();
            }
        }
        element
    }

    pub async fn load(&self, store: &dyn Fetch) -> Result<Entry> {
        let mut entry = Entry::load(store, &self.element).await?;
        entry.details.retain(&|name| self.keeps(name));
        Ok(entry)
    }
}
