//! The seam between the protocols' handlers and whatever holds packages.
//!
//! A handler asks each backend in turn, and the first that takes a request decides it. The sources
//! are always the last backend.

use std::sync::Arc;

use async_trait::async_trait;
use axum::response::Response;
use http::request::Parts;
use prometheus_client::registry::Registry;

use super::App;
use super::answers::CachedAnswer;
use super::context::RequestContext;
use super::reply::ErrorResponse;
use crate::entry::Question;
use crate::model::{Address, Digest};
use crate::serve::resolve::Links;

/// `Ok(None)` leaves a request to the next backend. An error ends it, so that an outage or a
/// refusal never lets another backend answer in this one's place.
pub type Decision<T> = Result<Option<T>, ErrorResponse>;

#[async_trait]
pub trait Backend: Send + Sync {
    async fn answer(&self, app: &App, request: &ProtocolRequest<'_>) -> Decision<Answered>;

    async fn file(&self, app: &App, request: &FileRequest<'_>) -> Decision<Response>;

    /// The generation that a cached answer must have to be given again, for a backend whose
    /// answers can change while the catalog stays the same.
    fn generation(&self) -> Option<Generation> {
        None
    }

    /// What `/readyz` should report, if this backend works only in part.
    fn degradation(&self) -> Option<Degradation> {
        None
    }

    fn register_metrics(&self, _: &mut Registry) {}

    /// Waits for work that outlives its request, before the resolver exits.
    async fn finish(&self) {}
}

/// A request of the provider, module or mirror protocol.
pub struct ProtocolRequest<'a> {
    pub context: &'a RequestContext,
    /// The decoded path, which has the address as the client spells it.
    pub path: &'a str,
    pub address: &'a Address,
    pub question: &'a Question,
    pub links: &'a Links,
}

/// A request for a file that the caller may read.
pub struct FileRequest<'a> {
    pub context: &'a RequestContext,
    pub http: &'a Parts,
    pub address: &'a Address,
    pub digest: Digest,
    pub name: &'a str,
}

pub struct Answered {
    pub answer: Arc<CachedAnswer>,
    /// Whether the next request for the same path may get it without a backend being asked.
    pub is_reusable: bool,
}

/// Changes whenever a backend's answers must be made again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Generation {
    pub period: u64,
    pub outages: u64,
}

pub struct Degradation {
    /// The first line of the report.
    pub state: &'static str,
    pub detail: String,
}
