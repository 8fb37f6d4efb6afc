//! `linkspan serve --bootstrap`: the push that an index image makes at its start.

use std::sync::Arc;
use std::time::Duration;

use super::flags::Sourcing;
use super::progress;
use super::report::{Outcome, Stop};
use crate::error::{Code, Problem};
use crate::kinds::packing::Fetch;
use crate::oci::{Repository, Tag};
use crate::publish::push::{Consent, Push};
use crate::source::Spec;
use crate::store::registry::{Access, Registry, Shape};
use crate::store::{Snapshot, Store};

const LEFT_OUT: &str = "the bootstrap is left out; `linkspan push` can overrule this";

pub struct Bootstrap {
    snapshot: Snapshot,
    registry: Arc<Registry>,
}

impl Bootstrap {
    pub async fn new(
        source: Spec,
        served: &Spec,
        sourcing: &Sourcing,
        access: Access,
    ) -> Outcome<Self> {
        let reference = match served {
            Spec::Registry(reference) if reference.pin.is_none() => reference.clone(),
            _ => {
                let problem = Problem::error(Code::Usage, "--bootstrap has no registry to push to");
                return Err(Stop::Usage(
                    problem.fix("make the first SOURCE oci://HOST/PREFIX, with no digest"),
                ));
            }
        };
        let registry = Registry::new(
            reference,
            sourcing.network.http(),
            Access { write: true, ..access.clone() },
        )?;
        let snapshot = sourcing
            .open_as(source, Access { shape: Shape::Nested, ..access }, Fetch::Lazily)
            .await?;
        Ok(Self { snapshot, registry: Arc::new(registry) })
    }

    /// Waits for the registry to come up. Where this index has been replaced already, or would
    /// drop or change a version, an older image is restarting: the registry is left as it is and served all the same.
    pub async fn run(self) -> Outcome {
        while self.registry.head().await.is_err_and(|failure| failure.is_transient()) {
            tokio::time::sleep(Duration::from_secs(1)).await;
        }
        let head = self.snapshot.head.digest;
        let was_replaced =
            self.registry.has_tag(&Repository::index(), &Tag::was(head), head).await?;
        if was_replaced && self.registry.head().await? != Some(head) {
            tracing::warn!(cause = "a later push replaced this index", "{LEFT_OUT}");
            return Ok(());
        }
        let push = match Push::prepare(&self.snapshot, self.registry.clone(), Consent::default())
            .await
        {
            Err(refusals)
                if refusals
                    .iter()
                    .all(|refusal| matches!(refusal.code, Code::WouldChange | Code::WouldDrop)) =>
            {
                let cause = refusals.iter().map(Problem::headline).collect::<Vec<_>>().join("\n");
                tracing::warn!(cause, "{LEFT_OUT}");
                return Ok(());
            }
            push => push?,
        };
        let sent = push.run(progress::bytes("Pushing", push.plan.work())).await?;
        tracing::info!(index = %self.snapshot.head.digest, blobs = sent.blobs, "bootstrapped");
        Ok(())
    }
}
