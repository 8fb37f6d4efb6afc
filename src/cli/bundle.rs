//! `linkspan bundle`

use std::path::{Path, PathBuf};

use super::flags::{self, SOURCE, SourceFlags};
use super::report::{self, Outcome};
use super::{build, progress};
use crate::error::{AtPath, Code, Problem, Result, limits};
use crate::kinds::devfile::Listing;
use crate::kinds::packing::Fetch;
use crate::model::{Digest, Index, text};
use crate::publish::copy::copy;
use crate::publish::plan::{Base, Plan};
use crate::source::Spec;
use crate::store::bundle::BundleWriter;
use crate::system::disk;

#[derive(clap::Args)]
pub struct Args {
    /// A tree, a build folder, a bundle, or oci://HOST/PREFIX
    #[arg(value_parser = SOURCE)]
    source: Spec,
    #[arg(long, short, value_name = "FILE")]
    out: PathBuf,
    /// Write a delta, which leaves out what the other side's index.json names
    #[arg(long, value_name = "INDEX_JSON")]
    since: Option<PathBuf>,
    /// Bundle linked versions too, although they install only where their URLs can be reached
    #[arg(long)]
    allow_linked: bool,
    #[command(flatten)]
    source_flags: SourceFlags,
}

pub async fn run(args: Args) -> Outcome {
    let since = args.since.as_deref().map(read_index).transpose()?;
    if args.out.is_dir() {
        return Err(Problem::error(Code::Io, "this is a folder")
            .fix("give --out a file name, such as registry.tar")
            .in_file(&args.out)
            .into());
    }
    let snapshot = flags::whole(args.source_flags.open(args.source, Fetch::Lazily).await?)?;
    if !args.allow_linked {
        refuse_linked(&snapshot.index)?;
        warn_of_remote_projects(&snapshot.index)?;
    }
    let plan =
        Plan::new(&snapshot, since.as_ref().map_or(Base::Nothing, |(index, _)| Base::Index(index)))
            .await?;
    let writer = BundleWriter::create(
        &args.out,
        &plan.blobs,
        &plan.manifests,
        &snapshot.index_json().await?,
        since.as_ref().map(|(_, digest)| *digest),
    )?;
    copy(&plan, &*snapshot.store, &writer, progress::bytes("Bundling", plan.work())).await?;
    let (size, what) =
        (report::size(writer.commit()?), if since.is_some() { "the changes to " } else { "" });
    report::note(format_args!(
        "Bundled {what}{} into {} ({size}).",
        build::summary(&snapshot.index),
        args.out.display()
    ));
    report::print(snapshot.head.digest)
}

fn read_index(path: &Path) -> Result<(Index, Digest)> {
    let json = text::decode_owned(disk::read(path, limits::INDEX)?).at(path)?;
    let index = Index::parse(json.as_bytes()).at(path)?;
    // Of the index as it was built, however the file has been saved since.
    let digest = Digest::of(index.to_json());
    Ok((index, digest))
}

fn refuse_linked(index: &Index) -> Result<()> {
    let linked = index.elements().iter().filter_map(|element| {
        let count = element.linked.filter(|count| *count > 0)?;
        Some(format!(
            "{} {}: {}",
            element.address.kind,
            element.address,
            text::count(count, "version")
        ))
    });
    match linked.collect::<Vec<String>>().as_slice() {
        [] => Ok(()),
        linked => Err(Problem::error(Code::Linked, format!("linked versions would fail on the other side:{}", text::listing(linked)))
            .fix("bundle the tree with --vendor, or pass --allow-linked if their URLs can be reached there")),
    }
}

/// A stack pulls and runs without its icons and starter projects, so these are no reason to refuse.
fn warn_of_remote_projects(index: &Index) -> Result<()> {
    let stacks = index.elements().iter().filter(|element| element.address.kind.is_devfile());
    let remote: usize =
        stacks.map(|element| Ok(Listing::of(element)?.remote)).sum::<Result<usize>>()?;
    if remote > 0 {
        let message =
            format!("icons and projects of stacks and samples that stay remote: {remote}");
        report::problems(&[
            Problem::warning(Code::Linked, message).fix("bundle the tree with --vendor")
        ]);
    }
    Ok(())
}
