//! The public registry's routes for listing, searching and describing modules and providers.

use std::sync::Arc;

use axum::response::Response;
use futures_util::future::try_join_all;
use http::request::Parts;
use serde::Deserialize;
use serde_json::{Value, json};
use url::form_urlencoded;

use crate::entry::Entry;
use crate::error::{Problem, Result};
use crate::model::{Address, Element, Hostname, Kind, Version};
use crate::serve::resolve::{Catalog, Found};
use crate::serve::server::context::RequestContext;
use crate::serve::server::reply::{ErrorResponse, JSON, Prepared};
use crate::serve::server::{App, reply};

const DEFAULT_LIMIT: usize = 15;
const LARGEST_LIMIT: usize = 100;

pub enum Lookup {
    /// The entries whose names start with these parts.
    List { kind: Kind, origin: Option<Hostname>, start: Vec<String> },
    /// One version, or else the newest.
    Describe(Address, Option<Version>),
}

impl Lookup {
    /// Reads a decoded path from after `/v1/`. No path of the protocols is one of these.
    pub fn parse(path: &str) -> Option<Self> {
        let parts: Vec<&str> = path.split('/').collect();
        if parts.contains(&"") {
            return None;
        }
        let (origin, folder, rest) = match parts.as_slice() {
            ["origins", host, folder, rest @ ..] => (Some(host.parse().ok()?), folder, rest),
            [folder, rest @ ..] => (None, folder, rest),
            [] => return None,
        };
        let kind =
            [Kind::Module, Kind::Provider].into_iter().find(|kind| kind.plural() == *folder)?;
        let Some((name, rest)) = rest.split_at_checked(kind.parts()) else {
            let start = rest.iter().map(|part| part.to_ascii_lowercase()).collect();
            return Some(Self::List { kind, origin, start });
        };
        let version = match rest {
            [] => None,
            [version] => Some(version.parse().ok()?),
            _ => return None,
        };
        Some(Self::Describe(Address::new(kind, origin, &name.join("/")).ok()?, version))
    }
}

#[derive(Deserialize)]
struct Parameters {
    q: Option<String>,
    namespace: Option<String>,
    /// A module's target system.
    provider: Option<String>,
    offset: Option<usize>,
    limit: Option<usize>,
}

impl Parameters {
    fn admits(&self, element: &Element) -> bool {
        let address = &element.address;
        let is = |wanted: &Option<String>, part: &str| {
            wanted
                .as_ref()
                .is_none_or(|wanted| wanted.is_empty() || wanted.eq_ignore_ascii_case(part))
        };
        let has_words = |query: &String| {
            let description = element.description.as_deref().unwrap_or_default();
            let text = format!("{} {description}", address.name()).to_lowercase();
            query.to_lowercase().split_whitespace().all(|word| text.contains(word))
        };
        is(&self.namespace, address.namespace())
            && is(&self.provider, address.last_part())
            && self.q.as_ref().is_none_or(has_words)
    }
}

pub async fn answer(
    app: &App,
    context: &RequestContext,
    request: &Parts,
    lookup: Lookup,
) -> Result<Response, ErrorResponse> {
    let body = match lookup {
        Lookup::Describe(address, version) => describe(app, context, &address, version).await?,
        Lookup::List { kind, origin, mut start } => {
            let parameters: Parameters = reply::query(request)?;
            // Without a query, `search` is a namespace like any other.
            if start == ["search"] && parameters.q.is_some() {
                start.clear();
            }
            let catalog = app.resolver.watch.catalog()?;
            let mut all: Vec<Found> = catalog.all();
            all.retain(|found| {
                let (element, address) = (found.element(), &found.element().address);
                let is_meant = |meant: Found| meant.element().address == *address;
                address.kind == kind
                    && element.latest.is_some()
                    && address.parts().zip(&start).all(|(part, wanted)| part == wanted)
                    && parameters.admits(element)
                    && context
                        .find(&catalog, &address.with_origin(origin.clone()))
                        .is_some_and(is_meant)
            });
            let is_filtered = parameters.q.is_some() || parameters.provider.is_some();
            if all.is_empty() && !start.is_empty() && !is_filtered {
                return Err(ErrorResponse::not_found());
            }
            page(app, context, request, kind, &all, &parameters).await?
        }
    };
    Ok(Prepared::new(JSON, body.to_string()).respond(context))
}

