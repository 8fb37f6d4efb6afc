//! `linkspan mirror`

mod summary;

use std::path::PathBuf;

use super::activity::Activity;
use super::flags::Network;
use super::report::{Outcome, Stop};
use crate::error::Problem;
use crate::mirror::{self, ClientChoice, Options, Request};
use crate::model::{Hostname, Platform};
use crate::terraform::Client;
use crate::terraform::cli_config::CliSettings;
use crate::upstream::origin::Origins;

#[derive(clap::Args)]
pub struct Args {
    /// A folder of configurations or Terragrunt units, a .terraform.lock.hcl or terragrunt.hcl
    /// file, ADDRESS[@CONSTRAINT], or a git source
    #[arg(required = true)]
    what: Vec<PathBuf>,
    /// The tree to add to; it is made if need be
    #[arg(long)]
    tree: PathBuf,
    /// Mirror providers for this platform; repeatable [default: this machine's, and those that
    /// the tree has of each provider]
    #[arg(long, value_name = "OS_ARCH", value_delimiter = ',')]
    platform: Vec<Platform>,
    /// Mirror what this client would fetch; repeatable [default: the one that wrote the lock
    /// file, or else OpenTofu, and the other too if the repository or PATH shows it in use]
    #[arg(long, value_enum, value_delimiter = ',')]
    client: Vec<Client>,
    /// Take addresses that name no host to mean this one; repeatable [default: each client's own]
    #[arg(long, value_name = "HOSTNAME")]
    default_origin: Vec<Hostname>,
    /// Also look for roots below a folder that has a configuration of its own
    #[arg(long, short)]
    recursive: bool,
    /// Copy nothing from this host, which exists inside, but follow what its modules need; repeatable
    #[arg(long, value_name = "HOST", value_delimiter = ',')]
    reachable: Vec<Hostname>,
    /// Exit with 1 if anything will not install inside
    #[arg(long)]
    strict: bool,
    /// Print the roots, what was brought and every problem as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    network: Network,
}

pub async fn run(args: Args) -> Outcome {
    tokio::task::block_in_place(|| mirror(&args))
}

fn mirror(args: &Args) -> Outcome {
    let activity = Activity::start("Reading the configurations");
    let choice = ClientChoice { clients: &args.client, default_origins: &args.default_origin };
    let request = Request::read(&args.what, &args.tree, args.recursive, choice)?;
    let mut warnings: Vec<Problem> = Vec::new();
    let downloader = args.network.downloader();
    let options = Options {
        origins: &Origins::new(downloader.http.clone(), CliSettings::load(&mut warnings)?),
        probe: &Origins::new(args.network.interactive_http(), CliSettings::load(&mut Vec::new())?),
        downloader: &downloader,
        platforms: &args.platform,
        reachable: &args.reachable,
        on_download: &|name: &str| activity.step(format!("Fetching {name}")),
    };
    let mut found = mirror::mirror(&request, &args.tree, &options)?;
    drop(activity);
    found.problems.extend(warnings);

    let ok =
        !found.problems.iter().any(Problem::is_error) && (!args.strict || found.missing.is_empty());
    let printed = if args.json {
        summary::print_json(&request, &found, ok)
    } else {
        summary::print(&request, &found)
    };
    if ok { printed } else { Err(Stop::Failed(Vec::new())) }
}
