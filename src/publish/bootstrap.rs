//! The push that an index image makes at its start.

use std::sync::Arc;
use std::time::Duration;

use super::commit::{Observer, problems, random_id};
use super::push::{Consent, PreparedPush};
use crate::error::{Code, Problem};
use crate::oci::{Repository, Tag};
use crate::store::{Destination, Snapshot};

const LEFT_OUT: &str = "the bootstrap is left out; `linkspan push` can overrule this";

/// Waits for the registry to come up, and pushes `snapshot`.
///
/// If this index has been replaced already, or would drop, change or restore a version, an older
/// image is restarting. The registry is then left as it is, and served all the same.
pub async fn bootstrap(
    snapshot: &Snapshot,
    registry: Arc<dyn Destination>,
    observer: &dyn Observer,
) -> Result<(), Vec<Problem>> {
    while registry.head().await.is_err_and(|failure| failure.is_transient()) {
        tokio::time::sleep(Duration::from_secs(1)).await;
    }
    let head = snapshot.head.digest;
    let was_replaced =
        registry.resolve(&Repository::index(), &Tag::was(head)).await.map_err(problems)?
            == Some(head);
    if was_replaced && registry.head().await.map_err(problems)? != Some(head) {
        tracing::warn!(cause = "a later push replaced this index", "{LEFT_OUT}");
        return Ok(());
    }
    let id = random_id().map_err(|problem| vec![problem])?;
    let push = async {
        PreparedPush::prepare(snapshot, registry, Consent::default()).await?.run(id, observer).await
    };
    let is_outdated =
        |refusal: &Problem| PreparedPush::needs_consent(refusal) || refusal.code == Code::Race;
    match push.await {
        Ok(outcome) => tracing::info!(index = %head, blobs = outcome.sent.blobs, "bootstrapped"),
        Err(refusals) if refusals.iter().all(is_outdated) => {
            let cause = refusals.iter().map(Problem::headline).collect::<Vec<_>>().join("\n");
            tracing::warn!(cause, "{LEFT_OUT}");
        }
        Err(problems) => return Err(problems),
    }
    Ok(())
}
