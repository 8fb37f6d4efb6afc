//! `linkspan check`

use std::path::PathBuf;

use serde_json::json;

use super::flags::Network;
use super::report::{self, Outcome, Stop};
use crate::build::{self, Discard, Fetch};
use crate::disk;
use crate::model::text;
use crate::tree::Tree;

#[derive(clap::Args)]
pub struct Args {
    tree: PathBuf,
    /// Fail on warnings too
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
    let options = build::Options {
        vendor: false,
        keep_going: false,
        fetch: Fetch::Never,
        downloader: args.network.downloader(),
    };
    let problems = match Tree::open(&args.tree) {
        Ok(tree) => build::build(&tree, &options, &Discard).problems,
        Err(problem) => vec![problem],
    };
    let errors = problems.iter().filter(|problem| problem.is_error()).count();
    let warnings = problems.len() - errors;
    let ok = errors == 0 && !(args.strict && warnings > 0);
    let printed = if args.json {
        report::print(format_args!(
            "{:#}",
            json!({"ok": ok, "errors": errors, "warnings": warnings, "problems": problems})
        ))
    } else {
        // Errors come last, where they stay on the screen.
        let (errors, warnings) = problems.split_at(errors);
        let listed = warnings
            .iter()
            .chain(errors)
            .try_for_each(|problem| report::print(report::labelled(problem)));
        listed.and(report::print(format_args!(
            "{}, {}",
            text::count(errors.len(), "error"),
            text::count(warnings.len(), "warning")
        )))
    };
    if ok { printed } else { Err(Stop::Failed(Vec::new())) }
}
