//! `linkspan serve --bootstrap`: the push that an index image makes at its start.

use std::sync::Arc;

use super::flags::{self, SourceFlags};
use super::progress;
use super::report::{Outcome, Stop};
use crate::author::packing::Downloads;
use crate::error::{Code, Problem};
use crate::publish::bootstrap::bootstrap;
use crate::publish::commit::Observer;
use crate::signing::Policy;
use crate::source::Spec;
use crate::store::Snapshot;
use crate::store::push::Progress;
use crate::store::registry::{Access, Registry, Shape};

pub struct Bootstrap {
    snapshot: Snapshot,
    registry: Arc<Registry>,
}

impl Bootstrap {
    pub async fn new(
        source: Spec,
        served: &Spec,
        source_flags: &SourceFlags,
        access: Access,
        policy: &Policy,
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
            source_flags.network.http(),
            Access { write: true, ..access.clone() },
        )?;
        let snapshot = source_flags
            .open_as(source, Access { shape: Shape::Nested, ..access }, Downloads::Lazily)
            .await?;
        let snapshot =
            flags::with_referrers(flags::admitted(snapshot, policy).await?, None).await?;
        Ok(Self { snapshot, registry: Arc::new(registry) })
    }

    pub async fn run(self) -> Outcome {
        Ok(bootstrap(&self.snapshot, self.registry, &Log).await?)
    }
}

struct Log;

impl Observer for Log {
    fn note(&self, message: &str) {
        tracing::info!("{message}");
    }

    fn progress(&self, total: u64) -> Arc<dyn Progress> {
        progress::bytes("Pushing", total)
    }
}
