//! Streams files into the cache.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use futures_util::{StreamExt, TryStreamExt};
use http::Method;
use http::header::{CONTENT_LENGTH, ETAG, LAST_MODIFIED};
use url::Url;

use super::cache::Provenance;
use super::forge::{Forges, Sites, public_or};
use super::git::Git;
use super::netrc::Netrc;
use super::resume::ByteRange;
use super::{Cache, Cached};
use crate::error::limits::Limit;
use crate::error::{AtPath, Class, Code, OkUnlessLocal, Problem, Result};
use crate::model::{Digest, Hasher};
use crate::net::{self, Http, Reply};
use crate::system::{disk, stream};

#[derive(Clone)]
pub struct Downloader {
    pub http: Http,
    pub cache: Cache,
    pub git: Git,
    forges: Option<Arc<Forges>>,
    /// Read on first use.
    netrc: Arc<OnceLock<Result<Netrc>>>,
    /// A registry's token, and the one URL that it is for.
    bearer: Option<Arc<(Url, String)>>,
}

impl Downloader {
    pub fn new(http: Http) -> Self {
        let git = Git::default().like(&http);
        let (cache, netrc) = (Cache::default(), Arc::default());
        Self { http, cache, git, forges: None, netrc, bearer: None }
    }

    /// Sends `token` with requests for `url`, and with no others.
    pub fn with_bearer(self, url: Url, token: String) -> Self {
        Self { bearer: Some(Arc::new((url, token))), ..self }
    }

    /// Without this machine's logins, for locations that a stranger chooses.
    pub fn anonymous(self) -> Self {
        let netrc = Arc::new(OnceLock::from(Ok(Netrc::default())));
        Self { git: self.git.anonymous(), netrc, forges: None, ..self }
    }

    fn netrc(&self) -> Result<&Netrc, &Problem> {
        self.netrc.get_or_init(Netrc::load).as_ref()
    }

    /// Whether `url` is asked for with a login that another machine may lack.
    pub fn signs_in(&self, url: &Url) -> bool {
        self.signed(Method::GET, url).is_ok_and(|request| request.is_some())
    }

    /// A request with the login for `url`, if there is one.
    fn signed(&self, method: Method, url: &Url) -> Result<Option<reqwest::RequestBuilder>> {
        let request = || self.http.request(method, url.clone());
        if let Some((_, token)) = self.bearer.as_deref().filter(|(allowed, _)| allowed == url) {
            return Ok(Some(request()?.bearer_auth(token)));
        }
        let Some(machine) = self.netrc().ok().and_then(|netrc| netrc.find(url)) else {
            return Ok(None);
        };
        Ok(Some(request()?.basic_auth(&machine.login, Some(&machine.password))))
    }

    /// Asks with the login for `url`. If that is refused it asks without, since a stale login
    /// must not keep a public file from us.
    pub(super) async fn send(&self, method: Method, url: &Url, range: &ByteRange) -> Result<Reply> {
        let send = async |request: reqwest::RequestBuilder| {
            self.http.send(range.apply(request)).await?.success().await
        };
        let has_login = match self.signed(method.clone(), url)? {
            Some(request) => match send(request).await {
                Err(Problem { class: Class::Refused(_) | Class::Missing, .. }) => true,
                reply => return reply,
            },
            None => false,
        };
        send(self.http.request(method, url.clone())?).await.map_err(|problem| {
            let (host, verb) =
                (url.host_str().unwrap_or_default(), if has_login { "check the" } else { "put a" });
            match (problem.class, self.netrc()) {
                (Class::Refused(401), Err(unreadable)) => unreadable.clone(),
                (Class::Refused(401), Ok(_)) if self.bearer.is_none() => {
                    problem.fix(format!("{verb} login for {host} in ~/.netrc"))
                }
                _ => problem,
            }
        })
    }

    /// Lets downloads and git use the tokens of these forges.
    pub(super) fn signed_in(self, forges: Forges) -> Self {
        Self { git: forges.git.clone(), forges: Some(Arc::new(forges)), ..self }
    }

    /// This downloader, knowing the forges of a tree's settings as well.
    pub fn with_sites(&self, listed: &Sites) -> Self {
        match &self.forges {
            Some(forges) if !listed.is_empty() => self.clone().signed_in(forges.with_sites(listed)),
            _ => self.clone(),
        }
    }

    pub(super) async fn request(&self, url: &Url, range: &ByteRange) -> Result<Reply> {
        let private = match &self.forges {
            Some(forges) => forges.private_file(url, range).await,
            None => None,
        };
        match private {
            // A token that is refused must not keep a public file from us, nor one with a login.
            Some(Err(problem)) if matches!(problem.class, Class::Refused(_) | Class::Missing) => {
                public_or(self.send(Method::GET, url, range).await, problem)
            }
            Some(reply) => reply,
            None => self.send(Method::GET, url, range).await,
        }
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
        let staged = self.cache.stage()?;
        let hasher = Arc::new(Mutex::new(Hasher::default()));
        let (running, mut size) = (hasher.clone(), 0);
        let bytes = match expected {
            Some(_) => self.open_unchecked(url).await?,
            None => self.open(url).await?,
        };
        let bytes = bytes.and_then(move |chunk| {
            size += chunk.len() as u64;
            running.lock().unwrap_or_else(PoisonError::into_inner).update(&chunk);
            std::future::ready(limit.check(size).map(|()| chunk))
        });
        let file = Arc::new(staged.reopen().at(staged.path())?);
        let size = stream::save(bytes.boxed(), file, 0, disk::parent(staged.path())).await?;
        let digest = hasher.lock().unwrap_or_else(PoisonError::into_inner).clone().finish();
        match expected.filter(|expected| *expected != digest) {
            Some(expected) => Err(mismatch(&net::shown(url), digest, expected)),
            None => {
                if net::is_public(url) {
                    self.cache.record(digest, &Provenance { url: url.to_string(), commit: None });
                }
                self.cache.keep(staged, digest, size)
            }
        }
    }

    /// What a HEAD request tells of the file at `url`: text that changes when the file does.
    /// `None` if the server will not say.
    pub async fn stamp(&self, url: &Url) -> Result<Option<String>> {
        let whole = ByteRange::default();
        let reply = self.http.retry(|| self.send(Method::HEAD, url, &whole)).await;
        Ok(reply.ok_unless_local()?.map(|reply| {
            format!("{:?}", [ETAG, LAST_MODIFIED, CONTENT_LENGTH].map(|name| reply.header(name)))
        }))
    }

    /// A file whose digest is not known beforehand. A release does not change, so the copy from
    /// the last download of this URL is used unless `fresh` is set.
    pub async fn remembered(&self, url: &Url, limit: Limit, fresh: bool) -> Result<Cached> {
        if !fresh && let Some(cached) = self.recall(url) {
            return Ok(cached);
        }
        let file = self.file(url, limit).await?;
        self.remember(url, &file);
        Ok(file)
    }

    /// The copy from the last download of `url`, if the cache still has it.
    pub fn recall(&self, url: &Url) -> Option<Cached> {
        self.cache.recall(&subject(url))
    }

    /// Makes `file` what [`Downloader::remembered`] gives for `url`.
    pub(super) fn remember(&self, url: &Url, file: &Cached) {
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
