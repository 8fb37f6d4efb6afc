//! `linkspan client-config`

use std::sync::Arc;

use http::Method;

use super::flags::{self, Network};
use super::report::{self, Outcome, Stop};
use crate::error::{Code, Failure, Fault, Problem};
use crate::net::{Http, parse_url};
use crate::resolve::client_config::{self, Hosts, Mode};

#[derive(clap::Args)]
pub struct Args {
    /// The resolver's URL; a private one is asked with the token in LINKSPAN_TOKEN
    #[arg(value_parser = flags::base_url)]
    url: Arc<str>,
    /// Choose the protocol that clients install providers with
    #[arg(long, value_enum, default_value = "host")]
    mode: Mode,
    /// Print the git settings that lead git sources to the resolver, for ~/.gitconfig
    #[arg(long, conflicts_with = "mode")]
    git: bool,
    #[command(flatten)]
    network: Network,
}

pub async fn run(args: Args) -> Outcome {
    if args.mode != Mode::Host && !args.url.starts_with("https://") {
        return Err(Stop::Usage(
            Problem::error(Code::Usage, "clients use a mirror only over HTTPS")
                .fix("give the resolver's https:// URL, or use --mode host"),
        ));
    }
    let http = args.network.http();
    let hosts =
        http.retry(|| fetch(&http, &args.url)).await.map_err(|failure| match failure.fault {
            Fault::Refused(401) => failure
                .problem
                .fix("put a token from the resolver's --token-file in LINKSPAN_TOKEN"),
            Fault::Missing => failure.problem.fix("give the URL of a Linkspan resolver or export"),
            _ => failure.into(),
        })?;
    match (args.git, hosts.git.is_empty()) {
        (true, true) => report::note("The resolver has no git sources, so git needs no settings."),
        (true, false) => report::print(hosts.render_git(&args.url).trim_end())?,
        (false, has_no_git) => {
            report::print(hosts.render(&args.url, args.mode).trim_end())?;
            if !has_no_git {
                report::note("Git sources need git settings as well; print them with --git.");
            }
        }
    }
    Ok(())
}

async fn fetch(http: &Http, base: &str) -> Result<Hosts, Failure> {
    let mut request =
        http.request(Method::GET, parse_url(&format!("{base}/{}", client_config::PATH))?)?;
    if let Ok(token) = std::env::var("LINKSPAN_TOKEN") {
        request = request.bearer_auth(token.trim());
    }
    http.send(request).await?.success().await?.json().await
}
