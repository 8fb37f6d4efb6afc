//! `linkspan pull`

use std::path::PathBuf;
use std::sync::Arc;

use super::flags::{SOURCE, SourceFlags};
use super::report::{self, Outcome};
use super::{build, progress};
use crate::kinds::packing::Fetch;
use crate::publish::copy::copy;
use crate::publish::plan::{Base, Plan};
use crate::source::Spec;
use crate::store::Overlay;
use crate::store::layout::{Layout, LayoutWriter};

#[derive(clap::Args)]
pub struct Args {
    /// A tree, a build folder, a bundle, or oci://HOST/PREFIX
    #[arg(value_parser = SOURCE)]
    source: Spec,
    /// The build folder; it must be new, empty, or an earlier build
    #[arg(long, short, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    source_flags: SourceFlags,
}

pub async fn run(args: Args) -> Outcome {
    let mut snapshot = args.source_flags.open(args.source, Fetch::Lazily).await?;
    let writer = LayoutWriter::open(&args.out)?;
    snapshot.store =
        Arc::new(Overlay { source: snapshot.store, local: Arc::new(Layout::new(&args.out)) });
    let plan = Plan::new(&snapshot, Base::Nothing).await?;
    copy(&plan, &*snapshot.store, &writer, progress::bytes("Pulling", plan.work())).await?;
    writer.commit(&snapshot.index_json().await?)?;
    report::note(format_args!(
        "Pulled {} into {}.",
        build::summary(&snapshot.index),
        args.out.display()
    ));
    report::print(snapshot.head.digest)
}
