//! `linkspan serve`

use crate::store::IndexSource;
mod log;
mod pull_through;
mod sign_in;

use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use clap::builder::BoolishValueParser;
use pull_through::PullThroughFlags;
use ring::rand::{SecureRandom, SystemRandom};
use sign_in::SignInFlags;

use super::bootstrap::Bootstrap;
use super::flags::{self, SOURCE, SourceFlags, TrustFlags};
use super::report::{self, Outcome};
use crate::author::packing::Downloads;
use crate::error::{Code, Problem, Result};
use crate::model::Hostname;
use crate::serve::resolve::client_config::{Hosts, Mode};
use crate::serve::resolve::{Signer, Watch};
use crate::serve::server::{App, Authenticator, Listener, Settings, Tls, Tokens, Watched};
use crate::signing::Policy;
use crate::source::{Source, Spec};
use crate::store::registry::{Access, Shape};
use crate::store::{Revision, Snapshot};
use crate::system::text_file;

const SHORTEST_SECRET: usize = 16;

const LISTENING: &str = "Listening";
const LOG: &str = "Log";
const TOKENS: &str = "Tokens";

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("ways_in").multiple(true))]
pub struct Args {
    /// Serve these trees, build folders, bundles or oci://HOST/PREFIX; the first one that has an
    /// address answers for it
    #[arg(value_name = "SOURCE", required_unless_present = "pull_through", value_parser = SOURCE)]
    sources: Vec<Spec>,
    /// Look for a new index this often
    #[arg(long, value_name = "DURATION", default_value = "10s", env = "LINKSPAN_REFRESH", value_parser = flags::duration)]
    refresh: Duration,
    /// Answer under /v1/ from this mirrored origin where the sources have no entry of their own
    #[arg(long, value_name = "HOSTNAME", env = "LINKSPAN_DEFAULT_ORIGIN")]
    default_origin: Option<Hostname>,
    /// Push this source to the first one, a registry, at the start
    #[arg(long, value_name = "SOURCE", env = "LINKSPAN_BOOTSTRAP", requires = "sources", value_parser = SOURCE)]
    bootstrap: Option<Spec>,
    /// Have --bootstrap keep everything under tags of one repository
    #[arg(long, requires = "bootstrap", env = "LINKSPAN_SINGLE_REPOSITORY", value_parser = BoolishValueParser::new())]
    single_repository: bool,
    /// Use this much memory for cached entries, answers, small files and pages
    #[arg(long, value_name = "MIB", default_value_t = 64, env = "LINKSPAN_CACHE_SIZE")]
    cache_size: u32,
    /// Listen on this HOST:PORT; port 0 picks a free one
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8080", env = "LINKSPAN_LISTEN", help_heading = LISTENING)]
    listen: String,
    /// Give clients this URL for the resolver [default: the one that each request came to]
    #[arg(long, value_name = "URL", env = "LINKSPAN_PUBLIC_URL", value_parser = flags::base_url, help_heading = LISTENING)]
    public_url: Option<Arc<str>>,
    /// Serve HTTPS with this PEM certificate chain; it is read again when it changes
    #[arg(long, value_name = "FILE", env = "LINKSPAN_TLS_CERT", requires = "tls_key", help_heading = LISTENING)]
    tls_cert: Option<PathBuf>,
    /// Read the certificate's key from this PEM file
    #[arg(long, value_name = "FILE", env = "LINKSPAN_TLS_KEY", requires = "tls_cert", help_heading = LISTENING)]
    tls_key: Option<PathBuf>,
    /// Drop a client that sends no request, or reads no answer, for this long
    #[arg(long, value_name = "DURATION", default_value = "75s", env = "LINKSPAN_CLIENT_TIMEOUT")]
    #[arg(value_parser = flags::duration, help_heading = LISTENING)]
    client_timeout: Duration,
    /// Write the log on standard error in this format
    #[arg(long, value_enum, value_name = "FORMAT", default_value = "text", env = "LINKSPAN_LOG_FORMAT", help_heading = LOG)]
    log_format: log::Format,
    /// Do not log each request
    #[arg(long, env = "LINKSPAN_NO_ACCESS_LOG", value_parser = BoolishValueParser::new(), help_heading = LOG)]
    no_access_log: bool,
    /// Ask for one of the tokens in this file, which has a [[token]] table in TOML for each, or
    /// one a line; it is read again when it changes
    #[arg(long, value_name = "FILE", env = "LINKSPAN_TOKEN_FILE", group = "ways_in", help_heading = TOKENS)]
    token_file: Option<PathBuf>,
    /// Sign file URLs and sign-ins with the secret in this file, which replicas must share; or set
    /// LINKSPAN_URL_SECRET
    #[arg(long, value_name = "FILE", env = "LINKSPAN_URL_SECRET_FILE", requires = "ways_in", help_heading = TOKENS)]
    url_secret_file: Option<PathBuf>,
    /// Let a signed file URL work for at least this long
    #[arg(long, value_name = "DURATION", default_value = "15m", env = "LINKSPAN_URL_LIFETIME")]
    #[arg(value_parser = flags::duration, help_heading = TOKENS)]
    url_lifetime: Duration,
    #[command(flatten)]
    sign_in: SignInFlags,
    #[command(flatten)]
    pull: PullThroughFlags,
    #[command(flatten)]
    trust: TrustFlags,
    #[command(flatten)]
    source_flags: SourceFlags,
}

