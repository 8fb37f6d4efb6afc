//! The resolver's HTTP side: routes, tokens, streaming and metrics.

mod context;
mod fingerprints;
mod handlers;
mod listen;
mod metrics;
mod recent;
mod reply;
mod routes;
mod tokens;
mod watched;

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::extract::Request;
use axum::response::{IntoResponse, Response};

pub use listen::{Listener, Tls};
pub use tokens::Tokens;
pub use watched::Watched;

use crate::resolve::{Resolver, Signer, Watch};
use handlers::{devfile, pages, protocol};
use metrics::Metrics;
use routes::Route;

pub struct Settings {
    /// Without a final slash. The default is the address that each request came to.
    pub public_url: Option<Arc<str>>,
    pub is_tls: bool,
    /// Set for a private resolver.
    pub access: Option<(Watched<Tokens>, Arc<Signer>)>,
    pub cache_bytes: u64,
    /// How long a request may wait for its source.
    pub deadline: Duration,
    pub access_log: bool,
}

/// What every handler shares.
pub struct App {
    settings: Settings,
    resolver: Resolver,
    answers: protocol::Answers,
    fingerprints: fingerprints::Fingerprints,
    pages: pages::Pages,
    devfile_indexes: devfile::Indexes,
    metrics: Metrics,
}

impl App {
    pub fn new(watch: Arc<Watch>, settings: Settings) -> Self {
        Self {
            resolver: Resolver::new(watch, settings.cache_bytes / 2, settings.deadline),
            answers: protocol::Answers::new(settings.cache_bytes / 2),
            fingerprints: fingerprints::Fingerprints::default(),
            pages: pages::Pages::default(),
            metrics: Metrics::default(),
            devfile_indexes: devfile::Indexes::default(),
            settings,
        }
    }

    async fn handle(&self, request: Request) -> Response {
        let started = Instant::now();
        let (request, body) = request.into_parts();
        let route = Route::of(request.uri.path());
        let response = match context::admit(self, route, &request.headers) {
            Ok(context) => route.answer(self, &context, &request, body).await.into_response(),
            Err(refusal) => refusal.into_response(),
        };
        let (status, elapsed) = (response.status().as_u16(), started.elapsed());
        self.metrics.record(route, status, elapsed);
        if self.settings.access_log && route.is_logged() {
            // The query is never logged, since it holds the signature of a file's URL.
            let (method, path) = (&request.method, request.uri.path());
            tracing::info!(%method, path, status, micros = elapsed.as_micros() as u64, "request");
        }
        response
    }
}
