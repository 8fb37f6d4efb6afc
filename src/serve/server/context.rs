//! Decides who is asking, and which URL they know the resolver by.

use std::sync::Arc;

use http::header::{ACCEPT_ENCODING, HOST, IF_NONE_MATCH};
use http::{HeaderMap, HeaderValue, StatusCode};

use super::App;
use super::authenticator::{Caller, Refusal, User};
use super::names::StandIn;
use super::reply::ErrorResponse;
use super::tokens::Grant;
use crate::model::{Address, Client, Hostname};
use crate::serve::resolve::client_config::host_of;
use crate::serve::resolve::{Catalog, Found, Links, Signer};

/// All that a handler may know of a request's headers.
#[derive(Clone)]
pub struct RequestContext {
    /// The resolver's URL, without a final slash. It may come from the `Host` header, so whatever
    /// is cached with it inside must have it in its key.
    pub base: Arc<str>,
    pub stand_in: StandIn,
    default_origin: Option<Hostname>,
    pub grant: Grant,
    /// Why the grant is nothing, if it is. Only open routes answer such a request.
    pub refusal: Option<Refusal>,
    pub user: Option<Arc<User>>,
    /// Whether this is a browser that has signed in.
    pub has_session: bool,
    signer: Option<Arc<Signer>>,
    pub takes_gzip: bool,
    pub known_tags: Option<HeaderValue>,
}

impl RequestContext {
    pub fn is_private(&self) -> bool {
        self.signer.is_some()
    }

    pub fn links(&self) -> Links {
        Links {
            base: self.base.clone(),
            signer: self.signer.clone().map(|signer| (signer.clone(), signer.expiry())),
        }
    }

    /// Refuses in the same way whether or not the address exists.
    pub fn require(&self, address: &Address) -> Result<(), ErrorResponse> {
        if self.grant.allows(address) { Ok(()) } else { Err(ErrorResponse::forbidden()) }
    }

    /// Like [`Self::require`], for every entry that [`Self::find`] may give for `address`.
    pub fn require_any(&self, address: &Address) -> Result<(), ErrorResponse> {
        let origins = match &address.origin {
            Some(_) => [&address.origin, &None, &None],
            None => [&None, &self.stand_in.registry, &self.default_origin],
        };
        let allows =
            |origin: &Option<Hostname>| self.grant.allows(&address.with_origin(origin.clone()));
        if origins.into_iter().any(allows) { Ok(()) } else { Err(ErrorResponse::forbidden()) }
    }

    /// The entry that a client means by `address` on the host that it asked, if it may read that.
    pub fn find(&self, catalog: &Catalog, address: &Address) -> Option<Found> {
        self.locate(catalog, address).filter(|found| self.grant.allows(&found.element().address))
    }

    /// Like [`Self::find`], whether or not the client may read it.
    pub fn locate(&self, catalog: &Catalog, address: &Address) -> Option<Found> {
        let at = |origin: &Hostname, own: Option<&Hostname>| {
            catalog.find_at_origin(&address.with_origin(Some(origin.clone())), own)
        };
        match (&address.origin, &self.stand_in.registry) {
            (Some(origin), _) => at(origin, None),
            // A tree with no `hostname` goes by any name of the resolver, but for a public one.
            (None, Some(host)) => {
                at(host, Some(host).filter(|host| Client::of_registry(host).is_none()))
            }
            (None, None) => {
                catalog.find(address).or_else(|| at(self.default_origin.as_ref()?, None))
            }
        }
    }
}

pub(super) async fn of(
    app: &App,
    headers: &HeaderMap,
    stand_in: StandIn,
) -> Result<RequestContext, ErrorResponse> {
    let is_elsewhere = |url: &str| stand_in.registry.is_some() && stand_in.registry != host_of(url);
    let base = match &app.settings.public_url {
        // Clients have their tokens by host, so they stay on the one that they asked.
        Some(url) if is_elsewhere(url) => {
            let scheme = url.split_once("://").map_or("https", |(scheme, _)| scheme);
            let host = stand_in.registry.as_ref().map_or("", Hostname::as_str);
            format!("{scheme}://{host}").into()
        }
        Some(url) => url.clone(),
        None => own_url(app, headers).ok_or_else(|| {
            ErrorResponse::new(StatusCode::BAD_REQUEST, "the Host header is not a host")
        })?,
    };
    let (Caller { grant, user, has_session }, signer) = match &app.settings.access {
        None => (Caller::unnamed(Ok(Grant::Everything)), None),
        Some((authenticator, signer)) => {
            (authenticator.identify(headers, &base).await, Some(signer.clone()))
        }
    };
    let (grant, refusal) = match grant {
        Ok(grant) => (grant, None),
        Err(refusal) => (Grant::Nothing, Some(refusal)),
    };
    let encodings = headers.get(ACCEPT_ENCODING).and_then(|value| value.to_str().ok());
    let takes_gzip = encodings.is_some_and(|list| list.split(',').any(is_gzip));
    Ok(RequestContext {
        base,
        stand_in,
        default_origin: app.settings.default_origin.clone(),
        grant,
        refusal,
        user,
        has_session,
        signer,
        takes_gzip,
        known_tags: headers.get(IF_NONE_MATCH).cloned(),
    })
}

fn is_gzip(encoding: &str) -> bool {
    let (name, weight) = encoding.split_once(';').unwrap_or((encoding, "q=1"));
    name.trim().eq_ignore_ascii_case("gzip")
        && weight.trim().trim_start_matches("q=").parse() != Ok(0.0_f32)
}

fn own_url(app: &App, headers: &HeaderMap) -> Option<Arc<str>> {
    let host = headers.get(HOST).map_or(Some("localhost"), |host| host.to_str().ok())?;
    let allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.:[]".contains(&byte);
    let is_tls = app.settings.is_tls
        || headers.get("x-forwarded-proto").is_some_and(|scheme| scheme == "https");
    let good = (1..=260).contains(&host.len()) && host.bytes().all(allowed);
    good.then(|| [if is_tls { "https://" } else { "http://" }, host].concat().into())
}
