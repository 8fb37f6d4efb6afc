//! `linkspan check`

use std::path::PathBuf;

use serde_json::json;

use super::bump::print_added;
use super::flags::Network;
use super::report::{self, Outcome, Stop};
use crate::author::packing::{Downloads, NullOutput};
use crate::author::tree::Tree;
use crate::author::{build, packing};
use crate::error::Problem;
use crate::kinds::PACKERS;
use crate::maintain::review::{self, Verdict};
use crate::model::text;
use crate::system::disk;

#[derive(clap::Args)]
pub struct Args {
    /// Check the tree in this folder
    tree: PathBuf,
    /// Judge the change since this commit: approve it only if it adds verified versions and
    /// does nothing else
    #[arg(long, value_name = "GIT_REF")]
    base: Option<String>,
    /// Exit with 1 on warnings as well as on errors
    #[arg(long)]
    strict: bool,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    network: Network,
}

pub async fn run(args: Args) -> Outcome {
    disk::blocking(move || check(&args)).await
}

fn check(args: &Args) -> Outcome {
    let Verdict { added, problems } = match &args.base {
        Some(base) => review::review(&args.tree, base, &args.network.forges()?),
        None => Verdict { added: Vec::new(), problems: validate(args) },
    };
    let errors = problems.iter().filter(|problem| problem.is_error()).count();
    let warnings = problems.len() - errors;
    let ok = errors == 0 && !(args.strict && warnings > 0);
    let printed = if args.json {
        let mut result =
            json!({"ok": ok, "errors": errors, "warnings": warnings, "problems": problems});
        if args.base.is_some() {
            result["added"] = json!(added);
        }
        report::print(format_args!("{result:#}"))
    } else {
        let counts =
            format!("{}, {}", text::count(errors, "error"), text::count(warnings, "warning"));
        let summary = match (&args.base, ok) {
            (None, _) => counts,
            (Some(_), true) => {
                format!("Approved: the change adds {}.", text::count(added.len(), "version"))
            }
            (Some(_), false) => format!("Not approved, so a person must decide: {counts}."),
        };
        // Errors come last, where they stay on the screen.
        let (errors, warnings) = problems.split_at(errors);
        let mut listed = warnings.iter().chain(errors).map(report::labelled).chain([summary]);
        print_added(&added).and_then(|()| listed.try_for_each(report::print))
    };
    if ok { printed } else { Err(Stop::Failed(Vec::new())) }
}

fn validate(args: &Args) -> Vec<Problem> {
    let options = packing::Options {
        vendor: false,
        keep_going: false,
        downloads: Downloads::Never,
        downloader: args.network.downloader(),
    };
    match Tree::open(&args.tree) {
        Ok(tree) => build::build(&tree, PACKERS, &options, &NullOutput).problems,
        Err(problem) => vec![problem],
    }
}
