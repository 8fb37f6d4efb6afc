//! What tells a client where the protocols are, and `client-config` what to print.

use axum::response::Response;

use crate::entry::answer;
use crate::model::{Hostname, json};
use crate::serve::resolve::client_config::{Hosts, login};
use crate::serve::server::App;
use crate::serve::server::context::RequestContext;
use crate::serve::server::reply::{ErrorResponse, JSON, Prepared};

/// A URL that comes from the `Host` header may have the wrong scheme, so then only paths are given.
pub fn services(app: &App, context: &RequestContext) -> Response {
    let base = if app.settings.public_url.is_some() { &*context.base } else { "" };
    let mut services = answer::services(base, None);
    if app.login().is_some() {
        services["login.v1"] = login::service(app.settings.public_url.as_deref().unwrap_or(""));
    }
    Prepared::new(JSON, json::compact(&services)).respond(context)
}

/// `path` starts with the origin. Renovate reads this, and takes only whole URLs from it.
pub fn origin_services(
    app: &App,
    context: &RequestContext,
    path: &str,
) -> Result<Response, ErrorResponse> {
    let origin: Option<Hostname> = path.split('/').next().and_then(|host| host.parse().ok());
    let hosts = visible_hosts(app, context)?;
    let origin = hosts.registries().find(|host| Some(*host) == origin.as_ref());
    let origin = origin.ok_or_else(ErrorResponse::not_found)?;
    Ok(Prepared::new(JSON, answer::discovery(&context.base, Some(origin))).respond(context))
}

pub fn hosts(app: &App, context: &RequestContext) -> Result<Response, ErrorResponse> {
    Ok(Prepared::new(JSON, json::compact(&visible_hosts(app, context)?)).respond(context))
}

pub fn exceptions(app: &App, context: &RequestContext) -> Result<Response, ErrorResponse> {
    let exceptions = visible_hosts(app, context)?.exceptions;
    Ok(Prepared::new(JSON, json::compact(&exceptions)).respond(context))
}

/// Every route that names hosts takes them from here, so that none names what the caller may not read.
pub fn visible_hosts(app: &App, context: &RequestContext) -> Result<Hosts, ErrorResponse> {
    let catalog = app.resolver.watch.catalog()?;
    let grant = &context.grant;
    let mut hosts = Hosts::of(&catalog, context.is_private(), |address| grant.allows(address));
    if !grant.is_unlimited() {
        hosts.origins.retain(|origin| grant.reaches(origin));
        hosts.pulled.retain(|origin| grant.reaches(origin));
        hosts.hide_other_hostnames(&catalog, |address| grant.allows(address));
    }
    Ok(Hosts { login: app.login_url(context).map(str::to_owned), ..hosts })
}
