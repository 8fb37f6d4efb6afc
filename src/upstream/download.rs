//! Streams files into the cache.

use std::sync::{Arc, Mutex, PoisonError};

use async_trait::async_trait;
use futures_util::{StreamExt, TryStreamExt};
use http::Method;
use http::header::{CONTENT_LENGTH, ETAG, LAST_MODIFIED};
use url::Url;

use super::git::Git;
use super::{Cache, Cached};
use crate::error::limits::Limit;
use crate::error::{AtPath, Code, Failure, Problem, Result};
use crate::model::{Digest, Hasher};
use crate::net::{self, Http, Reply};
use crate::system::disk;
use crate::system::stream::{self, ByteStream};

#[derive(Clone)]
pub struct Downloader {
    pub http: Http,
    pub cache: Cache,
    pub git: Git,
    private_files: Option<Arc<dyn PrivateFiles>>,
}

/// A service whose private files cannot be fetched from their own URLs.
#[async_trait]
pub trait PrivateFiles: Send + Sync {
    /// Asks once for the file at `url`, from `offset` on. `None` if it is not one of this service's.
    async fn open(&self, url: &Url, offset: u64) -> Option<Result<Reply, Failure>>;
}

impl Downloader {
    pub fn new(http: Http) -> Self {
        Self { http, cache: Cache::default(), git: Git::default(), private_files: None }
    }

    /// Lets downloads and git use a forge's credentials.
    pub fn signed_in(self, private_files: Arc<dyn PrivateFiles>, git: Git) -> Self {
        Self { git, private_files: Some(private_files), ..self }
    }

    async fn request(&self, url: &Url, offset: u64) -> Result<Reply, Failure> {
        if let Some(files) = &self.private_files
            && let Some(reply) = files.open(url, offset).await
        {
            return reply;
        }
        self.http.get_from(url, offset).await
    }

    async fn open(&self, url: &Url) -> Result<ByteStream, Failure> {
        let (downloader, url) = (self.clone(), url.clone());
        let open = move |offset: u64| {
            let (downloader, url) = (downloader.clone(), url.clone());
            async move { Ok(downloader.request(&url, offset).await?.stream_from(offset)) }
        };
        self.http.resume(open).await
    }

    /// A small file, which the cache does not keep.
    pub async fn bytes(&self, url: &Url, limit: Limit) -> Result<Vec<u8>> {
        Ok(stream::collect(self.open(url).await?, limit).await?.into())
    }

    /// Whatever is at `url` now.
    pub async fn file(&self, url: &Url, limit: Limit) -> Result<Cached> {
        self.fetch(url, None, limit).await
    }

    async fn fetch(&self, url: &Url, expected: Option<Digest>, limit: Limit) -> Result<Cached> {
        let staged = self.cache.stage(expected)?;
        let hasher = Arc::new(Mutex::new(Hasher::default()));
        let (running, mut size) = (hasher.clone(), 0);
        let bytes = self.open(url).await?.and_then(move |chunk| {
            size += chunk.len() as u64;
            running.lock().unwrap_or_else(PoisonError::into_inner).update(&chunk);
            std::future::ready(limit.check(size).map(|()| chunk).map_err(Failure::from))
        });
        let file = Arc::new(staged.reopen().at(staged.path())?);
        let size = stream::save(bytes.boxed(), file, 0, disk::parent(staged.path())).await?;
        let digest = hasher.lock().unwrap_or_else(PoisonError::into_inner).clone().finish();
        match expected.filter(|expected| *expected != digest) {
            Some(expected) => Err(mismatch(&net::shown(url), digest, expected)),
            None => self.cache.keep(staged, digest, size),
        }
    }

    /// What a HEAD request tells of the file at `url`: text that changes when the file does.
    /// `None` if the server will not say.
    pub async fn stamp(&self, url: &Url) -> Option<String> {
        let ask = || async {
            self.http.send(self.http.request(Method::HEAD, url.clone())?).await?.success().await
        };
        let reply = self.http.retry(ask).await.ok()?;
        Some(format!("{:?}", [ETAG, LAST_MODIFIED, CONTENT_LENGTH].map(|name| reply.header(name))))
    }

    /// A file whose digest is not known beforehand. A release does not change, so the copy from
    /// the last download of this URL is used unless `fresh` is set.
    pub async fn remembered(&self, url: &Url, limit: Limit, fresh: bool) -> Result<Cached> {
        if !fresh && let Some(cached) = self.cache.recall(&subject(url)) {
            return Ok(cached);
        }
        let file = self.file(url, limit).await?;
        self.remember(url, &file);
        Ok(file)
    }

    /// Makes `file` what [`Downloader::remembered`] gives for `url`.
    pub fn remember(&self, url: &Url, file: &Cached) {
        self.cache.remember(&subject(url), file);
    }

    /// The file with this `digest`, from the cache or else from `url`.
    pub async fn exact(&self, url: &Url, digest: Digest, limit: Limit) -> Result<Cached> {
        let cache = self.cache.clone();
        match disk::blocking(move || cache.get(digest)).await {
            Some(cached) => Ok(cached),
            None => self.fetch(url, Some(digest), limit).await,
        }
    }
}

fn subject(url: &Url) -> String {
    format!("url {url}")
}

pub fn mismatch(file: &str, found: Digest, expected: Digest) -> Problem {
    let message = format!("{file} has SHA-256 {}, but {} is expected", found.hex(), expected.hex());
    Problem::error(Code::ChecksumMismatch, message)
        .fix("get the release's original file; a release must never be replaced")
}
