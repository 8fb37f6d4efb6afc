//! The resolver's HTTP side: routes, tokens, streaming and metrics.

mod devfile;
mod files;
mod fingerprints;
mod gate;
mod listen;
mod metrics;
mod oci;
mod operations;
mod pages;
mod protocol;
mod recent;
mod reply;
mod tokens;
mod watched;

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::Router;
use axum::extract::Request;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use tower_service::Service;

pub use listen::{Listener, Tls};
pub use tokens::Tokens;
pub use watched::Watched;

use crate::resolve::{Resolver, Signer, Watch};
use metrics::{Metrics, Route};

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
    metrics: Metrics,
}

pub struct Server {
    app: Arc<App>,
    router: Router,
}

impl Server {
    pub fn new(watch: Arc<Watch>, settings: Settings) -> Self {
        let app = Arc::new(App {
            resolver: Resolver::new(watch, settings.cache_bytes / 2, settings.deadline),
            answers: protocol::Answers::new(settings.cache_bytes / 2),
            fingerprints: fingerprints::Fingerprints::default(),
            pages: pages::Pages::default(),
            metrics: Metrics::default(),
            settings,
        });
        let router = Router::new()
            .merge(protocol::routes())
            .route("/files/{*path}", get(files::file))
            .merge(oci::routes())
            .merge(operations::routes())
            .merge(devfile::routes())
            .merge(pages::routes())
            .with_state(app.clone());
        Self { app, router }
    }

    async fn handle(&self, mut request: Request) -> Response {
        let started = Instant::now();
        let route = Route::of(request.uri().path());
        // Never the query: it holds the signature of a file's URL.
        let logged = self
            .app
            .settings
            .access_log
            .then(|| (request.method().clone(), request.uri().path().to_owned()));
        let response = match gate::admit(&self.app, route, &request) {
            Err(refusal) => refusal.into_response(),
            // The answers that clients wait for skip the router, which would double their cost.
            Ok(visit) if route.is_protocol() => {
                protocol::ask(&self.app, &visit, &request.into_parts().0).await.into_response()
            }
            Ok(visit) => {
                request.extensions_mut().insert(visit);
                Box::pin(self.router.clone().call(request)).await.into_response()
            }
        };
        let (status, elapsed) = (response.status().as_u16(), started.elapsed());
        self.app.metrics.record(route, status, elapsed);
        if let Some((method, path)) = logged.filter(|_| route != Route::Health) {
            tracing::info!(%method, path, status, micros = elapsed.as_micros() as u64, "request");
        }
        response
    }
}
