//! The resolver's HTTP side: routes, tokens, streaming and metrics.

pub mod answers;
mod authenticator;
pub mod backend;
mod connections;
mod context;
mod event_loops;
mod fingerprints;
mod handlers;
mod listen;
mod metrics;
mod names;
mod recent;
pub mod reply;
mod routes;
mod sign_in;
mod sources;
mod tokens;
mod watched;

use std::sync::Arc;
use std::time::{Duration, Instant};

use answers::Answers;
pub use authenticator::Authenticator;
use authenticator::Refusal;
use axum::extract::Request;
use axum::response::{IntoResponse, Response};
use backend::Backend;
use context::RequestContext;
pub use handlers::files;
use handlers::{devfile, pages, protocol};
use http::Uri;
pub use listen::{Handle, Listener, Tls};
use metrics::Metrics;
use routes::Route;
use sign_in::Login;
pub use sign_in::{Registration, SignIn, secure_url};
pub use tokens::Tokens;
use tracing::field::display;
pub use watched::Watched;

use super::resolve::{Resolver, Signer, Watch};
use crate::model::Hostname;

pub struct Settings {
    /// Without a final slash. The default is the address that each request came to.
    pub public_url: Option<Arc<str>>,
    pub is_tls: bool,
    /// The origin that answers for an address which the sources do not have themselves.
    pub default_origin: Option<Hostname>,
    /// Set for a private resolver.
    pub access: Option<(Authenticator, Arc<Signer>)>,
    /// These are asked in order, before the sources.
    pub backends: Vec<Box<dyn Backend>>,
    pub cache_bytes: u64,
    /// How long a request may wait for its source.
    pub deadline: Duration,
    pub access_log: bool,
}

impl Settings {
    /// For a resolver that only this process's own clients use.
    pub fn loopback() -> Self {
        Self {
            public_url: None,
            is_tls: false,
            default_origin: None,
            access: None,
            backends: Vec::new(),
            cache_bytes: 64 << 20,
            deadline: Duration::from_secs(60),
            access_log: false,
        }
    }
}

/// What every handler shares.
pub struct App {
    pub settings: Settings,
    pub resolver: Resolver,
    names: names::Names,
    pub answers: Answers,
    fingerprints: fingerprints::Fingerprints,
    pages: pages::Pages,
    devfile_indexes: devfile::Indexes,
    metrics: Metrics,
    /// Set by the listener, so that a failed reload can be reported.
    certificate: Option<Arc<Watched<Arc<rustls::ServerConfig>>>>,
}

impl App {
    pub fn new(watch: Arc<Watch>, settings: Settings) -> Self {
        Self {
            resolver: Resolver::new(watch, settings.cache_bytes / 8 * 3, settings.deadline),
            answers: Answers::new(settings.cache_bytes / 8 * 3),
            fingerprints: fingerprints::Fingerprints::default(),
            pages: pages::Pages::new(settings.cache_bytes / 4),
            metrics: Metrics::default(),
            devfile_indexes: devfile::Indexes::default(),
            certificate: None,
            names: names::Names::default(),
            settings,
        }
    }

    /// The backends in the order in which they are asked.
    fn backends(&self) -> impl Iterator<Item = &dyn Backend> {
        let sources: [&dyn Backend; 1] = [&sources::Sources];
        self.settings.backends.iter().map(Box::as_ref).chain(sources)
    }

    /// Is `Some` where people can sign in.
    fn login(&self) -> Option<&Login> {
        self.settings.access.as_ref()?.0.sign_in.as_ref()?.login.as_ref()
    }

    /// The URL that people sign in under. The issuer knows the resolver by one name, so this stays
    /// the public URL when the resolver answers as another host.
    fn login_url<'a>(&'a self, context: &'a RequestContext) -> Option<&'a str> {
        self.login().map(|_| &**self.settings.public_url.as_ref().unwrap_or(&context.base))
    }
}

impl Handle for App {
    async fn handle(&self, request: Request) -> Response {
        let started = Instant::now();
        let (mut request, body) = request.into_parts();
        drop_leading_slashes(&mut request.uri);
        let catalog = self.resolver.watch.catalog().ok();
        let stand_in = catalog.map(|catalog| self.names.stand_in(&catalog, &request.headers));
        let stand_in = stand_in.unwrap_or_default();
        let route = Route::of(request.uri.path(), stand_in.git_host.as_ref());
        let (response, user, refusal) = match context::of(self, &request.headers, stand_in).await {
            Ok(context) => {
                let response = route.answer(self, &context, &request, body).await.into_response();
                (response, context.user, context.refusal)
            }
            Err(error) => (error.into_response(), None, None),
        };
        let (status, elapsed) = (response.status().as_u16(), started.elapsed());
        self.metrics.record(route, status, elapsed);
        if self.settings.access_log && route.is_logged() {
            // The query is never logged, since it holds the signature of a file's URL, or a code.
            let (method, path) = (&request.method, request.uri.path());
            let micros = elapsed.as_micros() as u64;
            let found = response.extensions().get::<protocol::Download>();
            let download = found.map(|found| display(&found.address));
            let version = found.map(|found| display(&found.version));
            let issuer = user.as_ref().and_then(|user| user.issuer.as_deref());
            let user = user.as_ref().map(|user| user.name.as_str());
            // Clients do not show why their token was refused.
            let refused = match &refusal {
                Some(Refusal::Invalid(reason)) if status == 401 => Some(&**reason),
                _ => None,
            };
            tracing::info!(
                %method, path, status, micros, download, version, user, issuer, refused, "request"
            );
        }
        response
    }
}

/// A client whose registry URL ends in a slash asks for `//devfiles/…`.
fn drop_leading_slashes(uri: &mut Uri) {
    let doubled = uri.path_and_query().map(|all| all.as_str()).filter(|all| all.starts_with("//"));
    if let Some(Ok(single)) = doubled.map(|all| format!("/{}", all.trim_start_matches('/')).parse())
    {
        *uri = single;
    }
}
