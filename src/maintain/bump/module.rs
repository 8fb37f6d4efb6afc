//! A module's new versions are its repository's new tags.

use super::{Bumper, Work};
use crate::author::tree::Listed;
use crate::author::tree::items::ModuleItem;
use crate::error::{Code, Problem, Result};
use crate::kinds;
use crate::kinds::module::file::ModuleRelease;
use crate::maintain::tags::{self, Tags};
use crate::model::text;
use crate::net::module_source::local_repository_warning;

pub(super) fn bump(bumper: &Bumper<'_>, work: &mut Work<'_>) -> Result<()> {
    let entry = kinds::module::file::read(&work.document)?;
    let Some(repository) = tags::of_module(bumper.tree, work.address, &entry) else {
        work.report.untagged.push(work.address.clone());
        return Ok(());
    };
    let local = local_repository_warning(&tags::git_url(&repository)?);
    work.report.problems.extend(local.map(|warning| warning.about(work.address)));
    let tags = work.tags.of(&repository)?;
    let prefix = entry.tag_prefix.as_deref().unwrap_or_default();
    for listed in entry.versions.iter().filter(|listed| listed.release.source.is_none()) {
        let problem = drift(listed, tags.commit(&listed.tag()));
        let located = problem.map(|p| work.document.locate(p, listed.position, &listed.spelling));
        work.report.problems.extend(located);
    }
    let known = work.editor.versions()?;
    let versions = tags.by_version(prefix);
    if versions.is_empty() && known.is_empty() {
        work.report.problems.extend(other_prefixes(&tags));
    }
    for (version, names) in versions {
        if !known.contains(&version) {
            let commit = tags.commit(&format!("{prefix}{}", names[0])).map(str::to_owned);
            work.add(
                version,
                &ModuleItem { version: names[0].to_string(), commit, ..ModuleItem::default() },
            )?;
        }
    }
    Ok(())
}

/// A warning for an entry that no tag is a version of, if some would be with another prefix.
fn other_prefixes(tags: &Tags) -> Option<Problem> {
    let prefixes: Vec<String> = tags.prefixes().into_iter().map(str::to_owned).collect();
    let message = format!("the repository's tags have other prefixes:{}", text::listing(&prefixes));
    let fix = "set `tag_prefix` in the file to the module's own, as `add --tag-prefix` does";
    (!prefixes.is_empty()).then(|| Problem::warning(Code::NoVersions, message).fix(fix))
}

/// What is wrong if a published version's tag is `now` somewhere else, or nowhere.
fn drift(listed: &Listed<ModuleRelease>, now: Option<&str>) -> Option<Problem> {
    let Some(now) = now else { return Some(super::tag_is_gone()) };
    let recorded = listed.release.commit.as_deref().filter(|recorded| *recorded != now)?;
    let fix = "find out why; to keep the old files, set `source` to a git:: address with the old \
               commit as ref, and to accept the new ones, change `commit`";
    Some(
        Problem::error(Code::MovedTag, format!("its tag has moved from {recorded} to {now}"))
            .fix(fix),
    )
}
