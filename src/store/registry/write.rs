//! Sends blobs and manifests to a registry, and chooses how to try again.

use std::sync::atomic::Ordering;

use async_trait::async_trait;
use http::Method;
use http::header::CONTENT_TYPE;
use reqwest::RequestBuilder;
use tokio::sync::Mutex;

use super::throttle::{Permit, SMALLEST_CHUNK};
use super::upload::{lost_session, worth_a_retry};
use super::{Registry, explain};
use crate::error::{Class, Problem, Result, limits};
use crate::store::Destination;
use crate::store::push::{Blob, BlobReader, Push, TaggedManifest, WriteMode};

/// The tries at one blob. No one way of uploading works everywhere: Artifact Registry takes no
/// chunks, and proxies cut off long requests. So they alternate, until one way is refused.
#[derive(Default)]
struct Tries {
    has_begun: bool,
    has_uploaded: bool,
    in_chunks: bool,
    other_way_is_refused: bool,
}

impl Tries {
    /// Chooses the way of the next try, and makes `problem` transient if there is to be one.
    fn learn(&mut self, problem: Problem, blob: &Blob, permit: &Permit<'_>) -> Problem {
        let is_refused = matches!(problem.class, Class::Refused(_));
        let may_pass = problem.is_transient() || (is_refused && !explain::is_final(&problem));
        if !may_pass || blob.size <= SMALLEST_CHUNK as u64 {
            return problem;
        }
        // A 429, a 502 or a 503 says nothing of the request's size.
        let was_too_much = matches!(problem.status(), None | Some(408 | 413 | 500 | 504));
        if self.in_chunks && was_too_much && permit.slow_down() {
            return worth_a_retry(problem);
        }
        if self.other_way_is_refused {
            return problem;
        }
        self.in_chunks = !self.in_chunks;
        self.other_way_is_refused = is_refused;
        if is_refused { worth_a_retry(problem) } else { problem }
    }
}

#[async_trait]
impl Push for Registry {
    async fn put_blob(&self, blob: &Blob, reader: &BlobReader<'_>) -> Result<bool> {
        self.check_name(&blob.repository)?;
        let name = self.name(&blob.repository);
        let from = blob.also_in.as_ref().map(|other| self.name(other));
        if from.as_ref() == Some(&name) {
            return Ok(false);
        }
        let throttle = &self.0.throttle;
        let in_chunks = blob.is_large() && throttle.prefers_chunks.load(Ordering::Relaxed);
        let tries = Mutex::new(Tries { in_chunks, ..Tries::default() });
        let attempt = || async {
            let (mut tries, permit) = (tries.lock().await, throttle.acquire(blob.size).await);
            let again = std::mem::replace(&mut tries.has_begun, true);
            let Some(session) = self.begin(&name, from.as_deref(), blob, again).await? else {
                return Ok(tries.has_uploaded);
            };
            tries.has_uploaded = true;
            let sent = match tries.in_chunks {
                true => self.send_chunks(&name, session, permit.chunk(), blob, reader).await,
                false => self.send_whole(&name, session, blob, reader).await,
            };
            if let Err(problem) = sent {
                return Err(tries.learn(lost_session(problem), blob, &permit));
            }
            if blob.is_large() {
                throttle.prefers_chunks.store(tries.in_chunks, Ordering::Relaxed);
            }
            Ok(true)
        };
        self.0.http.retry(attempt).await
    }

    async fn lacks(&self, blob: &Blob) -> Result<bool> {
        let name = self.name(&blob.repository);
        match self.0.http.retry(|| self.has_blob(&name, blob)).await {
            // The upload that follows is refused with a reason, which a HEAD cannot give.
            Err(Problem { class: Class::Refused(_), .. }) => Ok(true),
            has_blob => Ok(!has_blob?),
        }
    }

    async fn put_manifest(&self, tagged: &TaggedManifest, mode: WriteMode) -> Result<()> {
        let (name, tag) = self.place(tagged);
        let is_there = async || {
            Ok::<bool, Problem>(
                self.resolve_raw(&name, &tag).await? == Some(tagged.descriptor.digest),
            )
        };
        match mode {
            WriteMode::Once => return self.send_manifest(tagged).await,
            WriteMode::UnlessPresent if is_there().await? => return Ok(()),
            WriteMode::UnlessPresent | WriteMode::Always => {}
        }
        match self.0.http.retry(|| self.send_manifest(tagged)).await {
            // Harbor refuses an immutable tag even for the bytes that it already has.
            Err(Problem { class: Class::Refused(_), .. }) if is_there().await.unwrap_or(false) => {
                Ok(())
            }
            sent => sent,
        }
    }
}

impl Registry {
    fn place(&self, tagged: &TaggedManifest) -> (String, String) {
        (self.name(&tagged.repository), self.shape().tag(&tagged.repository, &tagged.tag))
    }

    async fn send_manifest(&self, tagged: &TaggedManifest) -> Result<()> {
        let (name, tag) = self.place(tagged);
        let call = self.call(Method::PUT, &name, &format!("manifests/{tag}"));
        let fill = |request: RequestBuilder| {
            request.header(CONTENT_TYPE, &*tagged.descriptor.media_type).body(tagged.bytes.clone())
        };
        let reply = self.send(&call, fill).await.map_err(|problem| {
            explain::manifest(problem, &tagged.tag, &self.0.reference.tagged(&name, &tag))
        })?;
        // The body is read only so that the connection can be used again.
        let _ = reply.bytes(limits::SMALL_FILE).await;
        Ok(())
    }
}
