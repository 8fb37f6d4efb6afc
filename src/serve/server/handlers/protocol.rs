//! The provider, module and mirror protocols.

use std::sync::Arc;

use axum::response::{IntoResponse, Response};
use http::header::{CACHE_CONTROL, USER_AGENT};
use http::request::Parts;
use http::{HeaderName, Method, StatusCode};
use percent_encoding::percent_decode_str;

use super::directory::{self, Lookup};
use crate::entry::Question;
use crate::model::{Address, Version};
use crate::serve::resolve::Links;
use crate::serve::server::App;
use crate::serve::server::answers::{CachedAnswer, LARGEST_RECENT};
use crate::serve::server::backend::{Answered, ProtocolRequest};
use crate::serve::server::context::RequestContext;
use crate::serve::server::recent::CacheKey;
use crate::serve::server::reply::ErrorResponse;

const X_TERRAFORM_GET: HeaderName = HeaderName::from_static("x-terraform-get");

/// Marks a response that tells a client where a version is, for the access log.
#[derive(Clone)]
pub struct Download {
    pub address: Address,
    pub version: Version,
}

/// Answers any request of the three protocols, and hands the other routes under their paths on.
pub async fn ask(
    app: &App,
    context: &RequestContext,
    request: &Parts,
) -> Result<Response, ErrorResponse> {
    let (path, links, recent) = (request.uri.path(), context.links(), &app.answers.recent);
    let now = CacheKey {
        catalog: app.resolver.watch.catalog()?.id,
        base: &links.base,
        registry: context.stand_in.registry.as_ref(),
        expires: links.expires(),
    };
    let fits =
        |ready: &Arc<CachedAnswer>| context.grant.allows(&ready.address) && ready.is_current(app);
    let ready = match recent.get(path, &now).filter(fits) {
        Some(ready) => ready,
        // Boxed, so that a hit does not carry the size of a miss.
        None => {
            let decoded = percent_decode_str(path).decode_utf8_lossy();
            if let Some(lookup) = decoded.strip_prefix("/v1/").and_then(Lookup::parse) {
                return Box::pin(directory::answer(app, context, request, lookup)).await;
            }
            let Answered { answer: ready, is_reusable } =
                Box::pin(ask_backends(app, context, &decoded, &links)).await?;
            if is_reusable && ready.is_complete && ready.body.size() <= LARGEST_RECENT {
                recent.put(path, &now, ready.clone());
            }
            ready
        }
    };
    let mut response = match ready.location.is_some() && is_dependabot(request) {
        // No cache may hand this to another client.
        true => (StatusCode::NO_CONTENT, [(CACHE_CONTROL, "no-store")]).into_response(),
        false => ready.body.respond(context),
    };
    if app.settings.access_log
        && request.method == Method::GET
        && let Some(version) = &ready.installs
        && !is_dependabot(request)
    {
        let download = Download { address: ready.address.clone(), version: version.clone() };
        response.extensions_mut().insert(download);
    }
    if let Some(location) = &ready.location {
        response.headers_mut().insert(X_TERRAFORM_GET, location.clone());
    }
    Ok(response)
}

/// Dependabot reads a module's location only from a 204, and installs nothing.
fn is_dependabot(request: &Parts) -> bool {
    let agent = request.headers.get(USER_AGENT);
    agent.is_some_and(|agent| agent.as_bytes().starts_with(b"dependabot"))
}

async fn ask_backends(
    app: &App,
    context: &RequestContext,
    path: &str,
    links: &Links,
) -> Result<Answered, ErrorResponse> {
    let (address, question) =
        path.strip_prefix("/v1/").and_then(Question::parse).ok_or_else(ErrorResponse::not_found)?;
    context.require_any(&address)?;
    let request = ProtocolRequest { context, path, address: &address, question: &question, links };
    for backend in app.backends() {
        if let Some(answered) = backend.answer(app, &request).await? {
            return Ok(answered);
        }
    }
    Err(ErrorResponse::not_found())
}