pub async fn run(args: Args) -> Outcome {
    let _log = log::Log::start(args.log_format);
    let tls = args
        .tls_cert
        .clone()
        .zip(args.tls_key.clone())
        .map(|(chain, key)| Tls::new(chain, key))
        .transpose()?;
    let access = (args.token_file.is_some() || args.sign_in.is_on()).then(|| private(&args));
    let access = access.transpose()?;
    let settings = Settings {
        public_url: args.public_url.clone(),
        is_tls: tls.is_some(),
        default_origin: args.default_origin.clone(),
        access,
        backends: Vec::new(),
        cache_bytes: u64::from(args.cache_size) << 20,
        deadline: args.source_flags.network.deadline(),
        access_log: !args.no_access_log,
    };
    let login = args
        .source_flags
        .access(args.sources.iter().find_map(Spec::host).or(args.pull.store_host()))?;
    let login = Access { shape: Shape::new(args.single_repository), ..login };
    let policy = args.trust.policy()?;
    if !policy.admits_all() && !args.pull.pull_through.is_empty() {
        tracing::warn!(
            "--trust and --expect hold for the sources, and not for what is pulled through"
        );
    }
    let sources = open(&args, &login, &policy).await?;
    let bootstrap = match args.bootstrap {
        Some(spec) => Some(
            Bootstrap::new(spec, &args.sources[0], &args.source_flags, login.clone(), &policy)
                .await?,
        ),
        None => None,
    };
    let listener = Listener::bind(&args.listen, tls, args.client_timeout).await?;
    let watch = Watch::start(sources, args.refresh, policy, &args.pull.pull_through);
    let local = local_url(listener.address, settings.is_tls);
    let base = args.public_url.unwrap_or(local.as_str().into());
    let backends =
        args.pull.start(&args.sources, &[&local, &base], &args.source_flags.network, &login)?;
    let settings = Settings { backends, ..settings };
    let _ = report::print(format_args!("# Linkspan is listening on {local}"));
    let login_url = args.sign_in.has_login().then(|| base.to_string());
    tokio::spawn(print_client_config(watch.clone(), base, settings.access.is_some(), login_url));
    let serving = async { Ok(listener.run(App::new(watch.clone(), settings)).await?) };
    let Some(bootstrap) = bootstrap else { return serving.await };
    let pushing = async { bootstrap.run().await.map(|()| watch.refresh_now()) };
    tokio::select! { ended = serving => ended, Err(stop) = pushing => Err(stop) }
}

/// A bad file ends the command at once. A registry may come up later, so it is left to the watch.
async fn open(
    args: &Args,
    access: &Access,
    policy: &Policy,
) -> Outcome<Vec<(Source, Option<(Revision, Snapshot)>)>> {
    let network = &args.source_flags.network;
    let mut sources = Vec::new();
    for spec in &args.sources {
        let is_registry = matches!(spec, Spec::Registry(_));
        let http = if is_registry { network.interactive_http() } else { network.http() };
        let source =
            args.source_flags.source(spec.clone(), access.clone(), Downloads::Now, http)?;
        let opened = match is_registry {
            true => None,
            false => Some((
                source.revision().await?,
                flags::admitted(flags::whole(flags::accept(source.open(None).await)?)?, policy)
                    .await?,
            )),
        };
        sources.push((source, opened));
    }
    Ok(sources)
}

fn tokens(file: &Path) -> Result<Watched<Tokens>> {
    let tokens = Watched::new(vec![file.to_owned()], |paths| Tokens::read(&paths[0]))?;
    if tokens.get().is_empty() {
        tracing::warn!(file = %file.display(), "there are no tokens yet, so this file lets no one in");
    }
    Ok(tokens)
}

fn private(args: &Args) -> Result<(Authenticator, Arc<Signer>)> {
    let tokens = args.token_file.as_deref().map(tokens).transpose()?;
    let given = match &args.url_secret_file {
        Some(path) => Some(text_file::read_secret(path)?),
        None => {
            std::env::var("LINKSPAN_URL_SECRET").ok().map(|text| text_file::secret(text.as_bytes()))
        }
    };
    let mut secret: Vec<u8> = vec![0; 32];
    match given {
        Some(given) if given.len() >= SHORTEST_SECRET => secret = given,
        Some(_) => {
            return Err(Problem::error(
                Code::WeakSecret,
                format!("the URL secret has fewer than {SHORTEST_SECRET} bytes"),
            )
            .fix("make one with `openssl rand -hex 32`"));
        }
        None => {
            let what =
                if args.sign_in.has_login() { "sign-ins and file URLs" } else { "file URLs" };
            tracing::warn!(
                "{what} work on this process alone; replicas need one --url-secret-file"
            );
            SystemRandom::new()
                .fill(&mut secret)
                .map_err(|_| Problem::machine_fault("the system has no random numbers"))?;
        }
    }
    let sign_in = args.sign_in.start(&secret, args.source_flags.network.interactive_http())?;
    Ok((Authenticator { tokens, sign_in }, Arc::new(Signer::new(&secret, args.url_lifetime))))
}

fn local_url(mut address: SocketAddr, is_tls: bool) -> String {
    if address.ip().is_unspecified() {
        address.set_ip(Ipv4Addr::LOCALHOST.into());
    }
    format!("{}://{address}", if is_tls { "https" } else { "http" })
}

/// With the line before it, this makes standard output a CLI configuration file.
async fn print_client_config(
    watch: Arc<Watch>,
    base: Arc<str>,
    private: bool,
    login: Option<String>,
) {
    let hosts = Hosts::of(&*watch.ready().await, private, |_| true);
    let configuration = Hosts { login, ..hosts }.render(&base, Mode::Host);
    let _ = report::print(format_args!(
        "# Put this in ~/.terraformrc or ~/.tofurc, or in the file that TF_CLI_CONFIG_FILE names.\n\n{configuration}"
    ));
}
