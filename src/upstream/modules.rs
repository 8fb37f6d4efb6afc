//! Fetches the files of a git commit through the cache.

use std::collections::BTreeMap;

use super::cache::Provenance;
use super::{Cache, Downloader};
use crate::archive::Files;
use crate::error::{Code, OkUnlessLocal, Problem, Result};

/// The files of a repository, and the commit that they are from.
///
/// With a `pinned` commit, the cache answers without the network, and a tag that has moved is
/// an error. Without one the repository is asked, and the cache answers if it cannot be reached.
pub fn git_package(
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
            let resolved = downloader.git.resolve(url, reference).ok_unless_local()?;
            resolved.flatten().or_else(|| cache.note(&last_seen))
        }
    };
    let cached = match expected {
        Some(commit) => recall(cache, &commit)?.map(|files| (files, commit)),
        None => None,
    };
    // Git LFS may have been installed since a copy with pointers was made.
    let with_pointers = match cached {
        Some(found) if found.0.lfs_pointers()?.is_empty() => return Ok(found),
        other => other,
    };
    let folder = cache.scratch_folder()?;
    let commit = match downloader.git.checkout(url, reference, folder.path(), &mut |_| Ok(())) {
        Ok(commit) => commit,
        Err(problem) if problem.is_local() => return Err(problem),
        Err(problem) => return with_pointers.ok_or(problem),
    };
    if let Some(pinned) = pinned.filter(|pinned| *pinned != commit) {
        let tag = reference.unwrap_or("HEAD");
        return Err(Problem::error(Code::MovedTag, format!("{tag} is at {commit}, but the entry says {pinned}"))
            .fix("find out why the tag moved; to keep the old files, set `source` to a git:: address with the commit as ref"));
    }
    let files = Files::of_checkout(folder.path())?;
    keep(cache, url, &commit, &files)?;
    cache.set_note(&last_seen, &commit);
    Ok((files, commit))
}

/// The links that a zip of a commit's files lacks: the code and the message for each name.
type BadLinks = BTreeMap<String, (Code, String)>;

fn keep(cache: &Cache, url: &str, commit: &str, files: &Files) -> Result<()> {
    let zip = cache.put(files.to_zip()?)?;
    if !files.bad_links.is_empty() {
        let links = files.bad_links.iter();
        let links: BadLinks =
            links.map(|(name, link)| (name.clone(), (link.code, link.message.clone()))).collect();
        cache.set_note(&format!("git links {commit}"), &serde_json::json!(links).to_string());
    }
    cache.remember(&format!("git files {commit}"), &zip);
    cache.record(zip.digest, &Provenance { url: url.to_owned(), commit: Some(commit.to_owned()) });
    Ok(())
}

fn recall(cache: &Cache, commit: &str) -> Result<Option<Files>> {
    let Some(zip) = cache.recall(&format!("git files {commit}")) else { return Ok(None) };
    let mut files = Files::unpack(zip.open()?)?;
    let note = cache.note(&format!("git links {commit}")).unwrap_or_default();
    for (name, (code, message)) in serde_json::from_str::<BadLinks>(&note).unwrap_or_default() {
        files.bad_links.insert(name, Problem::error(code, message).fix(Files::BAD_LINK_FIX));
    }
    Ok(Some(files))
}
