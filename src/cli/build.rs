//! `linkspan build`

use std::path::PathBuf;

use super::flags::Network;
use super::report::{self, Outcome, Stop};
use crate::build;
use crate::kinds;
use crate::kinds::packing::{self, Fetch};
use crate::model::{Index, text};
use crate::store::layout::LayoutWriter;
use crate::system::disk;
use crate::tree::Tree;

#[derive(clap::Args)]
pub struct Args {
    /// The folder of the tree
    tree: PathBuf,
    /// The build folder; it must be new, empty, or an earlier build
    #[arg(long, short, value_name = "DIR", default_value = "dist")]
    out: PathBuf,
    /// Carry every version, and download what is not in the tree
    #[arg(long)]
    vendor: bool,
    /// Leave out the versions that have errors and build the rest; the exit code is still 1
    #[arg(long)]
    keep_going: bool,
    #[command(flatten)]
    network: Network,
}

pub async fn run(args: Args) -> Outcome {
    disk::blocking(move || build(&args)).await
}

fn build(args: &Args) -> Outcome {
    let Args { vendor, keep_going, .. } = *args;
    let options = packing::Options {
        vendor,
        keep_going,
        fetch: Fetch::Now,
        downloader: args.network.downloader(),
    };
    let tree = Tree::open(&args.tree)?;
    let writer = LayoutWriter::open(&args.out)?;
    let build::Outcome { problems, built } = build::build(&tree, &options, &writer);
    report::problems(&problems);
    let errors = problems.iter().filter(|problem| problem.is_error()).count();
    let (count, out) = (text::count(errors, "error"), args.out.display());
    let Some(built) = built else {
        report::note(format_args!("The build failed with {count}, and {out} is as it was."));
        return Err(Stop::Failed(Vec::new()));
    };
    writer.commit(&built.index_json)?;
    report::note(format_args!("Built {} into {out}.", summary(&built.index)));
    report::print(built.head)?;
    if errors > 0 {
        report::note(format_args!("What the {count} above name is left out."));
        return Err(Stop::Failed(Vec::new()));
    }
    Ok(())
}

/// Such as `2 entries (3 versions carried, 1 linked)`.
pub fn summary(index: &Index) -> String {
    let elements = index.elements();
    let carried: usize = elements.iter().map(|element| kinds::carried(element).len()).sum();
    let linked: usize = elements.iter().filter_map(|element| element.linked).sum();
    format!(
        "{} ({} carried, {linked} linked)",
        text::count(elements.len(), "entry"),
        text::count(carried, "version")
    )
}
