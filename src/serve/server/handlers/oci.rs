//! The read-only OCI distribution API, over the index, what it names and what refers to it.

mod referrers;

use std::sync::Arc;

use axum::response::{IntoResponse, Response};
use http::header::{CACHE_CONTROL, CONTENT_TYPE, ETAG, LINK};
use http::request::Parts;
use http::{HeaderValue, StatusCode};
use oci_client::errors::OciErrorCode;
use serde::Deserialize;
use serde_json::json;

use super::files;
use crate::entry;
use crate::error::Result;
use crate::model::{Address, Digest, File};
use crate::oci::{Descriptor, Repository, Tag};
use crate::serve::resolve::Catalog;
use crate::serve::server::context::RequestContext;
use crate::serve::server::reply::{ErrorResponse, JSON, Prepared, header};
use crate::serve::server::{App, reply};
use crate::store::{Referrers, Snapshot, StoredManifest};

const DIGEST: &str = "docker-content-digest";

pub fn ping() -> Response {
    let headers =
        [(CONTENT_TYPE.as_str(), JSON), ("docker-distribution-api-version", "registry/2.0")];
    (headers, "{}").into_response()
}

#[derive(Deserialize)]
struct Page {
    n: Option<usize>,
    last: Option<String>,
}

impl Page {
    /// One page of `names`, with a link to the next.
    fn respond(
        &self,
        context: &RequestContext,
        request: &Parts,
        mut names: Vec<String>,
        body: impl Fn(&[String]) -> serde_json::Value,
    ) -> Response {
        names.sort();
        names.retain(|name| self.last.as_ref().is_none_or(|last| name > last));
        let shown = &names[..self.n.unwrap_or(usize::MAX).min(names.len())];
        let mut response = Prepared::new(JSON, body(shown).to_string()).respond(context);
        if let Some(last) = shown.last().filter(|_| shown.len() < names.len()) {
            let link =
                format!("<{}?n={}&last={last}>; rel=\"next\"", request.uri.path(), shown.len());
            response.headers_mut().insert(LINK, header(&link));
        }
        response
    }
}

pub fn repositories(
    app: &App,
    context: &RequestContext,
    request: &Parts,
) -> Result<Response, ErrorResponse> {
    let page: Page = reply::query(request)?;
    let all = app.resolver.watch.catalog()?.all();
    let elements =
        all.iter().map(|found| found.element()).filter(|element| !entry::tags(element).is_empty());
    let visible =
        elements.map(|element| &element.address).filter(|address| context.grant.allows(address));
    let index = context.grant.is_unlimited().then(Repository::index);
    let names = visible.map(Repository::of).chain(index).map(|name| name.to_string()).collect();
    Ok(page.respond(context, request, names, |names| json!({"repositories": names})))
}

/// All that one repository holds.
struct RepositoryContent {
    snapshot: Arc<Snapshot>,
    repository: Repository,
    tags: Vec<(Tag, Digest)>,
    files: Vec<File>,
    /// The manifests of the index's referrers, which are in memory already.
    referrers: Vec<StoredManifest>,
}

impl RepositoryContent {
    fn has(&self, reference: &str, digest: Option<Digest>) -> bool {
        self.tags.iter().any(|(tag, its)| tag.as_str() == reference || Some(*its) == digest)
            || self.files.iter().any(|file| Some(file.digest) == digest)
    }

    fn add(&mut self, referrers: &Referrers) {
        for (tag, stored) in referrers.tags(self.snapshot.head.digest) {
            self.tags.push((tag, stored.digest));
            self.files.extend(stored.manifest.blobs().map(Descriptor::file));
            self.referrers.push(stored);
        }
    }
}

/// Without an address, the index of the first source.
async fn repository_content(
    app: &App,
    context: &RequestContext,
    catalog: &Catalog,
    address: Option<&Address>,
) -> Result<Option<RepositoryContent>> {
    let Some(address) = address else {
        return Ok(catalog.snapshots().first().map(|snapshot| RepositoryContent {
            repository: Repository::index(),
            tags: vec![(Tag::latest(), snapshot.head.digest)],
            files: snapshot.head.manifest.blobs().map(Descriptor::file).collect(),
            snapshot: snapshot.clone(),
            referrers: Vec::new(),
        }));
    };
    let Some(found) = context.find(catalog, address) else { return Ok(None) };
    let entry = app.resolver.entry(&found).await?;
    let (tags, files) = (entry.tags(found.element()), entry.files().collect());
    Ok(Some(RepositoryContent {
        snapshot: found.snapshot,
        repository: entry.repository.clone(),
        tags,
        files,
        referrers: Vec::new(),
    }))
}

