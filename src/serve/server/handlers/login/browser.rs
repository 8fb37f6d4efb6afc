//! Sends a browser to sign in when it asks for a page, and signs it out.

use axum::response::{IntoResponse, Response};
use http::header::{REFRESH, WWW_AUTHENTICATE};
use http::request::Parts;
use http::{HeaderValue, StatusCode};

use super::{Flow, Parameters, encode, redirect};
use crate::serve::pages::{SiteUrls, notice};
use crate::serve::server::authenticator::Refusal;
use crate::serve::server::context::RequestContext;
use crate::serve::server::handlers::pages;
use crate::serve::server::reply::{ErrorResponse, header};
use crate::serve::server::sign_in::Destination;

/// The path travels in the issuer's URL, whose length is limited.
const LONGEST_PATH: usize = 600;

/// The answer to a request for a page that may not be read. `home` is where sign-in happens.
pub fn require_sign_in(
    home: &str,
    context: &RequestContext,
    request: &Parts,
    refusal: &Refusal,
) -> Response {
    let wanted = request.uri.path_and_query().map_or("/", |wanted| wanted.as_str());
    let sign_in = format!("{home}/login?{}", encode(&[("next", wanted)]));
    let place = pages::place(context);
    let page = |html: String| pages::guarded(pages::uncached(refusal.status(), html));
    let mut response = match refusal {
        _ if !pages::accepts(request, "html") => ErrorResponse::from(refusal).into_response(),
        Refusal::NoRule(_) | Refusal::IssuerUnavailable => {
            page(notice::no_access(&place, refusal.status().as_u16(), &refusal.to_string()))
        }
        Refusal::SignedOut => page(notice::signed_out(&place, &sign_in)),
        // This may be the search form, which the pages' policy lets no redirect lead off the site.
        Refusal::NoToken | Refusal::Invalid(_) if request.uri.query().is_some() => {
            let onward = [(REFRESH, header(&format!("0; url={sign_in}")))];
            (onward, page(notice::signed_out(&place, &sign_in))).into_response()
        }
        Refusal::NoToken | Refusal::Invalid(_) => redirect(&sign_in, []),
    };
    if response.status() == StatusCode::UNAUTHORIZED {
        // At the usual Basic challenge, a browser would ask for a password.
        let challenge = HeaderValue::from_static("Bearer realm=\"linkspan\"");
        response.headers_mut().insert(WWW_AUTHENTICATE, challenge);
    }
    response
}

/// The path is put after the resolver's own URL, so its first slash keeps it on this host.
pub(super) fn destination(query: &Parameters) -> Destination {
    let is_path = |path: &&str| {
        path.starts_with('/')
            && !path.starts_with("//")
            && path.len() <= LONGEST_PATH
            && path.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'\\')
    };
    Destination::Page(query.get("next").filter(is_path).unwrap_or("/").to_owned())
}

pub(super) fn sign_out(flow: &Flow<'_>, request: &Parts) -> Result<Response, Refusal> {
    // `Origin` says nothing here, since the pages' referrer policy makes it `null`.
    if request.headers.get("sec-fetch-site").is_some_and(|site| site != "same-origin") {
        return Err(Refusal::invalid("another site cannot sign you out"));
    }
    let front = format!("{}/", SiteUrls::served(flow.home.into()).root());
    Ok(redirect(&front, [flow.cookies.end_session(flow.login.lifetime())]))
}
