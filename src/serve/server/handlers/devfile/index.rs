//! `/index` and `/v2index`.

use std::sync::Arc;

use axum::response::{IntoResponse, Response};
use base64::prelude::{BASE64_STANDARD, Engine};
use futures_util::{StreamExt, TryStreamExt, stream};
use http::Uri;
use http::header::ACCESS_CONTROL_ALLOW_ORIGIN;
use http::request::Parts;
use moka::future::Cache;

use crate::entry::devfile;
use crate::entry::devfile::{Filter, Listing, Schema, format, index};
use crate::error::{Problem, Result};
use crate::model::{Digest, Kind};
use crate::serve::resolve::{Catalog, Found, Links, bounded};
use crate::serve::server::App;
use crate::serve::server::context::RequestContext;
use crate::serve::server::reply::{ErrorResponse, JSON, Prepared};
use crate::store::CONCURRENCY;

/// Room for dozens of differently filtered listings of the public registry.
const CACHE_BYTES: u64 = 8 << 20;

/// By a digest of all that an answer depends on.
pub struct Indexes(Cache<Digest, Arc<Prepared>>);

impl Default for Indexes {
    fn default() -> Self {
        Self(bounded(CACHE_BYTES, |answer| answer.size()))
    }
}

/// `path` is empty, or one of the [`index::TYPES`].
pub async fn index(
    app: &App,
    context: &RequestContext,
    request: &Parts,
    schema: Schema,
    path: &str,
) -> Response {
    let kinds = match path.strip_suffix('/').unwrap_or(path) {
        "" => Some(&[Kind::Stack][..]),
        wanted => index::TYPES.iter().find(|(name, _)| *name == wanted).map(|(_, kinds)| *kinds),
    };
    let Some(kinds) = kinds else { return ErrorResponse::not_found().into_response() };
    let answer = list(app, context, &request.uri, schema, kinds).await;
    ([(ACCESS_CONTROL_ALLOW_ORIGIN, "*")], answer).into_response()
}

async fn list(
    app: &App,
    context: &RequestContext,
    uri: &Uri,
    schema: Schema,
    kinds: &[Kind],
) -> Result<Response, ErrorResponse> {
    let (filter, links) = (&super::admit(context, schema, uri.query())?, &context.links());
    let expiry = links.signer.as_ref().map(|(_, expires)| *expires);
    let look_up = |catalog: Arc<Catalog>| async move {
        let key = Digest::of(format!("{} {} {expiry:?} {uri}", catalog.id, links.base));
        let prepare = Box::pin(async {
            let listings = stream::iter(catalog.listings(kinds)?)
                .map(|(found, listing)| with_icons(app, found, listing, links, filter));
            let listings: Vec<Listing> = listings.buffered(CONCURRENCY).try_collect().await?;
            Ok::<_, Problem>(Arc::new(Prepared::new(JSON, index::body(listings, filter))))
        });
        app.devfile_indexes
            .0
            .try_get_with(key, prepare)
            .await
            .map(Some)
            .map_err(Arc::unwrap_or_clone)
    };
    Ok(app
        .resolver
        .look_up(false, look_up)
        .await?
        .ok_or_else(ErrorResponse::not_found)?
        .respond(context))
}

/// An icon that is not carried stays a URL, since the resolver fetches nothing from outside.
async fn with_icons(
    app: &App,
    found: Found,
    mut listing: Listing,
    links: &Links,
    filter: &Filter,
) -> Result<Listing> {
    let element = found.element();
    if !index::may_carry_icons(element, &listing) {
        return Ok(listing);
    }
    let entry = app.resolver.entry(&found).await?;
    index::link_icons(&mut listing, element, &entry, links);
    if let Some(file) = devfile::icon(element, &entry, "").filter(|_| filter.inlines_icons) {
        let bytes = app.resolver.read(&*found.snapshot.store, &entry.repository, &file).await?;
        if let Some((_, media_type)) = format::image_type(&bytes) {
            listing.icon = format!("data:{media_type};base64,{}", BASE64_STANDARD.encode(bytes));
        }
    }
    Ok(listing)
}
