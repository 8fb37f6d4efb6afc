//! `linkspan mirror`

mod from;
mod summary;

use std::path::PathBuf;

use super::activity::Activity;
use super::flags::SourceFlags;
use super::report::{Outcome, Stop};
use crate::error::Problem;
use crate::mirror::{self, ClientChoice, ExistingMirror, Options, Request, Search, TeamKey};
use crate::model::{Client, Hostname, Platform};
use crate::source;
use crate::terraform::cli_config::CliSettings;
use crate::upstream::origin::Origins;

const SELECTION: &str = "What to mirror";
const EXISTING: &str = "From an existing mirror";

#[derive(clap::Args)]
// All that is taken from a source is carried anyway.
#[command(mut_arg("vendor", |flag| flag.hide(true)))]
pub struct Args {
    /// Mirror a folder of configurations or Terragrunt units, a .terraform.lock.hcl or
    /// terragrunt.hcl file, ADDRESS[@CONSTRAINT], or a git source [default with --from: all
    /// that is there]
    #[arg(required_unless_present = "from")]
    what: Vec<PathBuf>,
    /// Add to the tree in this folder, and create it if need be
    #[arg(long, value_name = "DIR")]
    tree: PathBuf,
    /// Take providers from here in place of their registries: a `providers mirror` or plugin
    /// folder, the URL of a network mirror or a resolver, or any SOURCE. The store of a
    /// pull-through cache gives its modules too
    #[arg(long, value_name = "DIR|URL", value_parser = from::PARSER, help_heading = EXISTING)]
    from: Option<from::Location>,
    /// Sign the checksums of unsigned providers with this gpg key, and put its public key in the
    /// tree
    #[arg(long, value_name = "KEY", requires = "from", help_heading = EXISTING)]
    sign_with: Option<String>,
    /// Mirror providers for this platform; repeatable [default: this machine's, and those that the
    /// tree already has for each provider]
    #[arg(long, value_name = "OS_ARCH", value_delimiter = ',', help_heading = SELECTION)]
    platform: Vec<Platform>,
    /// Mirror what this client would fetch; repeatable [default: the one that wrote the lock
    /// file, or else OpenTofu, and the other too if the repository or PATH shows it in use]
    #[arg(long, value_enum, value_delimiter = ',', help_heading = SELECTION)]
    client: Vec<Client>,
    /// Look on this registry for addresses that name no host; repeatable [default: each client's
    /// own]
    #[arg(long, value_name = "HOSTNAME", help_heading = SELECTION)]
    default_origin: Vec<Hostname>,
    /// Also look for root modules below a folder that has a configuration of its own
    #[arg(long, short, help_heading = SELECTION)]
    recursive: bool,
    /// Let the code's functions and links read this folder, which is outside its repository;
    /// repeatable
    #[arg(long, value_name = "DIR", help_heading = SELECTION)]
    allow_read: Vec<PathBuf>,
    /// Copy nothing from this host, since it exists inside the air gap, but follow what its modules
    /// need; repeatable
    #[arg(long, value_name = "HOST", value_delimiter = ',', help_heading = SELECTION)]
    reachable: Vec<Hostname>,
    /// Also copy each provider version's documentation from its source repository
    #[arg(long, help_heading = SELECTION)]
    docs: bool,
    /// Exit with 1 if anything will not install inside the air gap
    #[arg(long)]
    strict: bool,
    /// Print the root modules, what was copied and every problem as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    source_flags: SourceFlags,
}

pub async fn run(args: Args) -> Outcome {
    source::check_writable_tree(&args.tree)?;
    let from: Option<ExistingMirror> = match args.from.clone() {
        Some(location) => Some(location.open(&args.source_flags).await?),
        None => None,
    };
    tokio::task::block_in_place(|| mirror(&args, from.as_ref()))
}

fn mirror(args: &Args, from: Option<&ExistingMirror>) -> Outcome {
    // This comes before the spinner, which would draw over a prompt for the passphrase.
    let team_key = args.sign_with.as_deref().map(TeamKey::open).transpose()?;
    let network = &args.source_flags.network;
    let activity = Activity::start("Reading the configurations");
    let choice = ClientChoice { clients: &args.client, default_origins: &args.default_origin };
    let search =
        Search { tree: &args.tree, recursive: args.recursive, allow_read: &args.allow_read };
    let request = Request::read(&args.what, search, choice)?;
    let mut warnings: Vec<Problem> = Vec::new();
    let downloader = network.downloader();
    let options = Options {
        origins: &Origins::new(downloader.http.clone(), CliSettings::load(&mut warnings)?),
        probe: &Origins::new(network.interactive_http(), CliSettings::load(&mut Vec::new())?),
        downloader: &downloader,
        from,
        team_key: team_key.as_ref(),
        platforms: &args.platform,
        reachable: &args.reachable,
        docs: args.docs,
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
