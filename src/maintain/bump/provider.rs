//! A provider's new versions are the signed releases of its repository's new tags.

use std::collections::BTreeMap;

use rayon::prelude::*;
use tokio::runtime::Handle;

use super::{Bumper, Work, gone};
use crate::error::{Code, Problem, Result};
use crate::kinds;
use crate::maintain::publisher::{Publisher, Unusable, Verified};
use crate::maintain::{goreleaser, tags};
use crate::model::Version;
use crate::upstream::Cache;

pub(super) fn bump(bumper: &Bumper<'_>, work: &mut Work<'_>) -> Result<()> {
    let Bumper { tree, forges, .. } = bumper;
    let entry = kinds::provider::file::read(&work.document)?;
    let Some(repository) = tags::of_provider(tree, forges, work.address, &entry) else {
        work.report.untagged.push(work.address.clone());
        return Ok(());
    };
    let project = match forges.project(&repository) {
        Ok(project) => project,
        Err(problem) if entry.versions.is_empty() => return Err(problem),
        Err(problem) => {
            let about = format!("{} is not kept current", work.address);
            work.report.problems.push(problem.about(about).into_warning());
            return Ok(());
        }
    };
    let (tags, known) = (work.tags.of(&repository)?, work.editor.versions()?);
    let mut wanted = tags.by_version("");
    match gone::find(&bumper.cache, &project, work.address, &entry, &wanted) {
        Ok(gone) => {
            for (listed, problem) in gone {
                let located = work.document.locate(problem, listed.position, &listed.spelling);
                work.report.problems.push(located);
            }
        }
        Err(problem) if problem.code == Code::RateLimit => work.report.problems.push(problem),
        Err(problem) => {
            let problem = problem.about("its published releases could not be looked at");
            work.report.problems.push(problem.unless_local(Problem::into_warning));
        }
    }
    wanted.retain(|version, _| !known.contains(version));
    if wanted.is_empty() {
        return Ok(());
    }
    let unfiled = [entry.keys.as_slice(), bumper.keys].concat();
    let keys = tree.keys.of(work.address, &unfiled);
    let publisher = Publisher::new(project, work.address, &keys)?;
    let mut tries = Tries::load(&bumper.cache, &publisher, &repository);
    let new = wanted.len();
    wanted.retain(|version, _| tries.counts.get(version).is_none_or(|n| *n < bumper.max_tries));
    work.report.given_up = new - wanted.len();

    let mut refused: Vec<(Version, Problem)> = Vec::new();
    for (version, found) in look_up(&publisher, wanted)? {
        let about = |problem: Problem| problem.about(format_args!("version {version}"));
        match found {
            Ok(Verified { release, warnings }) => {
                work.report.problems.extend(warnings.into_iter().map(about));
                work.add(version.clone(), &goreleaser::item(&version, &release))?;
            }
            Err(Unusable::Unknown(problem)) if problem.code == Code::RateLimit => {
                work.report.problems.push(problem);
            }
            Err(Unusable::Unknown(problem)) => work.report.problems.push(about(problem)),
            Err(Unusable::Absent(problem) | Unusable::Refused(problem)) => {
                *tries.counts.entry(version.clone()).or_default() += 1;
                refused.push((version.clone(), about(problem)));
            }
        }
    }
    tries.save(&bumper.cache);
    // Old releases are often signed with a retired key, which is no reason to fail every run.
    let newest = work.editor.versions()?.into_iter().max();
    work.report.problems.extend(refused.into_iter().map(|(version, problem)| {
        if Some(version) < newest { problem.into_warning() } else { problem }
    }));
    Ok(())
}

type Found = (Version, Result<Verified, Unusable>);

fn look_up(publisher: &Publisher<'_>, wanted: BTreeMap<Version, Vec<&str>>) -> Result<Vec<Found>> {
    let runtime = Handle::current();
    let tags: Vec<&str> = wanted.values().flatten().copied().collect();
    let listed = runtime.block_on(publisher.project.survey(&tags))?;
    let one = |(version, tags): (Version, Vec<&str>)| {
        let found = runtime.block_on(publisher.find(&version, &tags, |tag| listed.get(tag)));
        (version, found)
    };
    Ok(wanted.into_par_iter().map(one).collect())
}

/// How often each version's tag has been asked about in vain.
struct Tries {
    subject: String,
    counts: BTreeMap<Version, u32>,
}

impl Tries {
    /// A new key, or a token where there was none, may change the answers, so it starts anew.
    fn load(cache: &Cache, publisher: &Publisher<'_>, repository: &str) -> Self {
        let Publisher { provider, keys, project } = publisher;
        let keys: Vec<&str> = keys.iter().map(|key| key.armor.as_str()).collect();
        let subject = format!("tries {provider} {repository} {} {keys:?}", project.has_token());
        let counts = cache.note(&subject).and_then(|note| serde_json::from_str(&note).ok());
        Self { subject, counts: counts.unwrap_or_default() }
    }

    fn save(&self, cache: &Cache) {
        if !self.counts.is_empty() {
            cache.set_note(&self.subject, &serde_json::json!(self.counts).to_string());
        }
    }
}
