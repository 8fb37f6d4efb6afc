//! The backend that answers from the indexes of the resolver's sources.

use std::sync::Arc;

use async_trait::async_trait;
use axum::response::Response;

use super::App;
use super::answers::{Inputs, NewAnswer};
use super::backend::{Answered, Backend, Decision, FileRequest, ProtocolRequest};
use super::handlers::files;
use crate::serve::resolve::{Catalog, Found, Links, client_config};

pub(super) struct Sources;

impl ProtocolRequest<'_> {
    /// The sources' entry that this request is about, whether or not the caller may read it.
    pub fn locate(&self, catalog: &Catalog) -> Option<Found> {
        if self.question.is_mirror() {
            let own_host = client_config::host_of(&self.context.base);
            return catalog.find_at_origin(self.address, own_host.as_ref());
        }
        self.context.locate(catalog, self.address)
    }
}

#[async_trait]
impl Backend for Sources {
    async fn answer(&self, app: &App, request: &ProtocolRequest<'_>) -> Decision<Answered> {
        let &ProtocolRequest { context, question, links, .. } = request;
        let look_up = |catalog: Arc<Catalog>| async move {
            let found = request.locate(&catalog);
            let found = found.filter(|found| context.grant.allows(&found.element().address));
            let Some(found) = found else { return Ok(None) };
            let make = || async {
                let (entry, store) = (app.resolver.entry(&found).await?, &*found.snapshot.store);
                Ok(NewAnswer::from_entry(app, store, &entry, question, links).await)
            };
            let inputs = Inputs { entry: Some(found.cache_key()), origin: None };
            app.answers.get_or_make(&found.element().address, inputs, question, links, make).await
        };
        let answer = app.resolver.look_up(question.names_version(), look_up).await?;
        Ok(answer.map(|answer| Answered { answer, is_reusable: true }))
    }

    async fn file(&self, app: &App, request: &FileRequest<'_>) -> Decision<Response> {
        let &FileRequest { context, http, address, digest, name } = request;
        let look_up = |catalog: Arc<Catalog>| async move {
            // Sources with different hostnames may each have an entry at this address.
            for found in catalog.find_each(address) {
                let entry = app.resolver.entry(&found).await?;
                let file =
                    entry.files().find(|file| file.digest == digest && Links::name(file) == name);
                if let Some(file) = file {
                    let place = (&*found.snapshot.store, &entry.repository, &file);
                    return files::send(app, context, http, place).await.map(Some);
                }
            }
            Ok(None)
        };
        Ok(app.resolver.look_up(true, look_up).await?)
    }
}
