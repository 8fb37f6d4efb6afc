//! `linkspan exec`

use std::ffi::OsString;
use std::sync::Arc;

use super::flags::{self, Redacted, SourceFlags, TrustFlags};
use super::loopback;
use super::report::{Outcome, Stop};
use crate::clients::exec::Target;
use crate::clients::{exec, resolver};
use crate::error::{Code, Problem, Result};
use crate::net::is_http;
use crate::serve::resolve::client_config::{GitScope, Hosts};
use crate::serve::server::Listener;
use crate::source::Spec;

#[derive(clap::Args)]
pub struct Args {
    /// Serve this source while the command runs, or use the resolver at this URL. A private
    /// resolver gets the token in LINKSPAN_TOKEN
    #[arg(value_name = "SOURCE|URL", value_parser = Redacted(Registry::parse))]
    registry: Registry,
    /// Run this command, such as `tofu init`
    #[arg(last = true, required = true)]
    command: Vec<OsString>,
    /// Lead only the mirrored git repositories to the resolver, and not all of their hosts
    #[arg(long)]
    each_repository: bool,
    #[command(flatten)]
    trust: TrustFlags,
    #[command(flatten)]
    source_flags: SourceFlags,
}

#[derive(Clone)]
enum Registry {
    Source(Spec),
    Resolver(Arc<str>),
}

impl Registry {
    fn parse(text: &str) -> Result<Self> {
        match is_http(text) {
            true => flags::base_url(text)
                .map(Self::Resolver)
                .map_err(|cause| Problem::error(Code::Usage, cause)),
            false => text.parse().map(Self::Source),
        }
    }
}

pub async fn run(args: Args) -> Outcome {
    let policy = args.trust.policy()?;
    let git_scope =
        if args.each_repository { GitScope::EachRepository } else { GitScope::WholeHost };
    let target = match args.registry {
        Registry::Resolver(_) if !policy.admits_all() => {
            let cause = "--trust and --expect cannot check what a resolver tells its clients";
            let fix = "name the resolver as oci://HOST, which is checked here, or give these flags to its `serve`";
            return Err(Stop::Usage(Problem::error(Code::Usage, cause).fix(fix)));
        }
        Registry::Resolver(url) => {
            let hosts = Hosts::fetch(&args.source_flags.network.http(), &url).await?;
            // The command is given the token, so it has no need to log in.
            let hosts = Hosts { login: None, ..hosts };
            Target { base: url.to_string(), hosts, git_scope, token: resolver::token(&url) }
        }
        Registry::Source(spec) => {
            let (app, hosts) = loopback::open(&args.source_flags, spec, None, policy).await?;
            let listener = Listener::loopback(None).await?;
            let base = format!("http://{}", listener.address);
            listener.spawn(app);
            Target { base, hosts, git_scope, token: None }
        }
    };
    let Some((program, arguments)) = args.command.split_first() else { return Ok(()) };
    Err(Stop::Exit(exec::run(&target, program, arguments).await?))
}
