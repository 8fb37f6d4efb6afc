//! Measures the cache, and removes from it what its origins still have.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::path::PathBuf;
use std::time::SystemTime;

use futures_util::TryStreamExt;
use http::Method;
use http::header::{CONTENT_LENGTH, LAST_MODIFIED};
use url::Url;

use super::cache::Provenance;
use super::resume::ByteRange;
use super::{Cache, Downloader};
use crate::error::{AtPath, OkUnlessLocal, Result};
use crate::model::{Digest, Hasher};
use crate::net::{parse_url, without_passwords};
use crate::system::disk;

/// A download or a git repository in the cache.
pub struct Item {
    pub path: PathBuf,
    pub size: u64,
    /// `None` for a repository.
    pub digest: Option<Digest>,
}

/// What became of an item.
pub enum Trimmed {
    Removed,
    /// With the reason, in words.
    Kept(String),
}

impl Cache {
    pub fn items(&self) -> Result<Vec<Item>> {
        let (files, repositories) = (self.folder().join("sha256"), self.folder().join("git"));
        let item = |path: PathBuf, digest: Option<Digest>| Item {
            size: disk::size_of(&path),
            path,
            digest,
        };
        let mut items: Vec<Item> = Vec::new();
        for name in disk::names(&files)? {
            items.extend(
                Digest::from_hex(&name).ok().map(|digest| item(files.join(&name), Some(digest))),
            );
        }
        let folders = disk::names(&repositories)?.into_iter().map(|name| repositories.join(name));
        items.extend(folders.filter(|path| path.is_dir()).map(|path| item(path, None)));
        items.sort_by(|a, b| a.path.cmp(&b.path));
        Ok(items)
    }

    /// Removes what killed runs left behind.
    pub fn sweep(&self) {
        for folder in ["sha256", "notes", "checkouts"] {
            disk::sweep(&self.folder().join(folder));
        }
    }
}

impl Item {
    /// Removes this if its origin proves to have it still, or in any case with `force`. Blocks,
    /// and needs a Tokio runtime to be entered.
    pub fn trim(&self, downloader: &Downloader, force: bool) -> Result<Trimmed> {
        let Some(digest) = self.digest else { return self.trim_repository(downloader, force) };
        if !force {
            let Some(Provenance { url, commit }) = downloader.cache.provenance(digest) else {
                return Ok(Trimmed::Kept("its origin is not recorded".to_owned()));
            };
            let is_offered = match &commit {
                Some(commit) => offered_ids(downloader, &url).map(|ids| ids.contains(commit)),
                None => {
                    let url = parse_url(&url)?;
                    tokio::runtime::Handle::current().block_on(self.is_at(downloader, &url, digest))
                }
            };
            if let Some(reason) = reason_to_keep(&url, is_offered)? {
                return Ok(reason);
            }
        }
        fs::remove_file(&self.path).at(&self.path).map(|()| Trimmed::Removed)
    }

    fn trim_repository(&self, downloader: &Downloader, force: bool) -> Result<Trimmed> {
        let lock_file = self.path.with_added_extension("lock");
        let lock = File::options().create(true).append(true).open(&lock_file).at(&lock_file)?;
        if matches!(lock.try_lock(), Err(fs::TryLockError::WouldBlock)) {
            return Ok(Trimmed::Kept("another linkspan is using it".to_owned()));
        }
        if !force {
            let git = |arguments: &[&str]| {
                downloader.git.run_in(&self.path, ["--git-dir=."].iter().chain(arguments))
            };
            let Some(url) = git(&["config", "remote.origin.url"]).ok_unless_local()? else {
                return Ok(Trimmed::Kept("its origin is not recorded".to_owned()));
            };
            let is_offered = git(&["for-each-ref", "--format=%(objectname)"]).and_then(|ours| {
                let theirs = offered_ids(downloader, url.trim())?;
                Ok(ours.lines().all(|id| theirs.contains(id)))
            });
            if let Some(reason) = reason_to_keep(url.trim(), is_offered)? {
                return Ok(reason);
            }
        }
        // Without `HEAD`, what a killed run leaves of the repository is not taken for all of it.
        let _ = fs::remove_file(self.path.join("HEAD"));
        fs::remove_dir_all(&self.path).at(&self.path).map(|()| Trimmed::Removed)
    }

    /// Whether the file at `url` is this one. It is read unless the server says that it has the
    /// same size, and is no newer than our copy.
    async fn is_at(&self, downloader: &Downloader, url: &Url, digest: Digest) -> Result<bool> {
        if let Ok(reply) = downloader.send(Method::HEAD, url, &ByteRange::default()).await
            && reply.header(CONTENT_LENGTH) == Some(&self.size.to_string())
            && let Some(Ok(changed)) =
                reply.header(LAST_MODIFIED).map(chrono::DateTime::parse_from_rfc2822)
            && SystemTime::from(changed) + CLOCK_SKEW < fs::metadata(&self.path)?.modified()?
        {
            return Ok(true);
        }
        let (mut body, mut hasher, mut size) = (downloader.open(url).await?, Hasher::default(), 0);
        while size <= self.size
            && let Some(chunk) = body.try_next().await?
        {
            size += chunk.len() as u64;
            hasher.update(&chunk);
        }
        Ok(hasher.finish() == digest)
    }
}

/// How far a server's clock may be behind ours.
const CLOCK_SKEW: std::time::Duration = std::time::Duration::from_secs(3600);

/// The ids of all tags and branches of a repository, and of the commits that its tags name.
fn offered_ids(downloader: &Downloader, url: &str) -> Result<BTreeSet<String>> {
    Ok(downloader.git.list_remote(url, &[])?.ids.into_values().collect())
}

fn reason_to_keep(url: &str, is_offered: Result<bool>) -> Result<Option<Trimmed>> {
    Ok(match is_offered {
        Ok(true) => None,
        Ok(false) => {
            Some(Trimmed::Kept(format!("{} may no longer have it", without_passwords(url))))
        }
        Err(problem) if problem.is_local() => return Err(problem),
        Err(problem) => Some(Trimmed::Kept(problem.message)),
    })
}
