//! `/index` and `/v2index`.

use std::sync::Arc;

use axum::extract::State;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Extension, Router};
use base64::prelude::{BASE64_STANDARD, Engine};
use futures_util::{StreamExt, TryStreamExt, stream};
use http::Uri;
use http::header::ACCESS_CONTROL_ALLOW_ORIGIN;
use moka::future::Cache;

use crate::error::Failure;
use crate::kinds::devfile::{self, Filter, Listing, Schema, format, index};
use crate::model::{Digest, Kind};
use crate::resolve::{Catalog, Found, Links, bounded};
use crate::server::App;
use crate::server::gate::Visit;
use crate::server::reply::{JSON, Prepared, Refusal};
use crate::store::CONCURRENCY;

/// Room for dozens of differently filtered listings of the public registry.
const CACHE_BYTES: u64 = 8 << 20;

/// By a digest of all that an answer depends on.
type Answers = Cache<Digest, Arc<Prepared>>;

pub(super) fn routes() -> Router<Arc<App>> {
    let answers: Answers = bounded(CACHE_BYTES, |answer| answer.size());
    let mut router = Router::new();
    for (root, schema) in [("/index", Schema::V1), ("/v2index", Schema::V2)] {
        let types = index::TYPES.map(|(name, kinds)| (format!("{root}/{name}"), kinds));
        for (path, kinds) in types.into_iter().chain([(root.to_owned(), &[Kind::Stack][..])]) {
            let answers = answers.clone();
            let handler = get(
                move |State(app): State<Arc<App>>, Extension(visit): Extension<Visit>, uri: Uri| async move {
                    let answer = list(&app, &visit, &uri, &answers, (schema, kinds)).await;
                    ([(ACCESS_CONTROL_ALLOW_ORIGIN, "*")], answer).into_response()
                },
            );
            router = router.route(&format!("{path}/"), handler.clone()).route(&path, handler);
        }
    }
    router
}

async fn list(
    app: &App,
    visit: &Visit,
    uri: &Uri,
    answers: &Answers,
    (schema, kinds): (Schema, &[Kind]),
) -> Result<Response, Refusal> {
    let (filter, links) = (&super::admit(visit, schema, uri.query())?, &visit.links());
    let expiry = links.signer.as_ref().map(|(_, expires)| *expires);
    let look_up = |catalog: Arc<Catalog>| async move {
        let key = Digest::of(format!("{} {} {expiry:?} {uri}", catalog.id, links.base));
        let prepare = Box::pin(async {
            let listings = stream::iter(catalog.listings(kinds)?)
                .map(|(found, listing)| with_icons(app, found, listing, links, filter));
            let listings: Vec<Listing> = listings.buffered(CONCURRENCY).try_collect().await?;
            Ok::<_, Failure>(Arc::new(Prepared::new(JSON, index::body(listings, filter))))
        });
        answers.try_get_with(key, prepare).await.map(Some).map_err(Arc::unwrap_or_clone)
    };
    Ok(app.resolver.settle(false, look_up).await?.ok_or_else(Refusal::not_found)?.respond(visit))
}

/// An icon that is not carried stays a URL, since the resolver fetches nothing from outside.
async fn with_icons(
    app: &App,
    found: Found,
    mut listing: Listing,
    links: &Links,
    filter: &Filter,
) -> Result<Listing, Failure> {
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
