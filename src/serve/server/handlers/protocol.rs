//! The provider, module and mirror protocols.

use std::sync::Arc;

use axum::response::{IntoResponse, Response};
use http::header::{CACHE_CONTROL, USER_AGENT};
use http::request::Parts;
use http::{HeaderValue, Method, StatusCode};
use moka::future::Cache;
use percent_encoding::percent_decode_str;

use super::directory::{self, Lookup};
use super::pulled;
use crate::entry::answer::Answer;
use crate::entry::{Question, answer};
use crate::error::Result;
use crate::model::{Address, Digest, Version};
use crate::pull_through::{self, Generation};
use crate::serve::resolve::{Catalog, Found, Links, bounded, client_config};
use crate::serve::server::context::RequestContext;
use crate::serve::server::recent::{CacheKey, Recent};
use crate::serve::server::reply::{ErrorResponse, JSON, Prepared};
use crate::serve::server::{App, reply};

/// All that an answer depends on.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Key {
    entry: Digest,
    question: Question,
    /// The base and the expiry of its URLs, if it has any.
    links: Option<(Arc<str>, Option<u64>)>,
}

impl Key {
    fn new(entry: Digest, question: &Question, links: &Links) -> Self {
        let urls = || (links.base.clone(), links.expires());
        Self { entry, question: question.clone(), links: question.names_version().then(urls) }
    }
}

pub struct CachedAnswer {
    /// The entry that this is about, which a caller's token must cover.
    address: Address,
    body: Prepared,
    location: Option<HeaderValue>,
    /// While the source is down an answer may lack what clients can do without. It is then not kept.
    is_complete: bool,
    /// The version that a client is about to install when it asks for this.
    installs: Option<Version>,
    /// Set if an origin had a part in it.
    generation: Option<Generation>,
}

impl CachedAnswer {
    pub fn new(
        address: Address,
        answer: Answer,
        installs: Option<Version>,
        is_complete: bool,
    ) -> Self {
        let body = Prepared::new(JSON, answer.json.into_boxed_slice());
        let location = answer.location.as_deref().map(reply::header);
        Self { address, body, location, is_complete, installs, generation: None }
    }

    pub fn during(self, generation: Generation) -> Self {
        Self { generation: Some(generation), ..self }
    }

    fn is_current(&self, app: &App) -> bool {
        self.generation.is_none()
            || self.generation == app.settings.pull_through.as_ref().map(|pull| pull.generation())
    }
}

/// Marks a response that tells a client where a version is, for the access log.
#[derive(Clone)]
pub struct Download {
    pub address: Address,
    pub version: Version,
}

/// The largest answer that is kept among the recent ones, which so take an eighth of the cache.
const LARGEST_RECENT: usize = 32 << 10;

pub struct Answers {
    all: Cache<Key, Arc<CachedAnswer>>,
    recent: Recent<Arc<CachedAnswer>>,
}

impl Answers {
    pub fn new(bytes: u64) -> Self {
        let recent = Recent::new(bytes as usize / 8 / LARGEST_RECENT);
        Self { all: bounded(bytes / 8 * 7, |ready| ready.body.size()), recent }
    }

    /// Prepares an answer once for all who ask at the same time. `basis` differs whenever it may.
    pub async fn share(
        &self,
        basis: Digest,
        question: &Question,
        links: &Links,
        prepare: impl Future<Output = Result<Option<Arc<CachedAnswer>>>>,
    ) -> Result<Option<Arc<CachedAnswer>>> {
        let key = Key::new(basis, question, links);
        let shared = pull_through::share(&self.all, &key, prepare).await?;
        if shared.as_ref().is_some_and(|answer| !answer.is_complete) {
            self.all.invalidate(&key).await;
        }
        Ok(shared)
    }

    pub fn cached_bytes(&self) -> u64 {
        self.all.weighted_size()
    }
}

