//! Health, readiness and metrics.

use axum::response::{IntoResponse, Response};
use http::StatusCode;
use http::header::{CACHE_CONTROL, CONTENT_TYPE};

use crate::server::{App, metrics};

pub fn live() -> Response {
    "ok\n".into_response()
}

/// A resolver that cannot refresh stays ready: its last good index still installs.
pub fn ready(app: &App) -> Response {
    let refresh_errors = app.resolver.watch.refresh_errors();
    let (status, state) = match app.resolver.watch.catalog() {
        Ok(_) if refresh_errors.is_empty() => (StatusCode::OK, "ready"),
        Ok(_) => (StatusCode::OK, "ready, with the last good index"),
        Err(_) => (StatusCode::SERVICE_UNAVAILABLE, "not ready"),
    };
    let lines: String = [state]
        .into_iter()
        .chain(refresh_errors.iter().map(String::as_str))
        .flat_map(|line| [line, "\n"])
        .collect();
    (status, [(CACHE_CONTROL, "no-store")], lines).into_response()
}

pub fn scrape(app: &App) -> Response {
    let format = "application/openmetrics-text; version=1.0.0; charset=utf-8";
    ([(CONTENT_TYPE, format), (CACHE_CONTROL, "no-store")], metrics::render(app)).into_response()
}
