//! `linkspan verify`

use super::build;
use super::flags::{SOURCE, SourceFlags, TrustFlags};
use super::report::{self, Outcome};
use crate::kinds::packing::Fetch;
use crate::model::text::count;
use crate::publish::verify::verify;
use crate::source::Spec;

#[derive(clap::Args)]
pub struct Args {
    /// A tree, a build folder, a bundle, or oci://HOST/PREFIX
    #[arg(value_parser = SOURCE)]
    source: Spec,
    #[command(flatten)]
    trust: TrustFlags,
    #[command(flatten)]
    source_flags: SourceFlags,
}

pub async fn run(args: Args) -> Outcome {
    let policy = args.trust.policy()?;
    let snapshot = args.source_flags.open_trusted(args.source, Fetch::Now, &policy).await?;
    let found = verify(&snapshot).await;
    if !found.problems.is_empty() {
        return Err(found.problems.into());
    }
    super::sign::verify(&snapshot, &policy).await?;
    let (blobs, size, signatures) = (
        count(found.blobs, "blob"),
        report::size(found.bytes),
        count(found.signatures, "signature"),
    );
    report::note(format_args!(
        "Verified {}: {blobs} ({size}) and {signatures}.",
        build::summary(&snapshot.index)
    ));
    if snapshot.store.is_delta() {
        report::note(format_args!(
            "This is a delta: it leaves out {}, which the destination must have.",
            count(found.skipped, "artifact")
        ));
    }
    report::print(snapshot.head.digest)
}
