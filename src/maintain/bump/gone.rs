//! Notices that the tag or the release of a provider's published version is gone.

use std::collections::BTreeMap;

use tokio::runtime::Handle;

use crate::author::tree::{Definition, Listed};
use crate::error::{Code, Problem, Result};
use crate::kinds::provider::file::{Location, ProviderRelease};
use crate::model::{Address, Version};
use crate::upstream::Cache;
use crate::upstream::forge::{Project, Release};

/// How many releases besides the newest one run asks about. The others have their turn later.
const OLDER_PER_RUN: usize = 9;

type Published<'a> = &'a Listed<ProviderRelease>;

/// A warning for each version that has lost its tag or its release.
pub(super) fn find<'a>(
    cache: &Cache,
    project: &Project,
    provider: &Address,
    entry: &'a Definition<ProviderRelease>,
    tags: &BTreeMap<Version, Vec<&str>>,
) -> Result<Vec<(Published<'a>, Problem)>> {
    let linked = entry.versions.iter().filter(|it| matches!(it.release.shasums, Location::Url(_)));
    let (tagged, untagged): (Vec<Published<'a>>, Vec<Published<'a>>) =
        linked.partition(|listed| tags.contains_key(&listed.version));
    let mut gone: Vec<(Published<'a>, Problem)> =
        untagged.into_iter().map(|listed| (listed, super::tag_is_gone())).collect();

    // Only a file that is private or missing is worth a request to the API.
    let runtime = Handle::current();
    let mut doubtful: Vec<Published<'a>> = Vec::new();
    for listed in in_turn(cache, provider, tagged) {
        if !runtime.block_on(project.is_public_file(listed.release.shasums.as_str()))? {
            doubtful.push(listed);
        }
    }
    let names: Vec<&str> = doubtful.iter().flat_map(|it| &tags[&it.version]).copied().collect();
    let mut surveyed = runtime.block_on(project.survey(&names))?;
    for listed in doubtful {
        let mut releases: Vec<Release> = Vec::new();
        for tag in &tags[&listed.version] {
            releases.extend(match surveyed.remove(*tag) {
                Some(release) => release,
                None => runtime.block_on(project.release(tag))?,
            });
        }
        if releases.iter().all(|release| release.assets.is_empty()) {
            let fix = format!(
                "have it published again, or remove the version; a private repository needs {}",
                project.token_name()
            );
            gone.push((listed, Problem::warning(Code::NoRelease, "its release is gone").fix(fix)));
        }
    }
    Ok(gone)
}

/// The newest of `versions`, and the older ones that follow those of the last run.
fn in_turn<T>(cache: &Cache, provider: &Address, mut versions: Vec<T>) -> Vec<T> {
    if let [_, older @ ..] = versions.as_mut_slice()
        && older.len() > OLDER_PER_RUN
    {
        let subject = format!("releases seen {provider}");
        let noted: Option<usize> = cache.note(&subject).and_then(|note| note.parse().ok());
        let start = noted.unwrap_or_default() % older.len();
        older.rotate_left(start);
        cache.set_note(&subject, &(start + OLDER_PER_RUN).to_string());
    }
    versions.truncate(1 + OLDER_PER_RUN);
    versions
}
