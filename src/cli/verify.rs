//! `linkspan verify`

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::build;
use super::flags::{SOURCE, SourceFlags, TrustFlags};
use super::report::{self, Outcome};
use crate::author::packing::Downloads;
use crate::error::Problem;
use crate::model::text::count;
use crate::publish::verify::{surroundings, verify, work};
use crate::source::Spec;

#[derive(clap::Args)]
pub struct Args {
    /// Verify this tree, build folder, bundle or oci://HOST/PREFIX
    #[arg(value_parser = SOURCE)]
    source: Spec,
    #[command(flatten)]
    trust: TrustFlags,
    #[command(flatten)]
    source_flags: SourceFlags,
}

/// It draws only on a terminal, and clears itself when it is dropped.
fn progress_bar(total: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("Verifying {wide_bar} {pos}/{len} artifacts");
    ProgressBar::new(total)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_finish(ProgressFinish::AndClear)
}

pub async fn run(args: Args) -> Outcome {
    let policy = args.trust.policy()?;
    let snapshot = args.source_flags.open_trusted(args.source, Downloads::Now, &policy).await?;
    let found = verify(&snapshot, &progress_bar(work(&snapshot))).await;
    if !found.problems.is_empty() {
        return Err(found.problems.into());
    }
    let problems = surroundings(&snapshot, &found).await?;
    if problems.iter().any(Problem::is_error) {
        return Err(problems.into());
    }
    report::problems(&problems);
    super::sign::verify(&snapshot, &policy).await?;
    let (blobs, size, signatures) = (
        count(found.blobs, "blob"),
        report::size(found.bytes),
        count(found.signatures, "signature"),
    );
    report::note(format_args!(
        "Verified {}: {blobs} ({size}) and {signatures} of providers.",
        build::summary(&snapshot.index)
    ));
    if snapshot.location.is_delta() {
        report::note(format_args!(
            "This is a delta: it leaves out {}, which the destination must have.",
            count(found.skipped, "artifact")
        ));
    }
    report::print(snapshot.head.digest)
}
