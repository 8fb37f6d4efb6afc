//! `linkspan bundle`

mod size;

use std::fmt::Display;
use std::path::{Path, PathBuf};

use super::flags::{self, SOURCE, SignFlags, SourceFlags, TrustFlags};
use super::report::{self, Outcome, Stop};
use super::{build, progress};
use crate::author::packing::Downloads;
use crate::error::{AtPath, Code, Problem, Result, limits};
use crate::kinds::devfile;
use crate::model::{Digest, Index, text};
use crate::publish::copy::copy;
use crate::publish::plan::{Base, Plan};
use crate::source::Spec;
use crate::store::bundle::{BundleWriter, Contents, Pipe, Written};
use crate::system::{disk, signals};

#[derive(clap::Args)]
pub struct Args {
    /// Bundle this tree, build folder, bundle or oci://HOST/PREFIX
    #[arg(value_parser = SOURCE)]
    source: Spec,
    /// Write the bundle to this file, or stream it to a named pipe, a device or `-` for standard
    /// output
    #[arg(long, short, value_name = "FILE")]
    out: PathBuf,
    /// Split the bundle into FILE.part001 and so on, each at most this size: 700MB, 4GiB, fat32, cd
    /// or dvd
    #[arg(long, value_name = "SIZE", value_parser = size::parse)]
    split: Option<u64>,
    /// Write a delta that leaves out what this file names; `list --index` prints it on the other
    /// side
    #[arg(long, value_name = "INDEX_JSON")]
    since: Option<PathBuf>,
    /// Bundle linked versions too, although they install only where their URLs can be reached
    #[arg(long)]
    allow_linked: bool,
    #[command(flatten)]
    sign: SignFlags,
    #[command(flatten)]
    trust: TrustFlags,
    #[command(flatten)]
    source_flags: SourceFlags,
}

pub async fn run(args: Args) -> Outcome {
    let since = args.since.as_deref().map(read_index).transpose()?;
    if args.out.is_dir() && !Pipe::is_at(&args.out) {
        return Err(Problem::file_error("this is a folder")
            .fix("give --out a file name, such as registry.tar")
            .in_file(&args.out)
            .into());
    }
    let pipe = open_pipe(&args.out, args.split).await?;
    // Catches the signal that would end the program at `ulimit -f` with nothing explained.
    signals::watch()?;
    let (key, policy) = (args.sign.key()?, args.trust.policy()?);
    let snapshot = args.source_flags.open_trusted(args.source, Downloads::Lazily, &policy).await?;
    let snapshot = flags::with_referrers(flags::whole(snapshot)?, key.as_ref()).await?;
    if !args.allow_linked {
        refuse_linked(&snapshot.index)?;
    }
    let mut plan =
        Plan::new(&snapshot, since.as_ref().map_or(Base::Nothing, |(index, _)| Base::Index(index)))
            .await?;
    plan.add_referrers(snapshot.head.digest, &snapshot.referrers);
    report::problems(&devfile::outside_needs(&snapshot, &plan.manifests).await?);
    let (index_json, since) = (snapshot.index_json().await?, since.map(|(_, digest)| digest));
    let contents = Contents::new(&plan.blobs, &plan.manifests, &index_json, since)?;
    let announce = |place: &dyn Display| {
        let what = if since.is_some() { "the changes to " } else { "" };
        let (summary, size) = (build::summary(&snapshot.index), report::size(contents.size));
        report::note(format_args!("Bundled {what}{summary} into {place} ({size})."));
    };
    if let Some(pipe) = pipe {
        let name = pipe.name.clone();
        let store = plan.referrers.beside(&*snapshot.store);
        pipe.send(&contents, &store, &*progress::bytes("Bundling", contents.size)).await?;
        announce(&name.display());
        report::note(snapshot.head.digest);
        return Ok(());
    }
    let writer = BundleWriter::create(&args.out, &contents, args.split)?;
    copy(&plan, &*snapshot.store, &writer, progress::bytes("Bundling", plan.work())).await?;
    let written = writer.commit()?;
    match written.files.as_slice() {
        [first, .., last] => announce(&format_args!(
            "{} parts, {} to {}",
            written.files.len(),
            first.display(),
            last.display()
        )),
        files => files.iter().for_each(|only| announce(&only.display())),
    }
    report_earlier_bundle(&written);
    report::print(snapshot.head.digest)
}

/// `None` for an ordinary file. A pipe is opened before any work, so that its reader sees an end
/// even if that work fails.
async fn open_pipe(out: &Path, split: Option<u64>) -> Outcome<Option<Pipe>> {
    if !Pipe::is_at(out) {
        return Ok(None);
    }
    let usage = |cause: &str, fix: &str| Stop::Usage(Problem::error(Code::Usage, cause).fix(fix));
    if split.is_some() {
        return Err(usage(
            "a stream cannot be split",
            "give --out a file name, or leave out --split",
        ));
    }
    let out = out.to_owned();
    match disk::blocking(move || Pipe::open(&out)).await? {
        pipe if pipe.is_terminal() => Err(usage(
            "a bundle is not written to a terminal",
            "pipe it to a program, or give --out a file name",
        )),
        pipe => Ok(Some(pipe)),
    }
}

fn report_earlier_bundle(Written { removed, earlier, .. }: &Written) {
    if !removed.is_empty() {
        let parts = text::count(removed.len(), "further part");
        report::note(format_args!("Removed {parts} of the earlier bundle of that name."));
    }
    if let Some(earlier) = earlier {
        report::problems(&[Problem::warning(Code::Exists, "this is left from an earlier bundle")
            .fix("remove it, so that it is not taken for the new one")
            .in_file(earlier)]);
    }
}

fn read_index(path: &Path) -> Result<(Index, Digest)> {
    let json = disk::read_text(path, limits::INDEX)?;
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
