//! Resumes a download whose digest is not known, without ever joining parts of two files.
//!
//! The rest is asked for with `If-Range`. If the server has no strong validator, or does not
//! confirm it, the file is read from its start again and compared with what was received.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use http::header::IF_RANGE;
use reqwest::RequestBuilder;
use url::Url;

use super::Downloader;
use crate::error::{Code, Problem, Result};
use crate::net::{self, Reply};
use crate::system::stream::ByteStream;

/// The part of a file that a request asks for. The default is all of it.
#[derive(Default)]
pub struct ByteRange {
    pub start: u64,
    /// The server is to send the whole file unless it still has this `ETag` or date.
    pub validator: Option<String>,
}

impl ByteRange {
    pub fn apply(&self, request: RequestBuilder) -> RequestBuilder {
        let request = net::starting_at(request, self.start);
        match &self.validator {
            Some(validator) => request.header(IF_RANGE, validator),
            None => request,
        }
    }
}

/// What is known of the bytes that have been passed on.
#[derive(Default)]
struct Received {
    validator: Option<String>,
    hasher: blake3::Hasher,
}

fn lock(received: &Mutex<Received>) -> MutexGuard<'_, Received> {
    received.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Downloader {
    /// The bytes of one version of the file at `url`. They end in an error if it changes meanwhile.
    pub async fn open(&self, url: &Url) -> Result<ByteStream> {
        let received: Arc<Mutex<Received>> = Arc::default();
        let (downloader, url, shared) = (self.clone(), url.clone(), received.clone());
        let open = move |offset: u64| {
            let (downloader, url, received) = (downloader.clone(), url.clone(), shared.clone());
            async move { downloader.open_at(&url, offset, &received).await }
        };
        let record = move |chunk: &Bytes| {
            lock(&received).hasher.update(chunk);
        };
        Ok(self.http.resume(open).await?.inspect_ok(record).boxed())
    }

    /// Like [`Self::open`] for a caller that checks the digest, and so needs no validator.
    pub(super) async fn open_unchecked(&self, url: &Url) -> Result<ByteStream> {
        let (downloader, url) = (self.clone(), url.clone());
        let open = move |start: u64| {
            let (downloader, url) = (downloader.clone(), url.clone());
            async move {
                let range = ByteRange { start, validator: None };
                Ok(downloader.request(&url, &range).await?.stream_from(start))
            }
        };
        self.http.resume(open).await
    }

    async fn open_at(
        &self,
        url: &Url,
        offset: u64,
        received: &Mutex<Received>,
    ) -> Result<ByteStream> {
        let validator = lock(received).validator.clone().filter(|_| offset > 0);
        let range = ByteRange { start: if validator.is_some() { offset } else { 0 }, validator };
        let mut reply = self.request(url, &range).await?;
        if range.start > 0 && reply.status() == 206 {
            if continues(&reply, &range) {
                return Ok(reply.stream());
            }
            reply = self.request(url, &ByteRange::default()).await?;
        }
        let (validator, expected) = (reply.strong_validator(), lock(received).hasher.finalize());
        let rest = after_prefix(reply.stream(), offset, expected).await?.ok_or_else(|| {
            let message = format!("{} changed while it was being downloaded", net::shown(url));
            Problem::unavailable(Code::BadAnswer, message).fix("run the command again")
        })?;
        lock(received).validator = validator;
        Ok(rest)
    }
}

/// Whether a partial reply is the rest of the same file. Some servers ignore `If-Range`.
fn continues(reply: &Reply, range: &ByteRange) -> bool {
    reply.range_start() == Some(range.start) && reply.strong_validator() == range.validator
}

/// What follows the first `length` bytes, or `None` if those lack the `expected` hash.
async fn after_prefix(
    mut bytes: ByteStream,
    mut length: u64,
    expected: blake3::Hash,
) -> Result<Option<ByteStream>> {
    let (mut hasher, mut rest) = (blake3::Hasher::new(), Bytes::new());
    while length > 0 {
        let Some(chunk) = bytes.try_next().await? else { return Ok(None) };
        rest = chunk;
        let prefix = rest.split_to(length.min(rest.len() as u64) as usize);
        hasher.update(&prefix);
        length -= prefix.len() as u64;
    }
    Ok((hasher.finalize() == expected).then(|| stream::iter([Ok(rest)]).chain(bytes).boxed()))
}