/// Answers any request of the three protocols, and hands the other routes under their paths on.
pub async fn ask(
    app: &App,
    context: &RequestContext,
    request: &Parts,
) -> Result<Response, ErrorResponse> {
    let (path, links, recent) = (request.uri.path(), context.links(), &app.answers.recent);
    let now = CacheKey {
        catalog: app.resolver.watch.catalog()?.id,
        base: &links.base,
        registry: context.stand_in.registry.as_ref(),
        expires: links.expires(),
    };
    let fits =
        |ready: &Arc<CachedAnswer>| context.grant.allows(&ready.address) && ready.is_current(app);
    let ready = match recent.get(path, &now).filter(fits) {
        Some(ready) => ready,
        // Boxed, so that a hit does not carry the size of a miss.
        None => {
            let decoded = percent_decode_str(path).decode_utf8_lossy();
            if let Some(lookup) = decoded.strip_prefix("/v1/").and_then(Lookup::parse) {
                return Box::pin(directory::answer(app, context, request, lookup)).await;
            }
            let Computed { ready, is_reusable } =
                Box::pin(compute_answer(app, context, &decoded, &links)).await?;
            if is_reusable && ready.is_complete && ready.body.size() <= LARGEST_RECENT {
                recent.put(path, &now, ready.clone());
            }
            ready
        }
    };
    let mut response = match ready.location.is_some() && is_dependabot(request) {
        // No cache may hand this to another client.
        true => (StatusCode::NO_CONTENT, [(CACHE_CONTROL, "no-store")]).into_response(),
        false => ready.body.respond(context),
    };
    if app.settings.access_log
        && request.method == Method::GET
        && let Some(version) = &ready.installs
        && !is_dependabot(request)
    {
        let download = Download { address: ready.address.clone(), version: version.clone() };
        response.extensions_mut().insert(download);
    }
    if let Some(location) = &ready.location {
        response.headers_mut().insert(X_TERRAFORM_GET, location.clone());
    }
    Ok(response)
}

/// Dependabot reads a module's location only from a 204, and installs nothing.
fn is_dependabot(request: &Parts) -> bool {
    let agent = request.headers.get(USER_AGENT);
    agent.is_some_and(|agent| agent.as_bytes().starts_with(b"dependabot"))
}

struct Computed {
    ready: Arc<CachedAnswer>,
    /// Whether the next request for the same path may get it without a look at the sources.
    is_reusable: bool,
}

async fn compute_answer(
    app: &App,
    context: &RequestContext,
    path: &str,
    links: &Links,
) -> Result<Computed, ErrorResponse> {
    let (address, question) =
        path.strip_prefix("/v1/").and_then(Question::parse).ok_or_else(ErrorResponse::not_found)?;
    context.require_any(&address)?;
    if let Some(subject) = pulled::subject(app, context, &address, &question).await? {
        let is_reusable = !subject.may_become_own;
        let ready = pulled::answer(app, subject, &question, (path, links)).await?;
        return Ok(Computed { ready, is_reusable });
    }
    let look_up = |catalog: Arc<Catalog>| {
        let found = locate(&catalog, &address, &question, context);
        let found = found.filter(|found| context.grant.allows(&found.element().address));
        ready(app, found, &question, links)
    };
    let ready = app.resolver.look_up(question.names_version(), look_up).await?;
    Ok(Computed { ready: ready.ok_or_else(ErrorResponse::not_found)?, is_reusable: true })
}

const X_TERRAFORM_GET: http::HeaderName = http::HeaderName::from_static("x-terraform-get");

/// The entry that a question is about, whether or not the caller may read it.
pub fn locate(
    catalog: &Catalog,
    address: &Address,
    question: &Question,
    context: &RequestContext,
) -> Option<Found> {
    match question.is_mirror() {
        true => catalog.find_at_origin(address, client_config::host_of(&context.base).as_ref()),
        false => context.locate(catalog, address),
    }
}

async fn ready(
    app: &App,
    found: Option<Found>,
    question: &Question,
    links: &Links,
) -> Result<Option<Arc<CachedAnswer>>> {
    let Some(found) = found else { return Ok(None) };
    let key = Key::new(found.cache_key(), question, links);
    if let Some(ready) = app.answers.all.get(&key).await {
        return Ok(Some(ready));
    }
    let entry = app.resolver.entry(&found).await?;
    let wanted = answer::shasums(&entry, question);
    let shasums = match wanted {
        Some(file) => app.resolver.read(&*found.snapshot.store, &entry.repository, file).await.ok(),
        None => None,
    };
    let is_complete = wanted.is_some() == shasums.is_some();
    let prepare = async {
        let answer = answer::answer(&entry, question, shasums.as_deref(), links)?;
        let installs = match question {
            Question::Package(version, _)
            | Question::Location(version)
            | Question::MirrorArchives(version) => Some(version.clone()),
            Question::LatestLocation => found.element().latest.clone(),
            Question::Versions | Question::MirrorVersions => None,
        };
        Some(Arc::new(CachedAnswer::new(
            found.element().address.clone(),
            answer,
            installs,
            is_complete,
        )))
    };
    Ok(if is_complete {
        app.answers.all.optionally_get_with(key, prepare).await
    } else {
        prepare.await
    })
}
