//! Discovery, and the provider, module and mirror protocols.

use std::sync::Arc;

use axum::extract::State;
use axum::response::Response;
use axum::routing::get;
use axum::{Extension, Router};
use http::request::Parts;
use http::{HeaderValue, Method, StatusCode};
use moka::future::Cache;
use percent_encoding::percent_decode_str;

use crate::error::Failure;
use crate::kinds::{Question, answer};
use crate::model::{Address, Digest, json};
use crate::resolve::client_config::{self, Hosts};
use crate::resolve::{Catalog, Found, Links, bounded};
use crate::server::App;
use crate::server::gate::Visit;
use crate::server::recent::{Circumstances, Recent};
use crate::server::reply::{self, JSON, Prepared, Refusal};

/// All that an answer depends on.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Key {
    entry: Option<Digest>,
    question: Question,
    /// The base and the expiry of its URLs, if it has any.
    links: Option<(Arc<str>, Option<u64>)>,
}

struct Ready {
    /// The entry that this is about, which a caller's token must cover.
    address: Address,
    body: Prepared,
    location: Option<HeaderValue>,
}

/// The largest answer that is kept among the recent ones, which so take an eighth of the cache.
const LARGEST_RECENT: usize = 32 << 10;

pub struct Answers {
    all: Cache<Key, Arc<Ready>>,
    recent: Recent<Arc<Ready>>,
}

impl Answers {
    pub fn new(bytes: u64) -> Self {
        let recent = Recent::new(bytes as usize / 8 / LARGEST_RECENT);
        Self { all: bounded(bytes / 8 * 7, |ready| ready.body.size()), recent }
    }

    pub fn cached_bytes(&self) -> u64 {
        self.all.weighted_size()
    }
}

pub fn discovery(visit: &Visit) -> Response {
    let path = visit.base.match_indices('/').nth(2).map_or("", |(at, _)| &visit.base[at..]);
    Prepared::new(JSON, answer::discovery(path)).respond(visit)
}

pub fn hosts(app: &App, visit: &Visit) -> Result<Response, Refusal> {
    let hosts = Hosts::of(&*app.resolver.watch.catalog()?, visit.is_private(), |address| {
        visit.grant.allows(address)
    });
    Ok(Prepared::new(JSON, json::compact(&hosts)).respond(visit))
}

/// Answers any request of the three protocols.
pub async fn ask(app: &App, visit: &Visit, request: &Parts) -> Result<Response, Refusal> {
    let (path, links, recent) = (request.uri.path(), visit.links(), &app.answers.recent);
    let now = Circumstances {
        catalog: app.resolver.watch.catalog()?.id,
        base: &links.base,
        expires: links.expires(),
    };
    let ready = match recent.get(path, &now).filter(|ready| visit.grant.allows(&ready.address)) {
        Some(ready) => ready,
        // Boxed, so that a hit does not carry the size of a miss.
        None => {
            let ready = Box::pin(work_out(app, visit, path, &links)).await?;
            if ready.body.size() <= LARGEST_RECENT {
                recent.put(path, &now, ready.clone());
            }
            ready
        }
    };
    let mut response = ready.body.respond(visit);
    if let Some(location) = &ready.location {
        response.headers_mut().insert(X_TERRAFORM_GET, location.clone());
    }
    Ok(response)
}

async fn work_out(
    app: &App,
    visit: &Visit,
    path: &str,
    links: &Links,
) -> Result<Arc<Ready>, Refusal> {
    let path = percent_decode_str(path).decode_utf8_lossy();
    let (address, question) =
        path.strip_prefix("/v1/").and_then(Question::parse).ok_or_else(Refusal::not_found)?;
    // A tree's own entries are also asked for under an origin, which their grant does not name.
    if !visit.grant.allows(&address) && !visit.grant.allows(&address.with_origin(None)) {
        return Err(Refusal::forbidden());
    }
    let look_up = |catalog: Arc<Catalog>| {
        let found = find(&catalog, &address, &question, visit)
            .filter(|found| visit.grant.allows(&found.element().address));
        ready(app, found, &question, links)
    };
    app.resolver.settle(question.names_version(), look_up).await?.ok_or_else(Refusal::not_found)
}

const X_TERRAFORM_GET: http::HeaderName = http::HeaderName::from_static("x-terraform-get");

fn find(catalog: &Catalog, address: &Address, question: &Question, visit: &Visit) -> Option<Found> {
    match (&address.origin, question.is_mirror()) {
        (None, _) => catalog.find(address),
        (_, false) => catalog.find_at_origin(address, None),
        (_, true) => catalog.find_at_origin(address, client_config::host_of(&visit.base).as_ref()),
    }
}

async fn ready(
    app: &App,
    found: Option<Found>,
    question: &Question,
    links: &Links,
) -> Result<Option<Arc<Ready>>, Failure> {
    let Some(found) = found else { return Ok(None) };
    let urls = || (links.base.clone(), links.expires());
    let key = Key {
        entry: found.element().digest,
        question: question.clone(),
        links: question.names_version().then(urls),
    };
    if let Some(ready) = app.answers.all.get(&key).await {
        return Ok(Some(ready));
    }
    let entry = app.resolver.entry(&found).await?;
    let prepare = async {
        let answer::Answer { json, location } = answer::answer(&entry, question, links)?;
        let (address, body) =
            (found.element().address.clone(), Prepared::new(JSON, json.into_boxed_slice()));
        Some(Arc::new(Ready { address, body, location: location.as_deref().map(reply::header) }))
    };
    Ok(app.answers.all.optionally_get_with(key, prepare).await)
}
