//! Streams the files of entries from their store. A whole file is checked against its digest on the
//! way; a range of a large file cannot be.

use std::ops::Range;

use axum::body::Body;
use axum::response::{IntoResponse, Response};
use futures_util::TryStreamExt;
use http::header::{
    ACCEPT_RANGES, CACHE_CONTROL, CONTENT_LENGTH, CONTENT_RANGE, CONTENT_SECURITY_POLICY,
    CONTENT_TYPE, ETAG, IF_RANGE, RANGE, X_CONTENT_TYPE_OPTIONS,
};
use http::request::Parts;
use http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode};
use http_range_header::{EndPosition, StartPosition};
use serde::Deserialize;

use crate::error::{Problem, Result};
use crate::model::{Digest, File};
use crate::oci::Repository;
use crate::serve::resolve::Resolver;
use crate::serve::server::backend::FileRequest;
use crate::serve::server::context::RequestContext;
use crate::serve::server::reply::{ErrorResponse, header};
use crate::serve::server::{App, reply};
use crate::store::Fetch;
use crate::system::stream::{self, ByteStream};

/// A logo is someone else's SVG. Opened by itself it gets no script, no requests and no origin.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox";

#[derive(Deserialize)]
struct Signature {
    expires: Option<u64>,
    signature: Option<String>,
}

/// `/files/<repository>/<digest in hex>/<name>`
pub async fn file(
    app: &App,
    context: &RequestContext,
    request: &Parts,
    path: &str,
) -> Result<Response, ErrorResponse> {
    let signed: Signature = reply::query(request)?;
    let parsed = path.rsplit_once('/').and_then(|(rest, name)| {
        let (repository, hex) = rest.rsplit_once('/')?;
        Some((Repository::address(repository)?, Digest::from_hex(hex).ok()?, name))
    });
    let (address, digest, name) = parsed.ok_or_else(ErrorResponse::not_found)?;
    let repository = Repository::of(&address);
    match (&app.settings.access, signed.expires.zip(signed.signature)) {
        _ if context.grant.allows(&address) => {}
        (Some((_, signer)), Some((expires, signature)))
            if signer.accepts(&repository, digest, expires, &signature) => {}
        (_, Some(_)) => {
            return Err(ErrorResponse::new(
                StatusCode::FORBIDDEN,
                "this URL has expired or was altered; ask for a new one",
            ));
        }
        (_, None) if context.grant.is_nothing() => return Err(ErrorResponse::unauthorized()),
        (_, None) => return Err(ErrorResponse::forbidden()),
    }
    let request = FileRequest { context, http: request, address: &address, digest, name };
    for backend in app.backends() {
        if let Some(response) = backend.file(app, &request).await? {
            return Ok(response);
        }
    }
    Err(ErrorResponse::not_found())
}

fn content_type(name: &str) -> &'static str {
    match name.rsplit_once('.').map_or("", |(_, extension)| extension) {
        "zip" => "application/zip",
        "json" => reply::JSON,
        "svg" => "image/svg+xml",
        "png" => "image/png",
        "jpg" | "jpeg" => "image/jpeg",
        "gif" => "image/gif",
        "webp" => "image/webp",
        "ico" => "image/x-icon",
        _ => "application/octet-stream",
    }
}

/// Answers a GET or a HEAD, whole or for a range, with a file that the index is known to name.
pub async fn send(
    app: &App,
    context: &RequestContext,
    request: &Parts,
    (store, repository, file): (&dyn Fetch, &Repository, &File),
) -> Result<Response> {
    let etag = header(&format!("\"{}\"", file.digest));
    let caching = if context.is_private() {
        "private, max-age=31536000, immutable"
    } else {
        "public, max-age=31536000, immutable"
    };
    let mut headers = HeaderMap::from_iter([
        (ETAG, etag.clone()),
        (CACHE_CONTROL, HeaderValue::from_static(caching)),
    ]);
    if reply::is_known(context, &etag) {
        return Ok((StatusCode::NOT_MODIFIED, headers).into_response());
    }
    let (status, range) = match wanted(&request.headers, &etag, file.size) {
        None => (StatusCode::OK, 0..file.size),
        Some(range) if range.is_empty() => {
            return Ok((
                StatusCode::RANGE_NOT_SATISFIABLE,
                [(CONTENT_RANGE, format!("bytes */{}", file.size))],
            )
                .into_response());
        }
        Some(range) => {
            headers.insert(
                CONTENT_RANGE,
                header(&format!("bytes {}-{}/{}", range.start, range.end - 1, file.size)),
            );
            (StatusCode::PARTIAL_CONTENT, range)
        }
    };
    headers.insert(CONTENT_LENGTH, (range.end - range.start).into());

    let body = if request.method == Method::HEAD {
        Body::empty()
    } else if file.size <= Resolver::SMALL {
        app.resolver
            .read(store, repository, file)
            .await?
            .slice(range.start as usize..range.end as usize)
            .into()
    } else {
        let bytes = if range == (0..file.size) {
            app.fingerprints.open(store, repository, file).await?
        } else {
            // A digest is of a whole blob, so only the client can check what it puts together.
            let length = range.end - range.start;
            stream::within(store.open_range(repository, file.digest, range).await?, 0..length)
        };
        streamed(bytes)
    };
    Ok((status, headers, fixed_headers(&file.name), body).into_response())
}

/// Answers a GET with a file that is still being fetched and may yet be refused, so no cache keeps it.
pub fn arriving(name: &str, bytes: ByteStream, size: Option<u64>) -> Response {
    let length = size.map(|size| [(CONTENT_LENGTH, size)]);
    (length, [(CACHE_CONTROL, "no-store")], fixed_headers(name), streamed(bytes)).into_response()
}

fn fixed_headers(name: &str) -> [(HeaderName, &'static str); 4] {
    [
        (CONTENT_TYPE, content_type(name)),
        (ACCEPT_RANGES, "bytes"),
        (X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (CONTENT_SECURITY_POLICY, POLICY),
    ]
}

fn streamed(bytes: ByteStream) -> Body {
    let cut_off =
        |problem: &Problem| tracing::warn!(cause = problem.headline(), "a download was cut off");
    Body::from_stream(bytes.inspect_err(cut_off))
}

/// The one range that was asked for; an empty one if it lies outside the file.
fn wanted(headers: &HeaderMap, etag: &HeaderValue, size: u64) -> Option<Range<u64>> {
    let asked =
        headers.get(RANGE).filter(|_| headers.get(IF_RANGE).is_none_or(|tag| tag == etag))?;
    let parsed = http_range_header::parse_range_header(asked.to_str().ok()?).ok()?;
    let [one] = parsed.ranges.as_slice() else { return None };
    Some(match (one.start, one.end) {
        (StartPosition::FromLast(count), _) => size.saturating_sub(count)..size,
        (StartPosition::Index(first), EndPosition::LastByte) => first..size,
        (StartPosition::Index(first), EndPosition::Index(last)) => {
            first..last.saturating_add(1).min(size)
        }
    })
}
