//! The devfile registry API.

mod content;
mod index;

use std::sync::Arc;

use axum::response::{IntoResponse, Response};
use axum::routing::get;
use http::StatusCode;
use http::header::{CACHE_CONTROL, CONTENT_TYPE};

pub use content::content;
pub use index::{Indexes, index};

use crate::kinds::devfile::{Filter, Schema};
use crate::model::{Address, Kind};
use crate::server::App;
use crate::server::gate::Visit;
use crate::server::reply::{JSON, Refusal};

pub fn health() -> Response {
    ([(CONTENT_TYPE, JSON), (CACHE_CONTROL, "no-store")], r#"{"message":"ok"}"#).into_response()
}

/// Refuses a token without the devfile namespace, and then a query that cannot be read.
fn admit(visit: &Visit, schema: Schema, query: Option<&str>) -> Result<Filter, Refusal> {
    // Stacks and samples are all in one namespace, so any name stands for the rest.
    let any = Address::new(Kind::Stack, None, "any").map_err(|_| Refusal::forbidden())?;
    visit.require(&any)?;
    Filter::parse(schema, query.unwrap_or_default())
        .map_err(|problem| Refusal::new(StatusCode::BAD_REQUEST, problem.message))
}
