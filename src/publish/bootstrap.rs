//! The push that an index image makes at its start.

use std::sync::Arc;
use std::time::Duration;

use super::push::{Consent, Push};
use crate::error::{Code, Problem};
use crate::oci::{Repository, Tag};
use crate::store::sink::Progress;
use crate::store::{Destination, Snapshot};

const LEFT_OUT: &str = "the bootstrap is left out; `linkspan push` can overrule this";

/// Waits for the registry to come up, and pushes `snapshot`.
///
/// If this index has been replaced already, or would drop or change a version, an older image is
/// restarting. The registry is then left as it is, and served all the same.
pub async fn bootstrap(
    snapshot: &Snapshot,
    registry: Arc<dyn Destination>,
    progress: impl FnOnce(u64) -> Arc<dyn Progress>,
) -> Result<(), Vec<Problem>> {
    let one = |failure| vec![Problem::from(failure)];
    while registry.head().await.is_err_and(|failure| failure.is_transient()) {
        tokio::time::sleep(Duration::from_secs(1)).await;
    }
    let head = snapshot.head.digest;
    let was_replaced =
        registry.has_tag(&Repository::index(), &Tag::was(head), head).await.map_err(one)?;
    if was_replaced && registry.head().await.map_err(one)? != Some(head) {
        tracing::warn!(cause = "a later push replaced this index", "{LEFT_OUT}");
        return Ok(());
    }
    let needs_consent =
        |refusal: &Problem| matches!(refusal.code, Code::WouldChange | Code::WouldDrop);
    let push = match Push::prepare(snapshot, registry, Consent::default()).await {
        Err(refusals) if refusals.iter().all(needs_consent) => {
            let cause = refusals.iter().map(Problem::headline).collect::<Vec<_>>().join("\n");
            tracing::warn!(cause, "{LEFT_OUT}");
            return Ok(());
        }
        push => push?,
    };
    let sent = push.run(progress(push.plan.work())).await.map_err(one)?;
    tracing::info!(index = %head, blobs = sent.blobs, "bootstrapped");
    Ok(())
}
