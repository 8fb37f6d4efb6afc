//! Answers that are whole in memory, with their ETags and compression, and refusals.

use std::borrow::Cow;
use std::io::Write;
use std::sync::OnceLock;

use axum::body::Body;
use axum::extract::Query;
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use flate2::Compression;
use flate2::write::GzEncoder;
use http::header::{
    ALLOW, CACHE_CONTROL, CONTENT_ENCODING, CONTENT_TYPE, ETAG, RETRY_AFTER, VARY, WWW_AUTHENTICATE,
};
use http::request::Parts;
use http::{HeaderMap, HeaderValue, StatusCode};
use oci_client::errors::OciErrorCode;
use serde::de::DeserializeOwned;

use super::context::RequestContext;
use crate::error::redact::redact;
use crate::error::{Class, Problem, Result};

pub const JSON: &str = "application/json";

/// Below this, compression saves no packet.
const WORTH_COMPRESSING: usize = 1400;

/// A body that is ready to be sent to anyone.
pub struct Prepared {
    content_type: &'static str,
    plain: Bytes,
    gzip: OnceLock<Bytes>,
    /// Weak, because the compressed form has it too.
    etag: HeaderValue,
}

impl Prepared {
    pub fn new(content_type: &'static str, body: impl Into<Bytes>) -> Self {
        let plain: Bytes = body.into();
        let etag = format!("W/\"{}\"", &blake3::hash(&plain).to_hex()[..20]);
        Self { content_type, plain, gzip: OnceLock::new(), etag: header(&etag) }
    }

    /// About what this takes in memory once it has been compressed.
    pub fn size(&self) -> usize {
        self.plain.len() + self.plain.len() / 4
    }

    pub fn respond(&self, context: &RequestContext) -> Response {
        let compressible = self.plain.len() >= WORTH_COMPRESSING;
        let mut headers = HeaderMap::with_capacity(8);
        headers.insert(ETAG, self.etag.clone());
        headers.insert(CACHE_CONTROL, revalidate(context));
        if compressible {
            headers.insert(VARY, HeaderValue::from_static("accept-encoding"));
        }
        if is_known(context, &self.etag) {
            return (StatusCode::NOT_MODIFIED, headers).into_response();
        }
        headers.insert(CONTENT_TYPE, HeaderValue::from_static(self.content_type));
        let body = if compressible && context.takes_gzip {
            headers.insert(CONTENT_ENCODING, HeaderValue::from_static("gzip"));
            self.gzip.get_or_init(|| gzip(&self.plain))
        } else {
            &self.plain
        };
        let mut response = Response::new(Body::from(body.clone()));
        *response.headers_mut() = headers;
        response
    }
}

/// Lets caches keep an answer if they ask each time whether it still holds.
pub fn revalidate(context: &RequestContext) -> HeaderValue {
    HeaderValue::from_static(if context.is_private() { "private, no-cache" } else { "no-cache" })
}

/// Whether the client already has the answer with this ETag.
pub fn is_known(context: &RequestContext, etag: &HeaderValue) -> bool {
    let Some(known) = context.known_tags.as_ref().and_then(|tags| tags.to_str().ok()) else {
        return false;
    };
    let ours = etag.to_str().unwrap_or_default().trim_start_matches("W/");
    known.split(',').any(|tag| ["*", ours].contains(&tag.trim().trim_start_matches("W/")))
}

/// Text that a header cannot hold gives an empty one.
pub fn header(text: &str) -> HeaderValue {
    HeaderValue::from_str(text).unwrap_or(HeaderValue::from_static(""))
}

fn gzip(bytes: &[u8]) -> Bytes {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::new(4));
    let packed = encoder.write_all(bytes).and_then(|()| encoder.finish());
    packed.expect("writing to memory cannot fail").into_boxed_slice().into()
}

/// An answer other than success. Its body has the form of an OCI error.
pub struct ErrorResponse {
    pub status: StatusCode,
    pub code: OciErrorCode,
    pub message: Cow<'static, str>,
}

impl ErrorResponse {
    pub fn new(status: StatusCode, message: impl Into<Cow<'static, str>>) -> Self {
        let code = match status {
            StatusCode::UNAUTHORIZED => OciErrorCode::Unauthorized,
            StatusCode::FORBIDDEN => OciErrorCode::Denied,
            StatusCode::NOT_FOUND => OciErrorCode::NameUnknown,
            _ if status.is_server_error() => OciErrorCode::Other("UNAVAILABLE".to_owned()),
            _ => OciErrorCode::Unsupported,
        };
        Self { status, code, message: message.into() }
    }

    pub fn not_found() -> Self {
        Self::new(StatusCode::NOT_FOUND, "not in the index")
    }

    pub fn read_only() -> Self {
        Self::new(StatusCode::METHOD_NOT_ALLOWED, "this registry is read-only")
    }

    pub fn unauthorized() -> Self {
        Self::new(
            StatusCode::UNAUTHORIZED,
            "a valid token is needed, as a bearer token or a Basic password",
        )
    }

    pub fn forbidden() -> Self {
        Self::new(StatusCode::FORBIDDEN, "this token is limited to other namespaces")
    }
}

/// Never a 404: the index names what could not be read. The cause goes to the log alone, since it
/// names the registry behind the resolver.
impl From<Problem> for ErrorResponse {
    fn from(problem: Problem) -> Self {
        tracing::warn!(cause = problem.headline(), "a request cannot be answered");
        match problem.class {
            Class::Transient(_) => Self::new(
                StatusCode::SERVICE_UNAVAILABLE,
                "the source cannot be reached; try again",
            ),
            // Nothing tells what was lost from what a sync has yet to bring.
            Class::Missing => Self::new(
                StatusCode::SERVICE_UNAVAILABLE,
                "the source lacks what its index names, and may still be receiving it; try again",
            ),
            _ => Self::new(
                StatusCode::BAD_GATEWAY,
                "the source did not give what its index names; see the resolver's log",
            ),
        }
    }
}

impl IntoResponse for ErrorResponse {
    fn into_response(self) -> Response {
        let body =
            serde_json::json!({"errors": [{"code": self.code, "message": redact(&self.message)}]});
        let extra = match self.status {
            StatusCode::UNAUTHORIZED => Some([(WWW_AUTHENTICATE, "Basic realm=\"linkspan\"")]),
            StatusCode::METHOD_NOT_ALLOWED => Some([(ALLOW, "GET,HEAD")]),
            StatusCode::SERVICE_UNAVAILABLE => Some([(RETRY_AFTER, "1")]),
            _ => None,
        };
        (self.status, [(CONTENT_TYPE, JSON), (CACHE_CONTROL, "no-store")], extra, body.to_string())
            .into_response()
    }
}

/// A request's query parameters.
pub fn query<T: DeserializeOwned>(request: &Parts) -> Result<T, ErrorResponse> {
    match Query::try_from_uri(&request.uri) {
        Ok(Query(parameters)) => Ok(parameters),
        Err(rejection) => Err(ErrorResponse::new(StatusCode::BAD_REQUEST, rejection.body_text())),
    }
}
