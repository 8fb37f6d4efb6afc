//! `linkspan pull`

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::flags::{self, SOURCE, SourceFlags, TrustFlags};
use super::report::{self, Outcome};
use super::{build, progress};
use crate::author::packing::Downloads;
use crate::publish::copy::copy;
use crate::publish::plan::{Base, Plan};
use crate::source::Spec;
use crate::store::layout::LayoutWriter;
use crate::store::{Overlay, Snapshot};

#[derive(clap::Args)]
pub struct Args {
    /// Copy this tree, build folder, bundle or oci://HOST/PREFIX
    #[arg(value_parser = SOURCE)]
    source: Spec,
    /// Write the build to this folder, which must be new, empty or an earlier build
    #[arg(long, short, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    trust: TrustFlags,
    #[command(flatten)]
    source_flags: SourceFlags,
}

pub async fn run(args: Args) -> Outcome {
    let policy = args.trust.policy()?;
    let snapshot = args.source_flags.open_trusted(args.source, Downloads::Lazily, &policy).await?;
    let mut snapshot = flags::with_referrers(snapshot, None).await?;
    into_folder(&mut snapshot, &args.out, "Pulling").await?;
    report::note(format_args!(
        "Pulled {} into {}.",
        build::summary(&snapshot.index),
        args.out.display()
    ));
    report::print(snapshot.head.digest)
}

/// Makes `out` a copy of `snapshot`, which from then on borrows what that folder has.
pub async fn into_folder(snapshot: &mut Snapshot, out: &Path, activity: &'static str) -> Outcome {
    let writer = LayoutWriter::open(out)?;
    let mut referrers = build::kept_referrers(&writer, snapshot.head.digest).await?;
    referrers.merge(&snapshot.referrers);
    snapshot.store =
        Arc::new(Overlay { source: snapshot.store.clone(), local: Arc::new(writer.earlier()) });
    let mut plan = Plan::new(snapshot, Base::Nothing).await?;
    plan.add_referrers(snapshot.head.digest, &referrers);
    copy(&plan, &*snapshot.store, &writer, progress::bytes(activity, plan.work())).await?;
    Ok(writer.commit(&snapshot.index_json().await?)?)
}
