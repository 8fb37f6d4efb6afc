//! A module's new versions are its repository's new tags.

use serde_json::json;

use super::{Bumper, Work};
use crate::error::{Code, Problem, Result};
use crate::kinds;
use crate::kinds::module::file::ModuleRelease;
use crate::maintain::tags::{self, Tags};
use crate::terraform::module_source::local_repository_warning;
use crate::tree::Listed;

pub(super) fn bump(bumper: &Bumper<'_>, work: &mut Work<'_>) -> Result<()> {
    let entry = kinds::module::file::read(&work.document)?;
    let Some(repository) = tags::of_module(bumper.tree, work.address, &entry) else {
        work.report.untagged.push(work.address.clone());
        return Ok(());
    };
    let local = local_repository_warning(&tags::git_url(&repository)?);
    work.report.problems.extend(local.map(|warning| warning.about(work.address)));
    let tags = Tags::of(&bumper.github.git, &repository)?;
    for listed in entry.versions.iter().filter(|listed| listed.release.source.is_none()) {
        let problem = drift(listed, tags.commit(&listed.spelling));
        let located = problem.map(|p| work.document.locate(p, listed.position, &listed.spelling));
        work.report.problems.extend(located);
    }
    let known = work.editor.versions()?;
    for (version, names) in tags.by_version() {
        if !known.contains(&version) {
            work.add(version, &json!({"version": names[0], "commit": tags.commit(names[0])}))?;
        }
    }
    Ok(())
}

/// What is wrong if a published version's tag is `now` somewhere else, or nowhere.
fn drift(listed: &Listed<ModuleRelease>, now: Option<&str>) -> Option<Problem> {
    let Some(now) = now else {
        let problem = Problem::warning(Code::MissingTag, "its tag is gone from the repository");
        return Some(problem.fix("have the tag restored, or remove the version"));
    };
    let recorded = listed.release.commit.as_deref().filter(|recorded| *recorded != now)?;
    let fix = "find out why; to keep the old files, set `source` to a git:: address with the old \
               commit as ref, and to accept the new ones, change `commit`";
    Some(
        Problem::error(Code::MovedTag, format!("its tag has moved from {recorded} to {now}"))
            .fix(fix),
    )
}