/// `<name>/tags/list`, `<name>/manifests/<reference>`, `<name>/blobs/<digest>` and
/// `<name>/referrers/<digest>`.
pub async fn content(
    app: &App,
    context: &RequestContext,
    request: &Parts,
    path: &str,
) -> Result<Response, ErrorResponse> {
    let page: &Page = &reply::query(request)?;
    let parts = path
        .rsplit_once('/')
        .and_then(|(rest, reference)| Some((rest.rsplit_once('/')?, reference)));
    let ((name, kind), reference) = parts.ok_or_else(ErrorResponse::not_found)?;
    let address = Repository::address(name);
    match &address {
        Some(address) => context.require_any(address)?,
        None if name != Repository::index().as_str() => return Err(ErrorResponse::not_found()),
        // The index names every entry.
        None if !context.grant.is_unlimited() => return Err(ErrorResponse::forbidden()),
        None => {}
    }
    let digest = reference.parse::<Digest>().ok();
    let address = address.as_ref();
    if kind == "referrers" {
        return referrers::list(app, context, request, address.is_none(), digest).await;
    }
    let look_up = |catalog: Arc<Catalog>| async move {
        let Some(mut held) = repository_content(app, context, &catalog, address).await? else {
            return Ok(None);
        };
        if address.is_none() && !held.has(reference, digest) {
            let referrers = app.resolver.referrers(&catalog, &held.snapshot).await?;
            held.add(&referrers);
        }
        match (kind, reference) {
            ("tags", "list") => {
                let tags = held.tags.iter().map(|(tag, _)| tag.to_string()).collect();
                Ok(Some(page.respond(
                    context,
                    request,
                    tags,
                    |tags| json!({"name": name, "tags": tags}),
                )))
            }
            ("manifests", _) => manifest(app, context, &held, reference, digest).await,
            ("blobs", _) => blob(app, context, request, &held, digest).await,
            _ => Ok(None),
        }
    };
    let code = match kind {
        "manifests" => OciErrorCode::ManifestUnknown,
        "blobs" => OciErrorCode::BlobUnknown,
        _ => OciErrorCode::NameUnknown,
    };
    let expected = kind == "manifests" || digest.is_some();
    app.resolver
        .look_up(expected, look_up)
        .await?
        .ok_or(ErrorResponse { code, ..ErrorResponse::not_found() })
}

async fn manifest(
    app: &App,
    context: &RequestContext,
    held: &RepositoryContent,
    tag: &str,
    digest: Option<Digest>,
) -> Result<Option<Response>> {
    let named = held.tags.iter().find(|(each, its)| each.as_str() == tag || Some(*its) == digest);
    let Some((_, digest)) = named else { return Ok(None) };
    let stored = match held.referrers.iter().find(|stored| stored.digest == *digest) {
        Some(stored) => Arc::new(stored.clone()),
        None => app.resolver.manifest(&*held.snapshot.store, &held.repository, *digest).await?,
    };
    let etag = header(&format!("\"{digest}\""));
    let status =
        if reply::is_known(context, &etag) { StatusCode::NOT_MODIFIED } else { StatusCode::OK };
    let headers = [
        (CONTENT_TYPE, HeaderValue::from_static(stored.manifest.media_type())),
        (CACHE_CONTROL, reply::revalidate(context)),
        (ETAG, etag),
    ];
    Ok(Some(
        (status, headers, [(DIGEST, digest.to_string())], stored.bytes.clone()).into_response(),
    ))
}

async fn blob(
    app: &App,
    context: &RequestContext,
    request: &Parts,
    held: &RepositoryContent,
    digest: Option<Digest>,
) -> Result<Option<Response>> {
    let Some(file) = held.files.iter().find(|file| Some(file.digest) == digest) else {
        return Ok(None);
    };
    // Without its name it is sent as plain bytes, as registries send blobs.
    let file = File { name: String::new(), ..file.clone() };
    let response =
        files::send(app, context, request, (&*held.snapshot.store, &held.repository, &file))
            .await?;
    Ok(Some(([(DIGEST, file.digest.to_string())], response).into_response()))
}
