//! The referrers API, over the signatures and attachments of the index in service.

use axum::response::{IntoResponse, Response};
use http::request::Parts;
use serde::Deserialize;

use crate::model::Digest;
use crate::oci::{Manifest, media};
use crate::serve::server::context::RequestContext;
use crate::serve::server::reply::{ErrorResponse, Prepared};
use crate::serve::server::{App, reply};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Filter {
    artifact_type: Option<String>,
}

/// The list is empty for all but the index, since a 404 would say that there is no such API.
pub async fn list(
    app: &App,
    context: &RequestContext,
    request: &Parts,
    is_index_repository: bool,
    subject: Option<Digest>,
) -> Result<Response, ErrorResponse> {
    let Filter { artifact_type } = reply::query(request)?;
    let subject = subject.ok_or_else(|| {
        ErrorResponse::new(http::StatusCode::BAD_REQUEST, "referrers are asked for by digest")
    })?;
    let catalog = app.resolver.watch.catalog()?;
    let mut list = match catalog.snapshots().first() {
        Some(snapshot) if is_index_repository && snapshot.head.digest == subject => {
            app.resolver.referrers(&catalog, snapshot).await?.list()
        }
        _ => Manifest::list(None, Vec::new()),
    };
    if let Some(wanted) = &artifact_type {
        list.manifests.retain(|referrer| referrer.artifact_type.as_deref() == Some(wanted));
    }
    let response = Prepared::new(media::MANIFEST_LIST, list.to_json()).respond(context);
    let applied = artifact_type.map(|_| [("oci-filters-applied", "artifactType")]);
    Ok((applied, response).into_response())
}
