//! Health, readiness and metrics.

use axum::response::{IntoResponse, Response};
use http::StatusCode;
use http::header::{CACHE_CONTROL, CONTENT_TYPE};

use crate::model::text;
use crate::serve::server::backend::{Backend, Degradation};
use crate::serve::server::context::RequestContext;
use crate::serve::server::{App, metrics, watched};

pub fn live() -> Response {
    "ok\n".into_response()
}

/// A resolver that cannot refresh stays ready: its last good index still installs.
pub fn ready(app: &App) -> Response {
    let watch = &app.resolver.watch;
    let (catalog, mut details) = (watch.catalog(), watch.refresh_errors());
    let arriving = catalog.as_ref().map_or(0, |catalog| catalog.arriving());
    let stale_files = watched::reload_errors(app);
    let degraded: Vec<Degradation> = app.backends().filter_map(Backend::degradation).collect();
    let (status, state) = match catalog {
        Err(_) => (StatusCode::SERVICE_UNAVAILABLE, "not ready"),
        Ok(_) if watch.untrusted() > 0 => (StatusCode::OK, "ready, with the last trusted index"),
        Ok(_) if !details.is_empty() => (StatusCode::OK, "ready, with the last good index"),
        Ok(_) if !stale_files.is_empty() => (StatusCode::OK, "ready, with the last good files"),
        Ok(_) if !degraded.is_empty() => (StatusCode::OK, degraded[0].state),
        Ok(_) if arriving > 0 => (StatusCode::OK, "ready, with a copy that is still arriving"),
        Ok(_) => (StatusCode::OK, "ready"),
    };
    details.extend(stale_files);
    details.extend(degraded.into_iter().map(|degradation| degradation.detail));
    // This route needs no token, so it names no entry.
    details.extend((arriving > 0).then(|| format!("arriving: {}", text::count(arriving, "entry"))));
    let lines: String = [state]
        .into_iter()
        .chain(details.iter().map(String::as_str))
        .flat_map(|line| [line, "\n"])
        .collect();
    (status, [(CACHE_CONTROL, "no-store")], lines).into_response()
}

pub fn scrape(app: &App, context: &RequestContext) -> Response {
    let format = "application/openmetrics-text; version=1.0.0; charset=utf-8";
    ([(CONTENT_TYPE, format), (CACHE_CONTROL, "no-store")], metrics::render(app, &context.grant))
        .into_response()
}