async fn page(
    app: &App,
    context: &RequestContext,
    request: &Parts,
    kind: Kind,
    all: &[Found],
    parameters: &Parameters,
) -> Result<Value> {
    let limit = parameters.limit.unwrap_or(DEFAULT_LIMIT).clamp(1, LARGEST_LIMIT);
    let offset = parameters.offset.unwrap_or(0);
    let items = all.iter().skip(offset).take(limit).map(|found| async move {
        let entry = app.resolver.entry(found).await?;
        let element = found.element();
        Ok::<_, Problem>(element.latest.as_ref().map(|latest| summary(element, &entry, latest)))
    });
    let items: Vec<Value> = try_join_all(items).await?.into_iter().flatten().collect();
    let next = offset.checked_add(limit).filter(|next| *next < all.len());
    let previous = (offset > 0).then(|| offset.saturating_sub(limit));
    let mut meta = json!({"limit": limit, "current_offset": offset});
    for (name, offset) in [("next", next), ("prev", previous)] {
        let Some(offset) = offset else { continue };
        meta[format!("{name}_offset")] = offset.into();
        meta[format!("{name}_url")] = url_at(context, request, offset).into();
    }
    Ok(json!({"meta": meta, kind.plural(): items}))
}

/// The request's own URL with another offset. It has no host, as in the public registry.
fn url_at(context: &RequestContext, request: &Parts, offset: usize) -> String {
    let pairs = form_urlencoded::parse(request.uri.query().unwrap_or_default().as_bytes());
    let query = form_urlencoded::Serializer::new(String::new())
        .extend_pairs(pairs.filter(|(name, _)| name != "offset"))
        .append_pair("offset", &offset.to_string())
        .finish();
    let folder = context.base.splitn(4, '/').nth(3).map(|path| format!("/{path}"));
    format!("{}{}?{query}", folder.unwrap_or_default(), request.uri.path())
}

async fn describe(
    app: &App,
    context: &RequestContext,
    address: &Address,
    version: Option<Version>,
) -> Result<Value, ErrorResponse> {
    context.require_any(address)?;
    let version = version.as_ref();
    let look_up = |catalog: Arc<Catalog>| async move {
        let Some(found) = context.find(&catalog, address) else { return Ok(None) };
        let entry = app.resolver.entry(&found).await?;
        let mut versions: Vec<&Version> = entry.details.versions();
        let version = version.or(found.element().latest.as_ref());
        let Some(version) = version.filter(|version| versions.contains(version)) else {
            return Ok(None);
        };
        let mut body = summary(found.element(), &entry, version);
        versions.reverse();
        body["versions"] = json!(versions);
        Ok(Some(body))
    };
    app.resolver.look_up(version.is_some(), look_up).await?.ok_or_else(ErrorResponse::not_found)
}

/// `source` is there even when it is unknown, because Dependabot fails without it.
fn summary(element: &Element, entry: &Entry, version: &Version) -> Value {
    let address = &element.address;
    let mut summary = json!({"id": format!("{}/{version}", address.name())});
    for (field, part) in ["namespace", "name", "provider"].into_iter().zip(address.parts()) {
        summary[field] = part.into();
    }
    summary["version"] = json!(version);
    summary["description"] = element.description.as_deref().unwrap_or_default().into();
    summary["source"] = entry.details.web_url().unwrap_or_default().into();
    if let Some(reason) = entry.details.deprecation(Some(version)) {
        summary["deprecation"] = json!({"reason": reason});
    }
    summary
}
