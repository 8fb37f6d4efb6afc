//! `linkspan build`

use std::path::PathBuf;
use std::sync::Arc;

use super::flags::{Network, SignFlags};
use super::report::{self, Outcome, Stop};
use crate::author::packing::Downloads;
use crate::author::tree::Tree;
use crate::author::{build, packing};
use crate::entry::kind;
use crate::error::Result;
use crate::kinds::PACKERS;
use crate::model::{Digest, Index, text};
use crate::publish::copy::copy;
use crate::publish::plan::Plan;
use crate::signing;
use crate::store::Referrers;
use crate::store::layout::LayoutWriter;
use crate::store::push::Unwatched;
use crate::system::disk;

#[derive(clap::Args)]
pub struct Args {
    /// Build the tree in this folder
    tree: PathBuf,
    /// Write the build to this folder, which must be new, empty or an earlier build
    #[arg(long, short, value_name = "DIR", default_value = "dist")]
    out: PathBuf,
    /// Carry the files of every version, and download those that the tree only links to
    #[arg(long)]
    vendor: bool,
    /// Leave out the versions that have errors and build the rest; the exit code is still 1
    #[arg(long)]
    keep_going: bool,
    #[command(flatten)]
    sign: SignFlags,
    #[command(flatten)]
    network: Network,
}

pub async fn run(args: Args) -> Outcome {
    let key = args.sign.key()?;
    let Args { vendor, keep_going, .. } = args;
    let options = packing::Options {
        vendor,
        keep_going,
        downloads: Downloads::Now,
        downloader: args.network.downloader(),
    };
    let (tree, out) = (args.tree.clone(), args.out.clone());
    let pack = move || -> Result<(build::Outcome, LayoutWriter)> {
        let (tree, writer) = (Tree::open(&tree)?, LayoutWriter::open(&out)?);
        Ok((build::build(&tree, PACKERS, &options, &writer), writer))
    };
    let (build::Outcome { problems, built }, writer) = disk::blocking(pack).await?;
    report::problems(&problems);
    let errors = problems.iter().filter(|problem| problem.is_error()).count();
    let (count, out) = (text::count(errors, "error"), args.out.display());
    let Some(built) = built else {
        report::note(format_args!("The build failed with {count}, and {out} is as it was."));
        return Err(Stop::Failed(Vec::new()));
    };
    let mut referrers = kept_referrers(&writer, built.head).await?;
    if let Some(key) = &key {
        signing::sign(&mut referrers, &writer.manifest(built.head)?, key);
    }
    let mut plan = Plan::default();
    plan.add_referrers(built.head, &referrers);
    copy(&plan, &writer.earlier(), &writer, Arc::new(Unwatched)).await?;
    writer.commit(&built.index_json)?;
    report::note(format_args!("Built {} into {out}.", summary(&built.index)));
    report::print(built.head)?;
    if errors > 0 {
        report::note(format_args!("What the {count} above name is left out."));
        return Err(Stop::Failed(Vec::new()));
    }
    Ok(())
}

/// A folder keeps its referrers for as long as its index stays the same.
pub async fn kept_referrers(writer: &LayoutWriter, index: Digest) -> Outcome<Referrers> {
    let earlier = writer.earlier();
    if writer.earlier_subject().is_some_and(|subject| subject != index) {
        report::note(format_args!(
            "The index changes, so the signatures and attachments in {earlier} no longer apply."
        ));
    }
    let referrers = Referrers::read(&earlier, index).await?;
    report::problems(&referrers.unreadable);
    Ok(referrers)
}

/// Such as `2 entries (3 versions carried, 1 linked)`.
pub fn summary(index: &Index) -> String {
    let elements = index.elements();
    let carried: usize =
        elements.iter().map(|element| kind::of(element.address.kind).carried(element).len()).sum();
    let linked: usize = elements.iter().filter_map(|element| element.linked).sum();
    format!(
        "{} ({} carried, {linked} linked)",
        text::count(elements.len(), "entry"),
        text::count(carried, "version")
    )
}
