//! A module's new version must be a tag of its own repository, at the commit that it states.

use super::{ExtendedEntry, Reviewer, Verdict, reason, submodules};
use crate::author::tree::Listed;
use crate::error::{Code, Problem, Result};
use crate::kinds;
use crate::kinds::module::file::ModuleRelease;
use crate::kinds::module::{ArchiveMaker, Fetched};
use crate::maintain::tags::{self, Tags};
use crate::net::module_source::is_local_repository;

pub(super) fn verify(reviewer: &Reviewer<'_>, extended: &ExtendedEntry<'_>) -> Result<Verdict> {
    let before = kinds::module::file::read(&extended.before)?;
    let repository =
        tags::of_module(reviewer.tree, &extended.file.address, &before).ok_or_else(|| {
            reason(Code::NotTagged, "the module's versions do not come from tags".to_owned())
        })?;
    if is_local_repository(&tags::git_url(&repository)?) {
        let message = format!("its repository, {repository}, is on the machine that builds");
        return Err(reason(Code::LocalRepository, message));
    }
    let tags = reviewer.tags.of(&repository)?;
    Ok(extended.each(&kinds::module::file::read(&extended.after)?, |listed| {
        confirm_tag(listed, &tags)?;
        submodules::confirm(reviewer.downloader, &repository, &before, listed)?;
        // A wrong hash, or files that cannot be packed, would stop the next build for everyone.
        if reviewer.tree.settings.vendor || listed.release.h1.is_some() {
            let location = listed.location(&repository);
            Fetched::download(reviewer.downloader, &location, &listed.release, ArchiveMaker::Own)?;
        }
        Ok(Vec::new())
    }))
}

fn confirm_tag(listed: &Listed<ModuleRelease>, tags: &Tags) -> Result<()> {
    if listed.release.source.is_some() {
        return Err(reason(Code::HasSource, "it has a `source`, in place of its tag".to_owned()));
    }
    let Some(commit) = tags.commit(&listed.tag()) else {
        return Err(Problem::error(Code::MissingTag, "the module's repository has no such tag")
            .fix("push the tag, and write the version exactly as the tag is spelled"));
    };
    let message = match listed.release.commit.as_deref() {
        Some(stated) if stated == commit => return Ok(()),
        Some(stated) => format!("`commit` is {stated}, but the tag is at {commit}"),
        None => format!("`commit` is missing; the tag is at {commit}"),
    };
    Err(Problem::error(Code::WrongCommit, message).fix("have `linkspan bump` write the version"))
}
