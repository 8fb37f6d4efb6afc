//! `linkspan mirror`

use std::path::PathBuf;
use std::time::Duration;

use indicatif::ProgressBar;

use super::flags::Network;
use super::report::{self, Outcome, Stop};
use crate::error::Problem;
use crate::mirror::{self, Options, Report, RootModule};
use crate::model::{Hostname, Platform, text};
use crate::terraform::cli_config::CliSettings;
use crate::upstream::origin::Origins;

#[derive(clap::Args)]
pub struct Args {
    /// A configuration's folder, a .terraform.lock.hcl file, or ADDRESS[@CONSTRAINT]
    #[arg(required = true)]
    what: Vec<PathBuf>,
    /// The tree to add to; it is made if need be
    #[arg(long)]
    tree: PathBuf,
    /// Mirror providers for this platform; repeatable [default: this machine's, and those that
    /// the tree has of each provider]
    #[arg(long, value_name = "OS_ARCH", value_delimiter = ',')]
    platform: Vec<Platform>,
    /// The host for addresses that name none; repeatable [default: registry.opentofu.org, or
    /// registry.terraform.io for a folder whose lock file names that]
    #[arg(long, value_name = "HOSTNAME")]
    default_origin: Vec<Hostname>,
    #[command(flatten)]
    network: Network,
}

pub async fn run(args: Args) -> Outcome {
    let (mut roots, mut problems): (Vec<RootModule>, Vec<Problem>) = Default::default();
    for what in &args.what {
        match RootModule::read(what, &args.default_origin) {
            Ok(read) => roots.extend(read),
            Err(problem) => problems.push(problem),
        }
    }
    if !problems.is_empty() {
        return Err(problems.into());
    }
    let downloader = args.network.downloader();
    let origins = Origins::new(downloader.http.clone(), CliSettings::load(&mut problems)?);
    let spinner = ProgressBar::new_spinner();
    spinner.enable_steady_tick(Duration::from_millis(100));
    let on_download = |name: &str| spinner.set_message(format!("Downloading {name}"));
    let options = Options {
        origins: &origins,
        downloader: &downloader,
        platforms: &args.platform,
        on_download: &on_download,
    };
    let found = tokio::task::block_in_place(|| mirror::mirror(&roots, &args.tree, &options));
    spinner.finish_and_clear();
    let mut found = found?;
    found.problems.extend(problems);
    print(&found)
}

fn print(Report { added, kept, problems }: &Report) -> Outcome {
    let printed = added.iter().try_for_each(|((address, version), platforms)| {
        let platforms: String = platforms.iter().map(|platform| format!(" {platform}")).collect();
        report::print(format_args!("{} {address} {version}{platforms}", address.kind))
    });
    // Each warning is something to see to before crossing, so none is folded into a count.
    problems
        .iter()
        .filter(|each| !each.is_error())
        .for_each(|each| report::note(report::labelled(each)));
    let errors: Vec<Problem> = problems.iter().filter(|each| each.is_error()).cloned().collect();
    report::problems(&errors);
    let summary =
        format!("Mirrored {}; {} already there", text::count(added.len(), "version"), kept.len());
    match errors.len() {
        0 => report::note(format_args!("{summary}.")),
        count => report::note(format_args!("{summary}; {}.", text::count(count, "error"))),
    }
    if errors.is_empty() { printed } else { Err(Stop::Failed(Vec::new())) }
}
