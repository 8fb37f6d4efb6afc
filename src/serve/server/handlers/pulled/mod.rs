//! The three protocols for an origin that is pulled through. The sources' own versions come first.

mod answers;
pub mod files;
mod links;
mod subject;

use std::sync::Arc;

use answers::Inquiry;
use http::StatusCode;
pub use subject::{Subject, subject};

use super::protocol::CachedAnswer;
use crate::entry::Question;
use crate::error::{Problem, Result};
use crate::model::{Address, Digest};
use crate::serve::resolve::{Found, Links};
use crate::serve::server::App;
use crate::serve::server::reply::ErrorResponse;

/// `path` is that of the request, which has the address as the client spells it.
pub async fn answer(
    app: &App,
    subject: Subject<'_>,
    question: &Question,
    (path, links): (&str, &Links),
) -> Result<Arc<CachedAnswer>, ErrorResponse> {
    let Subject { pull, address, own, .. } = subject;
    let guarded = own.as_ref().map_or(&address, |own| &own.element().address).clone();
    let start = path.to_ascii_lowercase().rfind(address.name());
    let spelling = start.and_then(|start| path.get(start..start + address.name().len()));
    let spelling = spelling.unwrap_or(address.name());
    let generation = pull.generation();
    let basis = (&address, spelling, own.as_ref().map(Found::cache_key), generation);
    let key = Digest::of(format!("{basis:?}"));
    let prepare = async {
        let own = match own {
            Some(found) => Some((app.resolver.entry(&found).await?, found)),
            None => None,
        };
        let inquiry = Inquiry { app, pull, address: &address, spelling, own, links };
        let answered = inquiry.answer(question).await?;
        Ok(answered.map(|answered| answered.cached(guarded, generation)))
    };
    let shared = app.answers.share(key, question, links, Box::pin(prepare)).await;
    shared.map_err(|problem| refusal(&address, &problem))?.ok_or_else(not_found)
}

fn not_found() -> ErrorResponse {
    ErrorResponse::new(StatusCode::NOT_FOUND, "neither the sources nor the origin have this")
}

fn not_allowed(address: &Address) -> ErrorResponse {
    // Clients do not show the message, and take the status for a missing token.
    tracing::warn!(%address, "no --pull-through-allow pattern matches what a client asks for");
    ErrorResponse::new(
        StatusCode::FORBIDDEN,
        format!("this registry is not allowed to fetch {address}"),
    )
}

/// Never a 404, since the origin may well have it. The cause goes to the log alone.
fn refusal(address: &Address, problem: &Problem) -> ErrorResponse {
    let (cause, fix) = (problem.headline(), problem.fix.as_deref());
    tracing::warn!(%address, cause, fix, "a request cannot be answered");
    match !problem.is_about_content() {
        true => ErrorResponse::new(
            StatusCode::SERVICE_UNAVAILABLE,
            "the origin or the store cannot be reached; try again",
        ),
        false => ErrorResponse::new(
            StatusCode::BAD_GATEWAY,
            format!("this package is refused ({}); see the resolver's log", problem.code),
        ),
    }
}
