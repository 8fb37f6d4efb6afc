//! The lists of versions that the two public registries have outside the protocols. Renovate reads
//! these for their addresses.

use std::sync::Arc;

use axum::response::Response;
use http::header::HOST;
use http::request::Parts;
use serde_json::{Value, json};

use crate::entry::Entry;
use crate::model::{Address, Client, Kind, Version};
use crate::serve::resolve::Catalog;
use crate::serve::server::App;
use crate::serve::server::context::RequestContext;
use crate::serve::server::reply::{ErrorResponse, JSON, Prepared};

/// `/v2/providers/NS/TYPE` and `/v2/modules/NS/NAME/SYSTEM` of Terraform's registry.
pub async fn terraform(
    app: &App,
    context: &RequestContext,
    request: &Parts,
    kind: Kind,
    name: &str,
) -> Result<Response, ErrorResponse> {
    let address = Address::new(kind, None, name).map_err(|_| ErrorResponse::not_found())?;
    let at = |client: Client| address.with_origin(Some(client.registry()));
    let host = request.headers.get(HOST).and_then(|host| host.to_str().ok()?.parse().ok());
    let candidates: Vec<Address> = match host.as_ref().and_then(Client::of_registry) {
        // Renovate asks here for every module with no host, whichever client installs it.
        Some(Client::Terraform) if kind == Kind::Module => {
            vec![at(Client::Terraform), at(Client::Tofu)]
        }
        Some(client) => vec![at(client)],
        None => vec![address],
    };
    let entry = first_of(app, context, &candidates).await?;
    let item = |version: &Version| json!({"type": format!("{kind}-versions"), "attributes": {"version": version}});
    let attributes =
        entry.details.web_url().map_or_else(|| json!({}), |url| json!({"source": url}));
    let included: Vec<Value> = entry.details.versions().into_iter().map(item).collect();
    let body =
        json!({"data": {"type": kind.plural(), "attributes": attributes}, "included": included});
    Ok(Prepared::new(JSON, body.to_string()).respond(context))
}

/// `/registry/docs/providers/NS/TYPE/index.json` of OpenTofu's API, and the same for modules.
pub async fn opentofu(
    app: &App,
    context: &RequestContext,
    path: &str,
) -> Result<Response, ErrorResponse> {
    let address = path.strip_suffix("/index.json").and_then(|path| {
        let (folder, name) = path.split_once('/')?;
        let kind =
            [Kind::Provider, Kind::Module].into_iter().find(|kind| kind.plural() == folder)?;
        Address::new(kind, Some(Client::Tofu.registry()), name).ok()
    });
    let entry = first_of(app, context, &[address.ok_or_else(ErrorResponse::not_found)?]).await?;
    let item = |version: &Version| json!({"id": format!("v{version}")});
    let versions: Vec<Value> = entry.details.versions().into_iter().map(item).collect();
    Ok(Prepared::new(JSON, json!({"versions": versions}).to_string()).respond(context))
}

async fn first_of(
    app: &App,
    context: &RequestContext,
    candidates: &[Address],
) -> Result<Arc<Entry>, ErrorResponse> {
    if candidates.iter().all(|address| context.require_any(address).is_err()) {
        return Err(ErrorResponse::forbidden());
    }
    let look_up = |catalog: Arc<Catalog>| async move {
        match candidates.iter().find_map(|address| context.find(&catalog, address)) {
            Some(found) => app.resolver.entry(&found).await.map(Some),
            None => Ok(None),
        }
    };
    app.resolver.look_up(false, look_up).await?.ok_or_else(ErrorResponse::not_found)
}
