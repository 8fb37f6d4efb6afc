//! Sends blobs and manifests to a registry.

use std::sync::atomic::{AtomicUsize, Ordering};

use async_trait::async_trait;
use bytes::{Bytes, BytesMut};
use futures_util::TryStreamExt;
use http::Method;
use http::header::{CONTENT_LENGTH, CONTENT_RANGE, CONTENT_TYPE, LOCATION};
use reqwest::RequestBuilder;
use url::Url;

use super::{Call, Registry, explain};
use crate::error::{Code, Failure, Fault, Problem, found, limits};
use crate::net::Reply;
use crate::store::Destination;
use crate::store::sink::{Blob, BlobReader, Sink, TaggedManifest};
use crate::system::stream;

/// The most that GHCR takes in one chunk.
const CHUNK: usize = 4 << 20;
/// The most that is held in memory for a registry that demands larger chunks.
const MAX_CHUNK: usize = 32 << 20;

/// An upload that the registry has opened.
struct Session {
    url: Url,
    chunk: usize,
}

#[async_trait]
impl Sink for Registry {
    /// No one way of uploading works everywhere: Artifact Registry takes no chunks, and proxies
    /// cut off long requests. So tries alternate, starting with the way that last worked.
    async fn put_blob(&self, blob: &Blob, reader: &BlobReader<'_>) -> Result<bool, Failure> {
        let name = self.name(&blob.repository);
        let from = blob.also_in.as_ref().map(|other| self.name(other));
        if from.as_ref() == Some(&name) {
            return Ok(false);
        }
        let (tries, uploads) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let starts_chunked = self.0.chunks.load(Ordering::Relaxed);
        let attempt = || async {
            let again = tries.fetch_add(1, Ordering::Relaxed) > 0;
            let Some(session) = self.begin(&name, from.as_deref(), blob, again).await? else {
                return Ok(uploads.load(Ordering::Relaxed) > 0);
            };
            let upload = uploads.fetch_add(1, Ordering::Relaxed);
            if !blob.is_large() {
                let bytes = stream::collect(reader.open().await?, limits::SMALL_FILE).await?;
                return self
                    .close(&name, session, blob, bytes)
                    .await
                    .map(|()| true)
                    .map_err(lost_session);
            }
            let chunked = starts_chunked != (upload % 2 == 1);
            let sent = match chunked {
                true => self.send_chunks(&name, session, blob, reader).await,
                false => self.send_whole(&name, session, blob, reader).await,
            };
            match sent.map_err(lost_session) {
                Ok(()) => {
                    self.0.chunks.store(chunked, Ordering::Relaxed);
                    Ok(true)
                }
                Err(failure @ Failure { fault: Fault::Refused(_), .. }) if upload < 3 => {
                    Err(worth_a_retry(failure))
                }
                Err(failure) => Err(failure),
            }
        };
        self.0.http.retry(attempt).await
    }

    async fn put_manifest(&self, tagged: &TaggedManifest, unseen: bool) -> Result<(), Failure> {
        let (name, tag) =
            (self.name(&tagged.repository), self.shape().tag(&tagged.repository, &tagged.tag));
        let is_there = async || {
            Ok::<bool, Failure>(self.resolve(&name, &tag).await? == Some(tagged.descriptor.digest))
        };
        if !unseen && is_there().await? {
            return Ok(());
        }
        let call = self.call(Method::PUT, &name, &format!("manifests/{tag}"));
        let fill = |request: RequestBuilder| {
            request.header(CONTENT_TYPE, &*tagged.descriptor.media_type).body(tagged.bytes.clone())
        };
        let put = || async {
            self.send(&call, fill).await.map_err(|failure| {
                explain::manifest(failure, &tagged.tag, &self.0.reference.tagged(&name, &tag))
            })
        };
        match self.0.http.retry(put).await {
            Ok(reply) => reply.bytes(limits::SMALL_FILE).await.map(drop).or(Ok(())),
            // Harbor refuses an immutable tag even for the bytes that it already has.
            Err(Failure { fault: Fault::Refused(_), .. }) if is_there().await.unwrap_or(false) => {
                Ok(())
            }
            Err(failure) => Err(failure),
        }
    }
}

fn worth_a_retry(failure: Failure) -> Failure {
    Failure { fault: Fault::Transient(None), ..failure }
}

/// A registry forgets an upload after an error or a restart. Another can be opened.
fn lost_session(failure: Failure) -> Failure {
    let from_registry = failure.problem.code == Code::Http;
    if from_registry && failure.fault == Fault::Missing { worth_a_retry(failure) } else { failure }
}

fn octets(request: RequestBuilder) -> RequestBuilder {
    request.header(CONTENT_TYPE, "application/octet-stream")
}

