//! Fetches the files of a git commit or an archive URL, through the cache. These calls block,
//! and need a Tokio runtime to be entered.

use url::Url;

use super::Downloader;
use crate::archive::{Files, Root};
use crate::error::{Code, Problem, Result, limits};

/// The files of a repository, and the commit that they are from.
///
/// With a `pinned` commit, the cache answers without the network, and a tag that has moved is
/// an error. Without one the repository is asked, and the cache answers if it cannot be reached.
pub fn from_git(
    downloader: &Downloader,
    url: &str,
    reference: Option<&str>,
    pinned: Option<&str>,
) -> Result<(Files, String)> {
    let cache = &downloader.cache;
    let last_seen = format!("git ref {url} {reference:?}");
    let expected = match pinned {
        Some(commit) => Some(commit.to_owned()),
        None => {
            downloader.git.resolve(url, reference).ok().flatten().or_else(|| cache.note(&last_seen))
        }
    };
    let files_of = |commit: &str| format!("git files {commit}");
    if let Some((zip, commit)) =
        expected.and_then(|commit| Some((cache.recall(&files_of(&commit))?, commit)))
    {
        return Ok((Files::unpack(zip.open()?)?, commit));
    }
    let folder = tempfile::tempdir()?;
    let commit = downloader.git.checkout(url, reference, folder.path())?;
    if let Some(pinned) = pinned.filter(|pinned| *pinned != commit) {
        let tag = reference.unwrap_or("HEAD");
        return Err(Problem::error(Code::MovedTag, format!("{tag} is at {commit}, but the entry says {pinned}"))
            .fix("find out why the tag moved; to keep the old files, set `source` to a git:: address with the commit as ref"));
    }
    let files =
        Root::new(folder.path())?.files(folder.path(), &|_| false).map_err(|mut problem| {
            let inside = problem
                .file
                .take()
                .and_then(|file| Some(file.strip_prefix(folder.path()).ok()?.into()));
            Problem { file: inside, ..problem }
        })?;
    cache.remember(&files_of(&commit), &cache.put(files.to_zip()?)?);
    cache.set_note(&last_seen, &commit);
    Ok((files, commit))
}

/// The files of the archive at `url`; from the cache unless `fresh` is set.
pub fn from_archive(downloader: &Downloader, url: &Url, fresh: bool) -> Result<Files> {
    let download = downloader.remembered(url, limits::ARCHIVE, fresh);
    Files::unpack(tokio::runtime::Handle::current().block_on(download)?.open()?)
}
