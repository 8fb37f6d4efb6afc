//! `linkspan client-config`

use std::io::IsTerminal;
use std::sync::Arc;

use super::flags::{self, Network};
use super::report::{self, Outcome, Stop};
use crate::clients::resolver;
use crate::error::{Code, Problem};
use crate::model::Client;
use crate::serve::resolve::client_config::{GitScope, Hosts, Mode};

#[derive(clap::Args)]
pub struct Args {
    /// Ask the resolver at this URL. A private one gets the token in LINKSPAN_TOKEN, or else the
    /// one from `tofu login`
    #[arg(value_parser = flags::base_url)]
    url: Arc<str>,
    /// Choose the protocol that clients install providers with
    #[arg(long, value_enum, default_value = "host")]
    mode: Mode,
    /// Print the settings for ~/.gitconfig that lead git sources to the resolver
    #[arg(long, conflicts_with = "mode")]
    git: bool,
    /// With --git, lead only the mirrored repositories there, for hosts that can still be reached
    #[arg(long, requires = "git")]
    each_repository: bool,
    /// Print the host names that DNS can lead to the resolver, so that clients need no settings
    #[arg(long, conflicts_with_all = ["mode", "git"])]
    hosts: bool,
    #[command(flatten)]
    network: Network,
}

pub async fn run(args: Args) -> Outcome {
    let http = args.network.http();
    check_url(&args.url, args.mode)?;
    let hosts = Hosts::fetch(&http, &args.url).await?;
    if args.hosts {
        return print_names(&hosts);
    }
    if args.git {
        let scope =
            if args.each_repository { GitScope::EachRepository } else { GitScope::WholeHost };
        return print_git(&hosts, &args.url, scope);
    }
    if args.mode == Mode::OciMirror && !resolver::serves_oci(&http, &args.url).await? {
        return Err(unusable(
            "a static site has no OCI API",
            "use --mode network-mirror, or `linkspan serve`",
        ));
    }
    report::print(hosts.render(&args.url, args.mode).trim_end())?;
    // The settings have these as comments, but whoever sends them to a file would not see that.
    if !std::io::stdout().is_terminal() {
        hosts.notes(&args.url, args.mode).iter().for_each(report::note);
    }
    if !hosts.git.is_empty() {
        report::note("Git sources need git settings as well; print them with --git.");
    }
    Ok(())
}

fn unusable(cause: &str, fix: &str) -> Stop {
    Stop::Usage(Problem::error(Code::Usage, cause).fix(fix))
}

fn check_url(url: &str, mode: Mode) -> Outcome {
    let has_path = url.matches('/').count() > 2;
    match mode {
        Mode::NetworkMirror | Mode::OciMirror if !url.starts_with("https://") => Err(unusable(
            "clients use a mirror only over HTTPS",
            "give the resolver's https:// URL, or use --mode host",
        )),
        Mode::OciMirror if has_path => Err(unusable(
            "OpenTofu looks for the OCI API at the root of a host, and this URL has a path",
            "use --mode network-mirror, or give the resolver a host of its own",
        )),
        Mode::Host | Mode::NetworkMirror | Mode::OciMirror => Ok(()),
    }
}

fn print_git(hosts: &Hosts, url: &str, scope: GitScope) -> Outcome {
    if hosts.git.is_empty() {
        report::note("The resolver has no git sources, so git needs no settings.");
        return Ok(());
    }
    if scope == GitScope::EachRepository && hosts.repositories.is_empty() {
        return Err(unusable(
            "the resolver is of an earlier release, which does not list its repositories",
            "upgrade it, or leave out --each-repository",
        ));
    }
    report::print(hosts.render_git_for(url, scope).trim_end())?;
    if !std::io::stdout().is_terminal() {
        scope.note().lines().for_each(report::note);
    }
    Ok(())
}

fn print_names(hosts: &Hosts) -> Outcome {
    let names = hosts.names();
    names.iter().try_for_each(report::print_line)?;
    let is_mirrored = |client: Client| hosts.origins.contains(&client.registry());
    if names.is_empty() {
        report::note("The resolver mirrors no other host, so it needs only its own name.");
    } else if is_mirrored(Client::Tofu) && !is_mirrored(Client::Terraform) {
        report::note(
            "Renovate asks registry.terraform.io for modules that name no host; if you use it, add that name too.",
        );
    }
    Ok(())
}
