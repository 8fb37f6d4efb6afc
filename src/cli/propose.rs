//! `linkspan propose`

use super::bump::{self, Upstream};
use super::report::{self, Outcome, Stop};
use crate::error::{Code, Problem};
use crate::maintain::propose::RegistryClone;
use crate::system::disk;

#[derive(clap::Args)]
pub struct Args {
    /// The entries to update; the default is those that come from this folder's `origin`
    #[arg(value_name = "ADDRESS")]
    addresses: Vec<String>,
    /// The registry's repository on GitHub, as OWNER/NAME or a URL
    #[arg(long, value_name = "REPOSITORY")]
    registry: String,
    /// The tree's folder in that repository
    #[arg(long, value_name = "DIR", default_value = ".")]
    tree: String,
    /// Print the change, and leave GitHub as it is
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    upstream: Upstream,
}

pub async fn run(args: Args) -> Outcome {
    disk::blocking(move || propose(&args)).await
}

fn propose(args: &Args) -> Outcome {
    let github = args.upstream.github()?;
    if !args.dry_run && !github.host.has_token() {
        let problem =
            Problem::error(Code::Usage, "a pull request cannot be opened without a token");
        return Err(Stop::Usage(problem.fix("set GITHUB_TOKEN, or pass --dry-run")));
    }
    let registry = RegistryClone::clone(&github, &args.registry)?;
    let update = registry.bump(&args.tree, &args.addresses)?;
    bump::print_notes(&update.report);
    if update.report.added.is_empty() {
        report::note("There is no new version to propose.");
    } else if args.dry_run {
        report::print(registry.diff()?.trim_end())?;
    } else {
        let (url, is_new) = registry.propose(&update)?;
        report::note(if is_new {
            "Opened a pull request."
        } else {
            "The open pull request is current."
        });
        report::print(url)?;
    }
    if update.report.has_errors() { Err(Stop::Failed(Vec::new())) } else { Ok(()) }
}
