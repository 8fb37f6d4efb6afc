//! Git's smart HTTP protocol, read-only.

use std::io::Read;
use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use flate2::read::GzDecoder;
use futures_util::{StreamExt, TryStreamExt, stream};
use http::header::{CACHE_CONTROL, CONTENT_ENCODING, CONTENT_TYPE};
use http::request::Parts;
use http::{Method, StatusCode};

use crate::entry::git::metadata::Pack;
use crate::entry::git::protocol::{FetchRequest, SERVICE};
use crate::entry::git::{packfile, protocol};
use crate::error::{Problem, Result};
use crate::model::Address;
use crate::net::git_url;
use crate::oci::Repository;
use crate::serve::resolve::{Catalog, Found, Resolver};
use crate::serve::server::App;
use crate::serve::server::context::RequestContext;
use crate::serve::server::reply::{ErrorResponse, Prepared};
use crate::store::CONCURRENCY;
use crate::system::stream::ByteStream;

const ADVERTISEMENT: &str = "application/x-git-upload-pack-advertisement";
const RESULT: &str = "application/x-git-upload-pack-result";
/// Room for 80,000 wanted refs, before and after gzip.
const MAX_REQUEST: usize = 4 << 20;
const REQUEST_TIME: Duration = Duration::from_secs(30);
/// How much of one answer may come from the cache of small files.
const MAX_PRELOADED: u64 = 4 << 20;

/// `path` is `HOST/REPOSITORY/info/refs` or `HOST/REPOSITORY/git-upload-pack`.
pub async fn git(
    app: &App,
    context: &RequestContext,
    request: &Parts,
    path: &str,
    body: Body,
) -> Result<Response, ErrorResponse> {
    let (repository, is_fetch) = match (path.strip_suffix("/info/refs"), path.rsplit_once('/')) {
        (Some(repository), _) => (repository, false),
        (_, Some((repository, SERVICE))) => (repository, true),
        (_, Some((_, "git-receive-pack"))) => return Err(ErrorResponse::read_only()),
        _ => return Err(ErrorResponse::not_found()),
    };
    let address = repository
        .split_once('/')
        .and_then(|(host, path)| git_url::address(host.parse().ok()?, path));
    let address = &address.ok_or_else(ErrorResponse::not_found)?;
    context.require(address)?;
    match (is_fetch, request.method == Method::POST) {
        (true, true) => fetch(app, address, &read_request(request, body).await?).await,
        (false, false) if request.uri.query() == Some(&format!("service={SERVICE}")) => {
            advertise(app, context, address).await
        }
        _ => Err(ErrorResponse::new(
            StatusCode::FORBIDDEN,
            "this repository is read-only, and needs git's smart protocol",
        )),
    }
}

async fn advertise(
    app: &App,
    context: &RequestContext,
    address: &Address,
) -> Result<Response, ErrorResponse> {
    let look_up = |catalog: Arc<Catalog>| async move {
        let Some(found) = catalog.find(address) else { return Ok(None) };
        let entry = app.resolver.entry(&found).await?;
        let Some(history) = entry.details.history() else {
            return Ok(None);
        };
        Ok(Some(Prepared::new(ADVERTISEMENT, protocol::advertisement(history)).respond(context)))
    };
    app.resolver.look_up(true, look_up).await?.ok_or_else(ErrorResponse::not_found)
}

async fn read_request(request: &Parts, body: Body) -> Result<FetchRequest, ErrorResponse> {
    let bad = |message: &'static str| ErrorResponse::new(StatusCode::BAD_REQUEST, message);
    let read = tokio::time::timeout(REQUEST_TIME, axum::body::to_bytes(body, MAX_REQUEST)).await;
    let mut bytes: Vec<u8> = read
        .ok()
        .and_then(Result::ok)
        .ok_or_else(|| bad("the request is too large, or cut short"))?
        .into();
    if request
        .headers
        .get(CONTENT_ENCODING)
        .is_some_and(|coding| coding == "gzip" || coding == "x-gzip")
    {
        let mut plain: Vec<u8> = Vec::new();
        let read =
            GzDecoder::new(bytes.as_slice()).take(MAX_REQUEST as u64 + 1).read_to_end(&mut plain);
        if !read.is_ok_and(|size| size <= MAX_REQUEST) {
            return Err(bad("the request is too large, or not gzip"));
        }
        bytes = plain;
    }
    FetchRequest::parse(&bytes)
        .map_err(|problem| ErrorResponse::new(StatusCode::BAD_REQUEST, problem.message))
}

async fn fetch(
    app: &App,
    address: &Address,
    request: &FetchRequest,
) -> Result<Response, ErrorResponse> {
    let look_up = |catalog: Arc<Catalog>| async move {
        let Some(found) = catalog.find(address) else { return Ok(None) };
        let entry = app.resolver.entry(&found).await?;
        let Some(history) = entry.details.history() else { return Ok(None) };
        let Some(packs) = request.packs(history) else { return Ok(None) };
        if !request.is_done {
            return Ok(Some(Body::from(request.preamble())));
        }
        let pack = joined(&app.resolver, &found, &entry.repository, packs).await?;
        let cut_off =
            |problem: &Problem| tracing::warn!(cause = problem.headline(), "a clone was cut off");
        Ok(Some(Body::from_stream(request.answer(pack).inspect_err(cut_off))))
    };
    let body = app
        .resolver
        .look_up(true, look_up)
        .await?
        .unwrap_or_else(|| protocol::not_our_ref().into());
    Ok(([(CONTENT_TYPE, RESULT), (CACHE_CONTROL, "no-store")], body).into_response())
}

/// Small packs are read at once, through the cache. The others are opened when their turn comes.
async fn joined(
    resolver: &Resolver,
    found: &Found,
    repository: &Repository,
    packs: &[Pack],
) -> Result<ByteStream> {
    let store = found.snapshot.store.clone();
    let (mut reads, mut room) = (Vec::new(), MAX_PRELOADED);
    for Pack { file, .. } in packs {
        let is_small = file.size <= Resolver::SMALL.min(room);
        room -= if is_small { file.size } else { 0 };
        let store = &*store;
        reads.push(async move {
            let bytes =
                if is_small { Some(resolver.read(store, repository, file).await?) } else { None };
            Ok::<_, Problem>((file.digest, file.size, bytes))
        });
    }
    let sources: Vec<(_, u64, Option<Bytes>)> =
        stream::iter(reads).buffered(CONCURRENCY).try_collect().await?;
    let repository = repository.clone();
    let open = move |(digest, size, bytes): (_, u64, Option<Bytes>)| {
        let (store, repository) = (store.clone(), repository.clone());
        async move {
            match bytes {
                Some(bytes) => Ok(stream::iter([Ok(bytes)]).boxed()),
                None => store.blob(&repository, digest, size).await,
            }
        }
    };
    Ok(packfile::join(packs, stream::iter(sources).then(open)))
}
