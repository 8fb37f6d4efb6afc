//! The web pages.

use std::sync::Arc;
use std::time::Duration;

use axum::response::{IntoResponse, Redirect, Response};
use http::header::{
    ACCEPT, CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, VARY, X_CONTENT_TYPE_OPTIONS,
};
use http::request::Parts;
use http::{HeaderValue, StatusCode};
use moka::future::Cache;
use tokio::runtime::Handle;
use tokio::sync::{Mutex, Semaphore};

use super::discovery;
use crate::error::Result;
use crate::model::{Address, Digest, Kind};
use crate::serve::pages;
use crate::serve::pages::search::{Query, SearchIndex, TopicLists, Topics};
use crate::serve::pages::{
    ASSETS, Archives, POLICY, SETUP, SiteUrls, Subject, notice, search, setup,
};
use crate::serve::resolve::{Catalog, Found, bounded};
use crate::serve::server::context::RequestContext;
use crate::serve::server::reply::{ErrorResponse, Prepared};
use crate::serve::server::{App, reply};
use crate::system::disk;

const HTML: &str = "text/html; charset=utf-8";
/// How long a search waits for the names of resources before it answers without some.
const TOPICS_WAIT: Duration = Duration::from_secs(5);
/// Pages made at once. A crawler must leave memory and processors for the clients.
const RENDERING: usize = 4;

/// All that an entry's page depends on. It names no user, so those who may see it share it.
#[derive(PartialEq, Eq, Hash)]
struct Key {
    catalog: Digest,
    base: Arc<str>,
    has_session: bool,
    address: Address,
    path: String,
}

