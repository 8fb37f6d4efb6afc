//! Judges a store as the clients see it that go by its tags, and not by its index.

use std::collections::{BTreeMap, HashSet};

use futures_util::{StreamExt, stream};

use super::Findings;
use crate::error::{Code, Problem, Result};
use crate::model::text;
use crate::oci::{Repository, Tag};
use crate::store::registry::Registry;
use crate::store::{CONCURRENCY, Destination, Snapshot};

/// An error if a version's tag, or a module's `latest`, is not where the index says.
pub(super) fn displaced(snapshot: &Snapshot, found: &Findings) -> Option<Problem> {
    (!found.displaced.is_empty()).then(|| {
        let message = format!(
            "{}: these tags are missing or on other content than the index names:{}",
            snapshot.store,
            text::listing(&found.displaced)
        );
        Problem::error(Code::MovedTag, message).fix(
            "if a push is under way or was broken off, let it finish; else find out who moved \
             them, and run `push --repair` or make this copy again",
        )
    })
}

/// Warns of versions that have a tag and are not in the index. They are no error, because a
/// dropped version keeps its tag until a prune.
pub(super) async fn unlisted(
    snapshot: &Snapshot,
    registry: &Registry,
    found: &Findings,
) -> Option<Problem> {
    // With `--single-repository`, all entries share one name.
    let mut by_name: BTreeMap<String, Vec<Repository>> = BTreeMap::new();
    let elements = snapshot.index.elements().iter();
    for element in elements.filter(|element| !element.address.kind.is_devfile()) {
        let repository = Repository::of(&element.address);
        by_name.entry(registry.name(&repository)).or_default().push(repository);
    }
    let mut lists = stream::iter(&by_name)
        .map(|(name, repositories)| unlisted_in(registry, name, repositories, found))
        .buffered(CONCURRENCY);
    let mut unlisted: Vec<String> = Vec::new();
    while let Some(list) = lists.next().await {
        match list {
            Ok(list) => unlisted.extend(list),
            Err(problem) => {
                let subject = "tags that the index does not name were not looked for";
                return Some(problem.about(subject).into_warning());
            }
        }
    }
    (!unlisted.is_empty()).then(|| {
        let message = format!(
            "clients that read {registry} directly can install these, which the index does not name:{}",
            text::listing(&unlisted)
        );
        Problem::warning(Code::Withdrawn, message)
            .fix("if they were dropped or withdrawn, `push --prune` deletes their tags; else find out who pushed them")
    })
}

async fn unlisted_in(
    registry: &Registry,
    name: &str,
    repositories: &[Repository],
    found: &Findings,
) -> Result<Vec<String>> {
    let shape = registry.shape();
    let stored = registry.raw_tags(name).await?;
    let originals: HashSet<Tag> =
        stored.iter().filter_map(|tag| shape.original(tag)).filter(is_installable).collect();
    let mut unlisted: Vec<String> = Vec::new();
    for repository in repositories {
        let present = originals.iter().filter(|tag| stored.contains(&shape.tag(repository, tag)));
        let references = present.map(|tag| format!("{repository}:{tag}"));
        unlisted.extend(references.filter(|reference| !found.tags.contains_key(reference)));
    }
    unlisted.sort();
    Ok(unlisted)
}

fn is_installable(tag: &Tag) -> bool {
    *tag == Tag::latest() || tag.as_str().replace('_', "+").parse::<semver::Version>().is_ok()
}
