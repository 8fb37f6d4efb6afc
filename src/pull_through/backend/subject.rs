//! Decides whether an origin has a part in answering for an address.
//!
//! Anyone can register a namespace at a public origin. So where the sources' own entries and the
//! origin's share their addresses, the origin is not asked about a namespace that a source has.

use super::not_allowed;
use crate::model::Address;
use crate::pull_through::PullThrough;
use crate::serve::resolve::Found;
use crate::serve::server::App;
use crate::serve::server::backend::{Decision, ProtocolRequest};

/// An address at its origin, and the sources' entry for it if they have one.
pub struct Subject {
    pub(super) address: Address,
    pub(super) own: Option<Found>,
    /// Whether a push could make the address a source's own, so that each request must look again.
    pub may_become_own: bool,
}

/// Returns `None` if the sources alone answer this request.
pub async fn subject(
    pull: &PullThrough,
    app: &App,
    request: &ProtocolRequest<'_>,
) -> Decision<Subject> {
    let &ProtocolRequest { context, address: asked, .. } = request;
    let named = asked.origin.as_ref().or(context.stand_in.registry.as_ref());
    let origin = named.or(app.settings.default_origin.as_ref());
    let Some(origin) = origin.filter(|origin| pull.has_origin(origin)) else { return Ok(None) };
    let address = asked.with_origin(Some(origin.clone()));
    let is_shared = pull.is_namespace_named(&address);
    // An entry of our own gains versions only if the client names the origin, and the operator the
    // namespace.
    let excludes_origin = |own: &Option<Found>| {
        own.as_ref().is_some_and(|own| own.element().address.origin.is_none())
            && !(is_shared && named.is_some())
    };

    let watch = &app.resolver.watch;
    let catalog = watch.catalog()?;
    if excludes_origin(&request.locate(&catalog)) {
        return Ok(None);
    }
    let may_become_own = named.is_none() || catalog.hostnames().contains(origin);
    let mut refreshed = Ok(());
    if may_become_own && is_shared {
        watch.catch_up().await;
    } else if may_become_own {
        refreshed = watch.refresh_within(app.settings.deadline).await;
    }

    let catalog = watch.catalog()?;
    let own = request.locate(&catalog);
    if excludes_origin(&own) {
        return Ok(None);
    }
    if !is_shared && catalog.owns_namespace(address.namespace(), named) {
        if own.is_none() {
            tracing::warn!(
                %address,
                fix = "if the namespace is yours at the origin too, name it in --pull-through-allow",
                "a source has this namespace as its own, so the origin is not asked"
            );
        }
        return Ok(None);
    }
    if own.is_some() && (refreshed.is_err() || !pull.allows(&address)) {
        return Ok(None);
    }
    // Whoever may read the sources' entry may read the versions that are added to it.
    context.require(own.as_ref().map_or(&address, |own| &own.element().address))?;
    if !pull.allows(&address) {
        return Err(not_allowed(&address));
    }
    refreshed?;
    Ok(Some(Subject { address, own, may_become_own }))
}
