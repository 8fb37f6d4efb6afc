//! `linkspan propose`

use super::bump::{self, Upstream};
use super::report::{self, Outcome, Stop};
use crate::error::{Code, Problem};
use crate::maintain::propose::{RegistryAddress, RegistryClone};
use crate::system::disk;
use crate::upstream::forge::{ForgeKind, Project};

#[derive(clap::Args)]
pub struct Args {
    /// Update these entries [default: those that come from this repository's `origin` remote]
    #[arg(value_name = "ADDRESS")]
    addresses: Vec<String>,
    /// Open the pull request in this repository, given as a URL or as OWNER/NAME on GitHub
    #[arg(long, value_name = "REPOSITORY")]
    registry: String,
    /// Say which forge holds the registry's repository; a private one on your own server needs this
    #[arg(long, value_name = "KIND")]
    forge: Option<ForgeKind>,
    /// Look for the tree in this folder of the registry's repository
    #[arg(long, value_name = "DIR", default_value = ".")]
    tree: String,
    /// Print the change, and open no pull request
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    upstream: Upstream,
}

pub async fn run(args: Args) -> Outcome {
    disk::blocking(move || propose(&args)).await
}

fn require_token(args: &Args, project: &Project) -> Outcome {
    if args.dry_run || project.has_token() {
        return Ok(());
    }
    let problem = Problem::error(Code::Usage, "a pull request cannot be opened without a token");
    let fix = format!("pass --dry-run, or set {}", project.token_name());
    Err(Stop::Usage(problem.fix(fix)))
}

fn propose(args: &Args) -> Outcome {
    let address =
        RegistryAddress { repository: &args.registry, forge: args.forge, folder: &args.tree };
    let (forges, project) = address.locate(args.upstream.forges()?);
    project.iter().try_for_each(|project| require_token(args, project))?;
    let registry = RegistryClone::clone(&forges, &address)?;
    require_token(args, registry.project())?;
    let update = registry.bump(&args.addresses)?;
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
        report::print_line(url)?;
    }
    if update.report.has_errors() { Err(Stop::Failed(Vec::new())) } else { Ok(()) }
}
