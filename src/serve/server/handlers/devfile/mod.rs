//! The devfile registry API.

mod content;
mod index;

use axum::response::{IntoResponse, Response};
pub use content::content;
use http::StatusCode;
use http::header::{CACHE_CONTROL, CONTENT_TYPE};
pub use index::{Indexes, index};

use crate::entry::devfile::{Filter, Schema};
use crate::model::{Address, Kind};
use crate::serve::server::context::RequestContext;
use crate::serve::server::reply::{ErrorResponse, JSON};

pub fn health() -> Response {
    ([(CONTENT_TYPE, JSON), (CACHE_CONTROL, "no-store")], r#"{"message":"ok"}"#).into_response()
}

/// Refuses a token without the devfile namespace, and then a query that cannot be read.
fn admit(
    context: &RequestContext,
    schema: Schema,
    query: Option<&str>,
) -> Result<Filter, ErrorResponse> {
    // Stacks and samples are all in one namespace, so any name stands for the rest.
    let any = Address::new(Kind::Stack, None, "any").map_err(|_| ErrorResponse::forbidden())?;
    context.require(&any)?;
    Filter::parse(schema, query.unwrap_or_default())
        .map_err(|problem| ErrorResponse::new(StatusCode::BAD_REQUEST, problem.message))
}
