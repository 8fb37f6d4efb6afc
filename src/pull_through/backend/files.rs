//! The files of a pulled package, from the store or as they arrive from the origin.

use std::sync::Arc;

use axum::response::Response;
use http::Method;
use http::header::RANGE;

use super::links::{Parameters, placeholder};
use super::{not_allowed, not_found, refusal};
use crate::error::{Problem, Result};
use crate::model::File;
use crate::pull_through::PullThrough;
use crate::pull_through::records::Package;
use crate::serve::resolve::Links;
use crate::serve::server::backend::{Decision, FileRequest};
use crate::serve::server::{App, files, reply};

/// Returns `None` if the URL is not that of a pulled package.
pub async fn file(
    pull: &Arc<PullThrough>,
    app: &App,
    request: &FileRequest<'_>,
) -> Decision<Response> {
    let Parameters { pulled: Some(tag), spelling } = reply::query(request.http)? else {
        return Ok(None);
    };
    let address = request.address;
    if !pull.allows(address) {
        return Err(not_allowed(address));
    }
    let package = Package::of_tag(address, &tag).ok_or_else(not_found)?;
    let catalog = app.resolver.watch.catalog()?;
    if catalog.owns_namespace(address.namespace(), address.origin.as_ref())
        && !pull.is_namespace_named(address)
    {
        return Err(not_found());
    }
    let own = catalog.find_at_origin(address, None);
    if own.is_some_and(|own| own.element().withdrawn.contains(&package.version)) {
        return Err(not_found());
    }
    let spelling = spelling.filter(|spelling| spelling.eq_ignore_ascii_case(address.name()));
    let spelling = spelling.as_deref().unwrap_or(address.name());
    let sent = send(pull, app, request, &package, spelling).await;
    sent.map_err(|problem| refusal(address, &problem))?.ok_or_else(not_found).map(Some)
}

async fn send(
    pull: &Arc<PullThrough>,
    app: &App,
    request: &FileRequest<'_>,
    package: &Package,
    spelling: &str,
) -> Result<Option<Response>> {
    let &FileRequest { context, http, digest, name, .. } = request;
    let mut record = match package.platform {
        Some(_) => pull.provider(package).await?,
        None if digest == placeholder(package) => pull.module(package, spelling).await?,
        // A signature covers only the digest, so such a URL must not have other versions fetched.
        None => Some(
            pull.stored(package)
                .await?
                .ok_or_else(|| Problem::transient("it is not in the store"))?,
        ),
    };
    let pending = record.as_ref().and_then(|record| record.pending.clone());
    if let Some(pending) = pending.filter(|pending| pending.offer.digest == digest) {
        let fetch = pull.fetch_zip(pending)?;
        // Any other request needs the size, which is known only at the end.
        if http.method == Method::GET
            && !http.headers.contains_key(RANGE)
            && let Some(zip) = fetch.clone().zip().await?
        {
            return Ok(Some(files::arriving(name, zip.bytes, zip.size)));
        }
        record = Some(pull.once_stored(package, fetch).await?);
    }
    let Some(record) = record else { return Ok(None) };
    let is_asked_for = |file: &&File| {
        [file.digest, placeholder(package)].contains(&digest) && Links::name(file) == name
    };
    let Some(file) = record.entry.packaged().find(is_asked_for) else {
        return Ok(None);
    };
    files::send(app, context, http, (&*record.store, &record.entry.repository, file))
        .await
        .map(Some)
}
