//! `linkspan bump`

use std::path::PathBuf;
use std::time::Duration;

use super::flags::{self, Network};
use super::report::{self, Outcome, Stop};
use crate::author::tree::Tree;
use crate::error::{Code, Problem, Result};
use crate::maintain::bump::{self, Added, Bumper, Report};
use crate::model::text;
use crate::source::check_writable_tree;
use crate::system::disk;
use crate::upstream::Cache;
use crate::upstream::forge::{ForgeKind, Forges};

/// With a run each hour, a release has a day to follow its tag.
pub const MAX_TRIES: u32 = 24;

#[derive(clap::Args)]
pub struct Args {
    /// Update the tree in this folder
    tree: PathBuf,
    /// Look at these providers and modules only [default: all that are not mirrored]
    #[arg(value_name = "ADDRESS")]
    addresses: Vec<String>,
    /// Stop asking about a tag after this many runs have found no usable release for it
    #[arg(long, value_name = "N", default_value_t = MAX_TRIES)]
    max_tries: u32,
    #[command(flatten)]
    upstream: Upstream,
}

/// How to talk to forges. Their tokens come from the environment.
#[derive(clap::Args)]
#[group(skip)]
pub struct Upstream {
    #[command(flatten)]
    network: Network,
    /// Wait at most this long for a forge's rate limit to lift, and then stop and keep what is done
    #[arg(long, value_name = "DURATION", default_value = "5m", value_parser = flags::duration, help_heading = "Network")]
    max_wait: Duration,
}

impl Upstream {
    pub fn forges(&self) -> Result<Forges> {
        let tell = |forge: ForgeKind, wait: Duration| {
            let wait = humantime::format_duration(wait);
            report::note(format_args!("Waiting {wait} for {forge}'s rate limit to lift."));
        };
        Ok(self.network.forges()?.waiting(self.max_wait, tell))
    }
}

pub async fn run(args: Args) -> Outcome {
    disk::blocking(move || bump(&args)).await
}

fn bump(args: &Args) -> Outcome {
    check_writable_tree(&args.tree)?;
    let _lock = disk::lock(&args.tree)?;
    let tree = Tree::open(&args.tree)?;
    if !Tree::is_at(&args.tree) {
        let problem = Problem::error(Code::NotATree, "there is no providers/ or modules/ in it");
        return Err(problem
            .fix("name the tree, or start one with `linkspan add`")
            .in_file(&args.tree)
            .into());
    }
    let jobs = bump::select(&tree, &args.addresses)?;
    let forges = &args.upstream.forges()?.with_sites(&tree.settings.forges);
    let max_tries = args.max_tries;
    let mut found =
        Bumper { tree: &tree, forges, cache: Cache::default(), max_tries, keys: &[] }.run(&jobs)?;
    if args.addresses.is_empty() {
        // A file that the tree cannot place is an entry that was not looked at.
        found.problems.extend(tree.problems.iter().filter(|problem| problem.is_error()).cloned());
        for copy in tree.entries.iter().filter(|entry| entry.address.origin.is_some()) {
            report::note(format_args!(
                "{} is a copy from elsewhere; `linkspan mirror` gets its new versions.",
                copy.address
            ));
        }
    }
    finish(&found)
}

pub fn print_added(added: &[Added]) -> Outcome {
    let line = |Added { address, version }: &Added| {
        report::print_line(format_args!("{} {address} {version}", address.kind))
    };
    added.iter().try_for_each(line)
}

/// Prints the problems, and what was passed over.
pub fn print_notes(found: &Report) {
    report::problems(&found.problems);
    for address in &found.untagged {
        report::note(format_args!(
            "The versions of {address} do not come from tags; add one with `linkspan add --from-dir`."
        ));
    }
    if found.given_up > 0 {
        report::note(format_args!(
            "Passed over {} with no usable release; a higher `bump --max-tries` asks again.",
            text::count(found.given_up, "tag")
        ));
    }
}

pub fn finish(found: &Report) -> Outcome {
    let printed = print_added(&found.added);
    print_notes(found);
    let versions = text::count(found.added.len(), "version");
    match found.files.as_slice() {
        [] => report::note("Nothing changed."),
        [file] => report::note(format_args!("Added {versions}, and wrote {}.", file.display())),
        files => report::note(format_args!("Added {versions}, and wrote {} files.", files.len())),
    }
    if found.has_errors() { Err(Stop::Failed(Vec::new())) } else { printed }
}
