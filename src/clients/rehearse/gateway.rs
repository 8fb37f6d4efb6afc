//! All that a rehearsing client can reach: the resolver, and a proxy that refuses everything else.
//! It notes what was asked for in vain.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use axum::body::to_bytes;
use axum::extract::Request;
use axum::response::{IntoResponse, Response};
use http::header::ACCEPT_ENCODING;
use http::{Method, StatusCode};
use percent_encoding::percent_decode_str;
use serde::Serialize;
use serde_json::Value;

use crate::entry::Question;
use crate::model::Address;
use crate::net::without_passwords;
use crate::serve::server::{App, Handle};

/// Git is led here for every URL that the resolver's own settings do not cover.
pub const ELSEWHERE: &str = "/elsewhere/";

/// Far above any answer of the protocols.
const LARGEST_ANSWER: usize = 16 << 20;

/// Something that a client asked for and did not get.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(tag = "type", content = "name", rename_all = "lowercase")]
pub enum Miss {
    /// A provider or a module, with any version and platform.
    Entry(String),
    Git(String),
    /// The URL of a version that the source only links to.
    Linked(String),
    /// A host or a URL outside the source.
    Outside(String),
}

impl fmt::Display for Miss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Entry(name) => write!(f, "the {name}, which the source lacks"),
            Self::Git(url) => write!(f, "the git repository {url}, which the source lacks"),
            Self::Linked(url) => write!(f, "{url}, which the source links to and does not carry"),
            Self::Outside(place) => write!(f, "{place}, which is outside the source"),
        }
    }
}

pub struct Gateway {
    app: Arc<App>,
    /// `127.0.0.1:PORT`
    pub authority: String,
    misses: Mutex<BTreeSet<Miss>>,
}

impl Gateway {
    pub fn new(app: Arc<App>, authority: String) -> Self {
        Self { app, authority, misses: Mutex::default() }
    }

    pub fn base(&self) -> String {
        format!("http://{}", self.authority)
    }

    /// Those since the last call.
    pub fn take_misses(&self) -> BTreeSet<Miss> {
        std::mem::take(&mut self.misses.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn note(&self, miss: Miss) {
        self.misses.lock().unwrap_or_else(PoisonError::into_inner).insert(miss);
    }

    fn refuse(&self, miss: Miss) -> Response {
        self.note(miss);
        StatusCode::FORBIDDEN.into_response()
    }

    /// Clients use no proxy for a loopback URL, so a link is refused before they learn of it.
    async fn unless_linked(&self, response: Response) -> Response {
        let (head, body) = response.into_parts();
        let body = to_bytes(body, LARGEST_ANSWER).await.unwrap_or_default();
        let answer: Value = serde_json::from_slice(&body).unwrap_or_default();
        let fields = ["location", "download_url", "shasums_url", "shasums_signature_url"];
        let mut urls = fields.iter().filter_map(|field| answer[field].as_str());
        let own = format!("{}/", self.base());
        match urls.find(|url| !url.starts_with(&own)) {
            Some(url) => self.refuse(Miss::Linked(without_passwords(url))),
            None => Response::from_parts(head, body.into()),
        }
    }
}

impl Handle for Gateway {
    async fn handle(&self, mut request: Request) -> Response {
        let path = percent_decode_str(request.uri().path()).decode_utf8_lossy().into_owned();
        // Only a request to a proxy names a host in its first line.
        if let Some(host) = request.uri().authority().filter(|host| host.as_str() != self.authority)
        {
            let host = host.as_str().trim_end_matches(":443");
            let rest = if request.method() == Method::CONNECT { "" } else { &path };
            return self.refuse(Miss::Outside(format!("{host}{rest}")));
        }
        let repository = |rest: &str| rest.trim_end_matches("/info/refs").to_owned();
        if let Some(rest) = path.strip_prefix(ELSEWHERE) {
            // A login comes before the host.
            let (login, _) = rest.split_once('/').unwrap_or_default();
            return self
                .refuse(Miss::Git(repository(&rest[login.rfind('@').map_or(0, |at| at + 1)..])));
        }
        request.headers_mut().remove(ACCEPT_ENCODING);
        let response = self.app.handle(request).await;
        let is_missing = response.status() == StatusCode::NOT_FOUND;
        match (path.strip_prefix("/v1/").and_then(Question::parse), path.strip_prefix("/git/")) {
            // After a miss, clients try the namespace `-` to give better advice.
            (Some((address, _)), _) if address.namespace() == "-" => {}
            (Some((address, question)), _) if is_missing => self.note(entry(&address, &question)),
            (Some((_, question)), _) if question.names_version() => {
                return self.unless_linked(response).await;
            }
            (_, Some(rest)) if is_missing => self.note(Miss::Git(repository(rest))),
            _ => {}
        }
        response
    }
}

fn entry(address: &Address, question: &Question) -> Miss {
    let detail = match question {
        Question::Package(version, platform) => format!(" {version} for {platform}"),
        Question::Location(version) | Question::MirrorArchives(version) => format!(" {version}"),
        Question::Versions | Question::LatestLocation | Question::MirrorVersions => String::new(),
    };
    Miss::Entry(format!("{} {address}{detail}", address.kind))
}