pub struct Pages {
    /// Of the current catalog, and made by the first search, so that starting does not wait for it.
    listing: Cache<Digest, Arc<SearchIndex>>,
    rendered: Cache<Key, Arc<Prepared>>,
    archives: Archives,
    topics: Arc<Topics>,
    /// Held while `topics` is brought up to date.
    reading_topics: Arc<Mutex<()>>,
    turns: Arc<Semaphore>,
    assets: [(&'static str, Prepared); ASSETS.len()],
}

impl Pages {
    pub fn new(cache_bytes: u64) -> Self {
        let newest = moka::policy::EvictionPolicy::lru();
        Self {
            listing: Cache::builder().max_capacity(1).eviction_policy(newest).build(),
            rendered: bounded(cache_bytes / 8 * 3, |page| page.size()),
            archives: Archives::new(cache_bytes / 8 * 5),
            topics: Arc::default(),
            reading_topics: Arc::default(),
            turns: Arc::new(Semaphore::new(RENDERING)),
            assets: ASSETS.map(|asset| (asset.name, Prepared::new(asset.content_type, asset.text))),
        }
    }

    pub fn cached_bytes(&self) -> u64 {
        self.rendered.weighted_size() + self.archives.cached_bytes()
    }

    /// The reading goes on when a caller hangs up or has waited long enough.
    async fn topics(&self, catalog: Arc<Catalog>, listing: Arc<SearchIndex>) -> TopicLists {
        let known = self.topics.lists();
        if listing.is_covered_by(&known) {
            return known;
        }
        if let Ok(reading) = self.reading_topics.clone().try_lock_owned() {
            let topics = self.topics.clone();
            tokio::spawn(async move {
                let _reading = reading;
                if let Err(problem) = topics.update(&catalog, &listing).await {
                    tracing::warn!("documentation cannot be searched: {}", problem.message);
                }
            });
        }
        let _ = tokio::time::timeout(TOPICS_WAIT, self.reading_topics.lock()).await;
        self.topics.lists()
    }
}

pub fn accepts(request: &Parts, subtype: &str) -> bool {
    let lists = request.headers.get_all(ACCEPT).into_iter().filter_map(|list| list.to_str().ok());
    lists.into_iter().any(|list| list.to_ascii_lowercase().contains(subtype))
}

/// Devfile clients ask the root for JSON.
pub async fn front(app: &App, context: &RequestContext, request: &Parts) -> Response {
    let has_stacks = |catalog: Arc<Catalog>| {
        let mut elements =
            catalog.snapshots().iter().flat_map(|snapshot| snapshot.index.elements());
        elements.any(|each| each.address.kind == Kind::Stack && context.grant.allows(&each.address))
    };
    let wants_index = accepts(request, "json") && !accepts(request, "html");
    let mut response = if wants_index && app.resolver.watch.catalog().is_ok_and(has_stacks) {
        let index = format!("{}/index", SiteUrls::served(context.base.clone()).root());
        Redirect::temporary(&index).into_response()
    } else {
        browse(app, context, request, "").await
    };
    response.headers_mut().append(VARY, HeaderValue::from_static("accept"));
    response
}

pub fn place(context: &RequestContext) -> SiteUrls {
    SiteUrls::served(context.base.clone()).with_sign_out(context.has_session)
}

pub fn asset(app: &App, context: &RequestContext, name: &str) -> Option<Response> {
    let (_, asset) = app.pages.assets.iter().find(|(each, _)| *each == name)?;
    Some(guarded(asset.respond(context)))
}

pub async fn browse(app: &App, context: &RequestContext, request: &Parts, path: &str) -> Response {
    if let Some(asset) = asset(app, context, path) {
        return asset;
    }
    let (place, path) = (place(context), path.trim_matches('/'));
    let answer = match path {
        "" => home(app, context, &place, request.uri.query().unwrap_or_default()).await,
        SETUP => set_up(app, context, &place),
        _ => entry(app, context, &place, path).await,
    };
    let mut response = answer.unwrap_or_else(|ErrorResponse { status, message, .. }| {
        uncached(status, notice::refused(&place, status.as_u16(), &message))
    });
    if context.has_session {
        // Otherwise the Back button shows the page to whoever uses the browser after a sign-out.
        response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    }
    guarded(response)
}

/// Only a browser gets a page.
pub fn unknown(context: &RequestContext, request: &Parts) -> Result<Response, ErrorResponse> {
    if !accepts(request, "html") {
        return Err(ErrorResponse::not_found());
    }
    let page = notice::no_page(&place(context));
    Ok(guarded(uncached(StatusCode::NOT_FOUND, page)))
}

pub fn guarded(mut response: Response) -> Response {
    let policy = reply::header(&format!("{POLICY}; frame-ancestors 'none'"));
    response.headers_mut().insert(CONTENT_SECURITY_POLICY, policy);
    response.headers_mut().insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    response
}

pub fn uncached(status: StatusCode, page: String) -> Response {
    (status, [(CONTENT_TYPE, HTML), (CACHE_CONTROL, "no-store")], page).into_response()
}

/// Never cached, since it depends on what the caller may see.
async fn home(
    app: &App,
    context: &RequestContext,
    place: &SiteUrls,
    query: &str,
) -> Result<Response, ErrorResponse> {
    let catalog = app.resolver.watch.catalog()?;
    let listed = catalog.clone();
    let list = disk::blocking(move || Arc::new(SearchIndex::of(&listed)));
    let (listing, query) =
        (app.pages.listing.get_with(catalog.id, list).await, Query::parse(query));
    let topics = match query.has_words() {
        true => app.pages.topics(catalog, listing.clone()).await,
        false => TopicLists::new(),
    };
    let results = listing.search(query, &topics, |address| context.grant.allows(address));
    Ok(Prepared::new(HTML, search::home(place, &results)).respond(context))
}

fn set_up(
    app: &App,
    context: &RequestContext,
    place: &SiteUrls,
) -> Result<Response, ErrorResponse> {
    let hosts = discovery::visible_hosts(app, context)?;
    Ok(Prepared::new(HTML, setup::page(place, &hosts)).respond(context))
}

async fn entry(
    app: &App,
    context: &RequestContext,
    place: &SiteUrls,
    path: &str,
) -> Result<Response, ErrorResponse> {
    let Some((address, path)) = pages::locate(path) else {
        return Ok(uncached(StatusCode::NOT_FOUND, notice::no_page(place)));
    };
    context.require(&address)?;
    let address = &address;
    let look_up = |catalog: Arc<Catalog>| async move {
        let Some(found) = catalog.find(address) else { return Ok(None) };
        let (base, address) = (context.base.clone(), address.clone());
        let has_session = context.has_session;
        let key = Key { catalog: catalog.id, base, has_session, address, path: path.to_owned() };
        if let Some(page) = app.pages.rendered.get(&key).await {
            return Ok(Some(page.respond(context)));
        }
        let Some(html) = render(app, place.clone(), found, path.to_owned()).await? else {
            let page = notice::no_part(place, &key.address, path);
            return Ok(Some(uncached(StatusCode::NOT_FOUND, page)));
        };
        let page = Arc::new(Prepared::new(HTML, html.into_bytes().into_boxed_slice()));
        app.pages.rendered.insert(key, page.clone()).await;
        app.pages.rendered.run_pending_tasks().await;
        Ok(Some(page.respond(context)))
    };
    let response = app.resolver.look_up(false, look_up).await?;
    Ok(response
        .unwrap_or_else(|| uncached(StatusCode::NOT_FOUND, notice::no_entry(place, address))))
}

async fn render(app: &App, place: SiteUrls, found: Found, path: String) -> Result<Option<String>> {
    let turn = app.pages.turns.clone().acquire_owned().await;
    let entry = app.resolver.entry(&found).await?;
    let (archives, runtime) = (app.pages.archives.clone(), Handle::current());
    disk::blocking(move || {
        // The work goes on when a caller hangs up, so it keeps its turn.
        let _turn = turn;
        Subject::new(&place, &found, &entry, &archives, &runtime)?.page(&path)
    })
    .await
}
