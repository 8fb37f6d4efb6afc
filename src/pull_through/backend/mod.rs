//! Pull-through as a backend of the resolver. The sources' own versions come first.

mod answers;
mod files;
mod links;
mod subject;

use std::sync::Arc;
use std::sync::atomic::Ordering;

use answers::Merge;
use async_trait::async_trait;
use axum::response::Response;
use http::StatusCode;
use prometheus_client::metrics::counter::ConstCounter;
use prometheus_client::registry::Registry;
use subject::{Subject, subject};

use super::{Counts, PullThrough};
use crate::error::Problem;
use crate::model::Address;
use crate::serve::resolve::Found;
use crate::serve::server::App;
use crate::serve::server::answers::{Inputs, OriginInputs};
use crate::serve::server::backend::{
    Answered, Backend, Decision, Degradation, FileRequest, Generation, ProtocolRequest,
};
use crate::serve::server::reply::ErrorResponse;

#[async_trait]
impl Backend for Arc<PullThrough> {
    async fn answer(&self, app: &App, request: &ProtocolRequest<'_>) -> Decision<Answered> {
        let Some(subject) = subject(self, app, request).await? else { return Ok(None) };
        let Subject { address, own, may_become_own } = &subject;
        let &ProtocolRequest { path, question, links, .. } = request;
        let spelling = spelling_in(path, address);
        let inputs = Inputs {
            entry: own.as_ref().map(Found::cache_key),
            origin: Some(Box::new(OriginInputs {
                address: address.clone(),
                spelling: spelling.to_owned(),
                generation: self.current_generation(),
            })),
        };
        let make = || async {
            let own = match own {
                Some(found) => Some((app.resolver.entry(found).await?, found)),
                None => None,
            };
            Merge { app, pull: self, address, spelling, own, links }.answer(question).await
        };
        let guarded = own.as_ref().map_or(address, |own| &own.element().address);
        let answer = app.answers.get_or_make(guarded, inputs, question, links, make).await;
        let answer = answer.map_err(|problem| refusal(address, &problem))?.ok_or_else(not_found)?;
        Ok(Some(Answered { answer, is_reusable: !may_become_own }))
    }

    async fn file(&self, app: &App, request: &FileRequest<'_>) -> Decision<Response> {
        files::file(self, app, request).await
    }

    fn generation(&self) -> Option<Generation> {
        Some(self.current_generation())
    }

    fn degradation(&self) -> Option<Degradation> {
        self.write_error.load().as_deref().map(|code| Degradation {
            state: "ready, but what is pulled is not stored",
            detail: format!("pull-through store: {code}"),
        })
    }

    fn register_metrics(&self, registry: &mut Registry) {
        let Counts { stored, failed, outages } = &self.counts;
        for (name, help, count) in [
            ("pulled_packages", "Packages fetched from an origin and stored", stored),
            (
                "pull_failures",
                "Packages that could not be fetched or stored, or were refused",
                failed,
            ),
            ("origin_outages", "Questions that an origin did not answer", outages),
        ] {
            registry.register(name, help, ConstCounter::new(count.load(Ordering::Relaxed)));
        }
    }

    /// Clients may have installed a package that is still being stored.
    async fn finish(&self) {
        self.fetches.finish().await;
    }
}

/// The name of `address` in the letter case that a request's `path` has it in.
fn spelling_in<'a>(path: &'a str, address: &'a Address) -> &'a str {
    let start = path.to_ascii_lowercase().rfind(address.name());
    let spelling = start.and_then(|start| path.get(start..start + address.name().len()));
    spelling.unwrap_or(address.name())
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
