//! A server's answer, with a body that cannot stall for ever.

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use bytes::Bytes;
use futures_util::{StreamExt, stream};
use http::HeaderMap;
use http::header::{AsHeaderName, CONTENT_RANGE, DATE, ETAG, LAST_MODIFIED, LINK, RETRY_AFTER};
use oci_client::errors::OciErrorCode;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use url::Url;

use super::client::{broken, stall};
use super::shown;
use crate::error::limits::{self, Limit};
use crate::error::{Class, Code, ErrorBody, Problem, Result};
use crate::system::stream::{ByteStream, collect};

/// How much of an error's body is repeated to the user.
const EXCERPT: usize = 500;

pub struct Reply {
    response: reqwest::Response,
    timeout: Duration,
}

impl Reply {
    pub(super) fn new(response: reqwest::Response, timeout: Duration) -> Self {
        Self { response, timeout }
    }

    pub fn status(&self) -> u16 {
        self.response.status().as_u16()
    }

    /// The URL that answered, after redirects.
    pub fn url(&self) -> &Url {
        self.response.url()
    }

    pub fn headers(&self) -> &HeaderMap {
        self.response.headers()
    }

    pub fn header(&self, name: impl AsHeaderName) -> Option<&str> {
        self.headers().get(name)?.to_str().ok()
    }

    /// The `Link` with `rel="next"`.
    pub fn next_page(&self) -> Option<Url> {
        let links = self.header(LINK)?.split('<').filter_map(|link| link.split_once('>'));
        let mut next = links.filter(|(_, rest)| rest.replace('"', "").contains("rel=next"));
        self.url().join(next.next()?.0).ok()
    }

    /// What `If-Range` may name this file by: a strong `ETag`, or without any `ETag` a date of
    /// change so old that the file cannot have changed again within the same second.
    pub fn strong_validator(&self) -> Option<String> {
        if let Some(tag) = self.header(ETAG) {
            return tag.starts_with('"').then(|| tag.to_owned());
        }
        let time = |text: &str| chrono::DateTime::parse_from_rfc2822(text).ok();
        let changed = self.header(LAST_MODIFIED)?;
        let age = time(self.header(DATE)?)? - time(changed)?;
        (age.num_seconds() >= 60).then(|| changed.to_owned())
    }

    /// The offset at which a partial reply starts.
    pub fn range_start(&self) -> Option<u64> {
        self.header(CONTENT_RANGE)?.strip_prefix("bytes ")?.split_once('-')?.0.parse().ok()
    }

    fn retry_after(&self) -> Option<Duration> {
        let value = self.header(RETRY_AFTER)?.trim();
        value.parse().map(Duration::from_secs).ok().or_else(|| {
            let date = SystemTime::from(chrono::DateTime::parse_from_rfc2822(value).ok()?);
            date.duration_since(SystemTime::now()).ok()
        })
    }

    /// When a rate limit that refused this request ends. Zot gives seconds, and GitLab a Unix time.
    fn rate_limit_reset(&self) -> Option<Duration> {
        let value = self.header("ratelimit-reset").filter(|_| self.status() == 429)?;
        let reset = Duration::from_secs(value.trim().parse().ok()?);
        match reset.as_secs() {
            ..1_000_000_000 => Some(reset),
            _ => Some(reset.saturating_sub(SystemTime::now().duration_since(UNIX_EPOCH).ok()?)),
        }
    }

    /// This reply if its status is 2xx, else the failure that it stands for.
    pub async fn success(self) -> Result<Self> {
        let status = self.response.status();
        let class = match status.as_u16() {
            200..300 => return Ok(self),
            404 | 410 => Class::Missing,
            408 | 429 | 500 | 502.. => {
                Class::Transient(self.retry_after().or_else(|| self.rate_limit_reset()))
            }
            status => Class::Refused(status),
        };
        let url = shown(self.url());
        let body =
            error_body(status.as_u16(), &self.bytes(limits::SMALL_FILE).await.unwrap_or_default());
        let excerpt =
            if body.text.is_empty() { String::new() } else { format!(" ({})", body.text) };
        let problem = Problem::error(Code::Http, format!("{url} answered {status}{excerpt}"));
        let fix = match class {
            Class::Missing => "check the address",
            Class::Transient(_) => "try again later",
            Class::Refused(413) => {
                "raise the limit on a request's size in the proxy or ingress in front of the server"
            }
            _ => "check the address and your access to it",
        };
        Err(problem.fix(fix).with_class(class).caused_by(body))
    }

    pub fn stream(self) -> ByteStream {
        let step = |mut reply: Self| async move {
            match tokio::time::timeout(reply.timeout, reply.response.chunk()).await {
                Ok(Ok(chunk)) => Ok(chunk.map(|chunk| (chunk, reply))),
                Ok(Err(error)) => Err(broken(reply.url(), error)),
                Err(_) => Err(stall(reply.url(), reply.timeout)),
            }
        };
        stream::try_unfold(self, step).boxed()
    }

    /// The body from `offset` on, whether or not the server honoured a `Range` that asked for it.
    pub fn stream_from(self, offset: u64) -> ByteStream {
        let mut unwanted = if self.status() == 206 { 0 } else { offset };
        let skip = move |chunk: Result<Bytes>| {
            let chunk = chunk?;
            let skipped = unwanted.min(chunk.len() as u64);
            unwanted -= skipped;
            Ok(chunk.slice(skipped as usize..))
        };
        self.stream().map(skip).boxed()
    }

    pub async fn bytes(self, limit: Limit) -> Result<Bytes> {
        collect(self.stream(), limit).await
    }

    pub async fn json<T: DeserializeOwned>(self) -> Result<T> {
        let url = shown(self.url());
        serde_json::from_slice(&self.bytes(limits::ENTRY_FILE).await?).map_err(|cause| {
            // The parser's own message may quote the body, and a body may hold a token.
            let at = format!("line {}, column {}", cause.line(), cause.column());
            Problem::unavailable(
                Code::BadAnswer,
                format!("{url} did not answer with the expected JSON ({at})"),
            )
            .fix("check the address, and that no proxy or login page answers in its place")
        })
    }
}

/// Reads an OCI error body, or the `message` or `errors` of a forge or a module registry. Any other
/// body is dropped, since it may echo a signed URL.
fn error_body(status: u16, body: &[u8]) -> ErrorBody {
    let (mut codes, mut texts): (Vec<OciErrorCode>, Vec<String>) = Default::default();
    let mut details: BTreeMap<String, String> = BTreeMap::new();
    let json: Value = serde_json::from_slice(body).unwrap_or_default();
    texts.extend(json["message"].as_str().map(str::to_owned));
    for error in json["errors"].as_array().into_iter().flatten() {
        codes.extend(OciErrorCode::deserialize(&error["code"]).ok());
        let said = [error, &error["message"], &error["detail"]];
        texts.extend(said.into_iter().filter_map(Value::as_str).map(str::to_owned));
        for (field, value) in error["detail"].as_object().into_iter().flatten() {
            let value = printable(&value.as_str().map_or_else(|| value.to_string(), str::to_owned));
            texts.push(format!("{}={value}", printable(field)));
            details.insert(field.clone(), value);
        }
    }
    texts.retain(|text| !text.is_empty());
    ErrorBody { codes, text: printable(&texts.join(": ")), details, status }
}

fn printable(text: &str) -> String {
    text.chars().filter(|c| !c.is_control()).take(EXCERPT).collect()
}
