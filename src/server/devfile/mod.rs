//! The devfile registry API.

mod content;
mod index;

use std::sync::Arc;

use axum::Router;
use axum::routing::get;
use http::StatusCode;
use http::header::{CACHE_CONTROL, CONTENT_TYPE};

use super::App;
use super::gate::Visit;
use super::reply::{JSON, Refusal};
use crate::kinds::devfile::{Filter, Schema};
use crate::model::{Address, Kind};

pub fn routes() -> Router<Arc<App>> {
    let health = ([(CONTENT_TYPE, JSON), (CACHE_CONTROL, "no-store")], r#"{"message":"ok"}"#);
    Router::new()
        .merge(index::routes())
        .route("/devfiles/{*path}", get(content::content))
        .route("/health", get(health))
}

/// Refuses a token without the devfile namespace, and then a query that cannot be read.
fn admit(visit: &Visit, schema: Schema, query: Option<&str>) -> Result<Filter, Refusal> {
    // Stacks and samples are all in one namespace, so any name stands for the rest.
    let any = Address::new(Kind::Stack, None, "any").map_err(|_| Refusal::forbidden())?;
    visit.require(&any)?;
    Filter::parse(schema, query.unwrap_or_default())
        .map_err(|problem| Refusal::new(StatusCode::BAD_REQUEST, problem.message))
}
