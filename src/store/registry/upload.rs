//! The requests that upload one blob, whole or in chunks.

use std::sync::atomic::Ordering;

use bytes::{Bytes, BytesMut};
use futures_util::TryStreamExt;
use http::Method;
use http::header::{CONTENT_LENGTH, CONTENT_RANGE, CONTENT_TYPE, LOCATION};
use reqwest::RequestBuilder;
use url::Url;

use super::call::Call;
use super::{Registry, explain};
use crate::error::{Class, Code, Problem, Result, found, limits};
use crate::net::Reply;
use crate::store::push::{Blob, BlobReader};
use crate::system::stream;

/// The most that is held in memory for a registry that demands larger chunks.
const MAX_CHUNK: usize = 32 << 20;

/// An upload that the registry has opened.
pub(super) struct Session {
    url: Url,
    /// The smallest chunk that the registry takes.
    least: usize,
}

pub(super) fn worth_a_retry(problem: Problem) -> Problem {
    problem.with_class(Class::Transient(None))
}

/// A registry forgets an upload after an error or a restart. Another can be opened.
pub(super) fn lost_session(problem: Problem) -> Problem {
    let from_registry = problem.code == Code::Http;
    if from_registry && problem.class == Class::Missing { worth_a_retry(problem) } else { problem }
}

fn octets(request: RequestBuilder) -> RequestBuilder {
    request.header(CONTENT_TYPE, "application/octet-stream")
}

fn location(reply: &Reply) -> Result<Url> {
    let url = reply.header(LOCATION).and_then(|location| reply.url().join(location).ok());
    let mut url = url.ok_or_else(|| {
        Problem::unavailable(Code::BadAnswer, "the registry gave an upload no Location")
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
    pub(super) async fn has_blob(&self, name: &str, blob: &Blob) -> Result<bool> {
        let call = self.call(Method::HEAD, name, &format!("blobs/{}", blob.digest));
        Ok(found(self.send(&call, |request| request).await)?.is_some())
    }

    /// Opens an upload, unless the repository has the blob or can mount it.
    ///
    /// A small blob is sent without asking, which is a third fewer requests. A mount from the
    /// repository itself would ask at no cost, but Harbor charges its quota for that.
    pub(super) async fn begin(
        &self,
        name: &str,
        from: Option<&str>,
        blob: &Blob,
        again: bool,
    ) -> Result<Option<Session>> {
        let mounts = self.0.mounts.load(Ordering::Relaxed);
        let mut call = self.call(Method::POST, name, "blobs/uploads/");
        call.from = from.filter(|_| mounts);
        if again || (blob.is_large() && call.from.is_none()) {
            match self.has_blob(name, blob).await {
                Ok(true) => return Ok(None),
                // The upload is refused as well, and with a reason, which a HEAD cannot give.
                Ok(false) | Err(Problem { class: Class::Refused(_), .. }) => {}
                Err(problem) => return Err(problem),
            }
        }
        if let Some(from) = call.from {
            call.url
                .query_pairs_mut()
                .append_pair("mount", &blob.digest.to_string())
                .append_pair("from", from);
        }
        let reply = match self.send(&call, |request| request.header(CONTENT_LENGTH, 0)).await {
            Err(problem) if call.from.is_some() && !problem.is_transient() => {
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
        Ok(Some(Session { url: location(&reply)?, least: least.unwrap_or(0).min(MAX_CHUNK) }))
    }

    async fn close(&self, name: &str, session: Session, blob: &Blob, rest: Bytes) -> Result<()> {
        let fill = |request: RequestBuilder| {
            octets(request).header(CONTENT_LENGTH, rest.len()).body(rest.clone())
        };
        self.send(&session.closing(name, blob), fill).await.map(drop)
    }

    /// A large blob is a stream, which cannot be sent twice, so a demand to sign in again costs this try.
    pub(super) async fn send_whole(
        &self,
        name: &str,
        session: Session,
        blob: &Blob,
        reader: &BlobReader<'_>,
    ) -> Result<()> {
        let bytes = reader.open().await?;
        if !blob.is_large() {
            return self
                .close(name, session, blob, stream::collect(bytes, limits::SMALL_FILE).await?)
                .await;
        }
        let call = session.closing(name, blob);
        let (request, credentials) = self.authorized(&call).await?;
        let reply = self.0.http.upload(octets(request), bytes, blob.size).await?;
        let expired = self.challenged(&reply, &credentials).await?;
        self.success(&call, reply, &credentials)
            .await
            .map(drop)
            .map_err(|problem| if expired { worth_a_retry(problem) } else { problem })
    }

    pub(super) async fn send_chunks(
        &self,
        name: &str,
        mut session: Session,
        size: usize,
        blob: &Blob,
        reader: &BlobReader<'_>,
    ) -> Result<()> {
        let (mut bytes, mut held) = (reader.open().await?, BytesMut::new());
        let size = size.max(session.least);
        let mut offset: u64 = 0;
        while offset < blob.size {
            while held.len() < size
                && let Some(more) = bytes.try_next().await?
            {
                held.extend_from_slice(&more);
            }
            let chunk = held.split_to(held.len().min(size)).freeze();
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
