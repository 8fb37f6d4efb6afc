//! `/devfiles/<name>[/<version>][/starter-projects/<project>]`

use std::sync::Arc;

use axum::response::{IntoResponse, Response};
use http::StatusCode;
use http::header::{CACHE_CONTROL, CONTENT_DISPOSITION, LOCATION, X_CONTENT_TYPE_OPTIONS};
use http::request::Parts;

use crate::entry::devfile;
use crate::entry::devfile::{LeftOut, ListedVersion, Listing, Project, Schema};
use crate::error::Result;
use crate::net::parse_url;
use crate::serve::resolve::{Catalog, Found};
use crate::serve::server::context::RequestContext;
use crate::serve::server::handlers::files;
use crate::serve::server::reply::{ErrorResponse, Prepared, header};
use crate::serve::server::{App, reply};

pub async fn content(
    app: &App,
    context: &RequestContext,
    request: &Parts,
    path: &str,
) -> Result<Response, ErrorResponse> {
    let filter = &super::admit(context, Schema::V2, request.uri.query())?;
    // The devfile library ends the path with a slash when a parent has no version.
    let parts: Vec<&str> = path.strip_suffix('/').unwrap_or(path).split('/').collect();
    let (name, version, project) = match parts[..] {
        [name] => (name, None, None),
        [name, version] => (name, Some(version), None),
        [name, "starter-projects", project] => (name, None, Some(project)),
        [name, version, "starter-projects", project] => (name, Some(version), Some(project)),
        _ => return Err(ErrorResponse::not_found()),
    };

    let look_up = |catalog: Arc<Catalog>| async move {
        let Some(found) = catalog.find_first(devfile::addresses(name)) else { return Ok(None) };
        let listing = Listing::of(found.element())?;
        let holder = match (version, project) {
            (None, Some(project)) => {
                let entry = app.resolver.entry(&found).await?;
                devfile::release_with_project(found.element(), &entry, &listing, project).cloned()
            }
            _ => None,
        };
        let named = || devfile::release(&listing, version.unwrap_or("default"), filter);
        let Some(release) = holder.or_else(named) else { return Ok(None) };
        let Some(project) = project else {
            return send_devfile(app, context, &found, &release).await.map(Some);
        };
        match release.remote_projects.get(project) {
            Some(remote) => Ok(Some(elsewhere(remote))),
            None => send_project(app, context, request, &found, (&release.version, project)).await,
        }
    };
    app.resolver.look_up(true, look_up).await?.ok_or_else(ErrorResponse::not_found)
}

fn not_carried(what: &str, reason: Option<LeftOut>) -> Response {
    let message = match reason {
        Some(reason) => format!("this {what} is not carried, as {reason}"),
        None => format!("this {what} is not carried; build the tree with --vendor"),
    };
    ErrorResponse::new(StatusCode::NOT_FOUND, message).into_response()
}

async fn send_devfile(
    app: &App,
    context: &RequestContext,
    found: &Found,
    release: &ListedVersion,
) -> Result<Response> {
    let entry = app.resolver.entry(found).await?;
    let Some(file) = devfile::devfile(found.element(), &entry, &release.version) else {
        let sample = release.remote_projects.get(found.element().address.name());
        return Ok(not_carried("sample", sample.and_then(|project| project.left_out)));
    };
    let bytes = app.resolver.read(&*found.snapshot.store, &entry.repository, &file).await?;
    let response = Prepared::new("text/plain; charset=utf-8", bytes).respond(context);
    Ok(([(X_CONTENT_TYPE_OPTIONS, "nosniff")], response).into_response())
}

async fn send_project(
    app: &App,
    context: &RequestContext,
    request: &Parts,
    found: &Found,
    (version, name): (&str, &str),
) -> Result<Option<Response>> {
    let entry = app.resolver.entry(found).await?;
    let Some(file) = devfile::project(found.element(), &entry, version, name) else {
        return Ok(None);
    };
    let zip = (&*found.snapshot.store, &entry.repository, &file);
    let response = files::send(app, context, request, zip).await?;
    let plain = name.replace(|c: char| !c.is_ascii_alphanumeric() && !"-_. ".contains(c), "_");
    let headers = [
        // Unlike the URL of a file, this one has no digest in it.
        (CACHE_CONTROL, reply::revalidate(context)),
        (CONTENT_DISPOSITION, header(&format!("attachment; filename=\"{plain}.zip\""))),
    ];
    Ok(Some((headers, response).into_response()))
}

/// A client can fetch a whole zip for itself. A repository or a part of a zip needs packing.
fn elsewhere(project: &Project) -> Response {
    let url = parse_url(&project.zip).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    match url.filter(|_| project.sub_dir.is_empty()) {
        Some(url) => (StatusCode::FOUND, [(LOCATION, header(url.as_str()))]).into_response(),
        None => not_carried("project", project.left_out),
    }
}