fn location(reply: &Reply) -> Result<Url, Failure> {
    let url = reply.header(LOCATION).and_then(|location| reply.url().join(location).ok());
    let mut url = url.ok_or_else(|| {
        Problem::error(Code::BadAnswer, "the registry gave an upload no Location")
            .fix("check the proxy in front of it")
    })?;
    // Behind a proxy that ends TLS, a registry often names itself with http://.
    if reply.url().scheme() == "https"
        && url.host() == reply.url().host()
        && url.port() == reply.url().port()
    {
        let _ = url.set_scheme("https");
    }
    Ok(url)
}

impl Session {
    fn closing<'a>(self, name: &'a str, blob: &Blob) -> Call<'a> {
        let mut url = self.url;
        url.query_pairs_mut().append_pair("digest", &blob.digest.to_string());
        Call { method: Method::PUT, url, name, from: None }
    }
}

impl Registry {
    /// Opens an upload, unless the repository has the blob or can mount it.
    ///
    /// A mount from the repository itself asks and opens in one request, which is a third fewer
    /// for a small blob.
    async fn begin(
        &self,
        name: &str,
        from: Option<&str>,
        blob: &Blob,
        again: bool,
    ) -> Result<Option<Session>, Failure> {
        let mounts = self.0.mounts.load(Ordering::Relaxed);
        let ask = again || !mounts || (blob.is_large() && from.is_none());
        if ask {
            let call = self.call(Method::HEAD, name, &format!("blobs/{}", blob.digest));
            if found(self.send(&call, |request| request).await)?.is_some() {
                return Ok(None);
            }
        }
        let mut call = self.call(Method::POST, name, "blobs/uploads/");
        call.from = from.or((!ask).then_some(name)).filter(|_| mounts);
        if let Some(from) = call.from {
            call.url
                .query_pairs_mut()
                .append_pair("mount", &blob.digest.to_string())
                .append_pair("from", from);
        }
        let reply = match self.send(&call, |request| request.header(CONTENT_LENGTH, 0)).await {
            Err(failure) if call.from.is_some() && !failure.is_transient() => {
                self.0.mounts.store(false, Ordering::Relaxed);
                return Box::pin(self.begin(name, from, blob, again)).await;
            }
            reply => reply.map_err(explain::upload)?,
        };
        if reply.status() == 201 {
            return Ok(None);
        }
        if from.is_some() && mounts {
            self.0.mounts.store(false, Ordering::Relaxed);
        }
        let least =
            reply.header("oci-chunk-min-length").and_then(|least| least.parse::<usize>().ok());
        Ok(Some(Session {
            url: location(&reply)?,
            chunk: least.unwrap_or(0).clamp(CHUNK, MAX_CHUNK),
        }))
    }

    async fn close(
        &self,
        name: &str,
        session: Session,
        blob: &Blob,
        rest: Bytes,
    ) -> Result<(), Failure> {
        let fill = |request: RequestBuilder| {
            octets(request).header(CONTENT_LENGTH, rest.len()).body(rest.clone())
        };
        self.send(&session.closing(name, blob), fill).await.map(drop)
    }

    /// A stream cannot be sent twice, so a demand to sign in again costs this try.
    async fn send_whole(
        &self,
        name: &str,
        session: Session,
        blob: &Blob,
        reader: &BlobReader<'_>,
    ) -> Result<(), Failure> {
        let bytes = reader.open().await?;
        let (request, credentials) = self.authorized(&session.closing(name, blob)).await?;
        let reply = self.0.http.upload(octets(request), bytes, blob.size).await?;
        let expired = self.challenged(&reply, &credentials).await?;
        reply
            .success()
            .await
            .map(drop)
            .map_err(|failure| if expired { worth_a_retry(failure) } else { failure })
    }

    async fn send_chunks(
        &self,
        name: &str,
        mut session: Session,
        blob: &Blob,
        reader: &BlobReader<'_>,
    ) -> Result<(), Failure> {
        let (mut bytes, mut held) = (reader.open().await?, BytesMut::new());
        let mut offset: u64 = 0;
        while offset < blob.size {
            while held.len() < session.chunk
                && let Some(more) = bytes.try_next().await?
            {
                held.extend_from_slice(&more);
            }
            let chunk = held.split_to(held.len().min(session.chunk)).freeze();
            let end = offset + chunk.len() as u64;
            let call = Call { method: Method::PATCH, url: session.url, name, from: None };
            let fill = |request: RequestBuilder| {
                octets(request)
                    .header(CONTENT_RANGE, format!("{offset}-{}", end - 1))
                    .body(chunk.clone())
            };
            session.url = location(&self.send(&call, fill).await?)?;
            offset = end;
        }
        // Artifactory drops the body of a closing request that follows chunks.
        self.close(name, session, blob, Bytes::new()).await
    }
}
