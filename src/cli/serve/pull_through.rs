//! The flags of `serve` for a pull-through cache.

use std::net::IpAddr;
use std::sync::Arc;

use ipnet::IpNet;

use crate::cli::flags::{Network, Redacted};
use crate::cli::report::{self, Outcome, Stop};
use crate::entry::answer::services_root;
use crate::error::{AtPath, Code, Problem};
use crate::model::Hostname;
use crate::net;
use crate::pull_through::records::Records;
use crate::pull_through::{Options, Pattern, PullThrough};
use crate::serve::server::backend::Backend;
use crate::source::Spec;
use crate::store::TagFolder;
use crate::store::registry::{Access, Reference, Registry, Shape};
use crate::system::disk;
use crate::terraform::cli_config::CliSettings;
use crate::upstream::Cache;

/// A client is waiting for the download, so it gets fewer tries than one of `mirror`.
const DOWNLOAD_RETRIES: usize = 4;

#[derive(clap::Args)]
#[command(next_help_heading = "Pull-through cache")]
pub struct PullThroughFlags {
    /// Fetch this registry's providers and modules when a client asks for them, and keep them;
    /// repeatable
    #[arg(long, value_name = "HOST", env = "LINKSPAN_PULL_THROUGH", value_delimiter = ',')]
    pub pull_through: Vec<Hostname>,
    /// Keep what is fetched under this prefix, which replicas can share [default: the cache folder]
    #[arg(long, value_name = "oci://HOST/PREFIX", env = "LINKSPAN_PULL_THROUGH_STORE")]
    #[arg(requires = "pull_through", value_parser = Redacted::<Reference>(str::parse))]
    pull_through_store: Option<Reference>,
    /// Fetch only what matches [HOST/]NAMESPACE[/NAME[/SYSTEM]], where * stands for any text;
    /// repeatable
    #[arg(long, value_name = "PATTERN", env = "LINKSPAN_PULL_THROUGH_ALLOW")]
    #[arg(requires = "pull_through", value_delimiter = ',')]
    pull_through_allow: Vec<Pattern>,
    /// Let origins name locations in this private network; repeatable
    #[arg(long, value_name = "CIDR", env = "LINKSPAN_PULL_THROUGH_NETWORK")]
    #[arg(requires = "pull_through", value_delimiter = ',', value_parser = network)]
    pull_through_network: Vec<IpNet>,
}

fn network(text: &str) -> Result<IpNet, &'static str> {
    let text = text.trim();
    (text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from)))
        .map_err(|_| "give a network such as 10.20.0.0/16, or one address")
}

fn usage(message: String, fix: &str) -> Stop {
    Stop::Usage(Problem::error(Code::Usage, message).fix(fix))
}

impl PullThroughFlags {
    pub fn store_host(&self) -> Option<&str> {
        self.pull_through_store.as_ref().map(|reference| reference.host.as_str())
    }

    /// `own_urls` are those that this resolver goes by.
    pub fn start(
        &self,
        sources: &[Spec],
        own_urls: &[&str],
        network: &Network,
        access: &Access,
    ) -> Outcome<Vec<Box<dyn Backend>>> {
        if self.pull_through.is_empty() {
            return Ok(Vec::new());
        }
        self.check(sources)?;
        // A folder that cannot be written would otherwise show only at the first download.
        Cache::default().scratch_folder().map_err(|problem| {
            problem.fix("set LINKSPAN_CACHE_DIR to a folder that downloads can be written to")
        })?;
        let (reader, writer) = self.open_store(network, access)?;
        Ok(vec![Box::new(Arc::new(PullThrough::new(Options {
            origins: self.pull_through.clone(),
            allow: self.pull_through_allow.clone(),
            networks: self.pull_through_network.as_slice().into(),
            cli: cli_settings(own_urls)?,
            questions: network.interactive_http().settings().clone(),
            downloads: net::Settings {
                retries: DOWNLOAD_RETRIES,
                ..network.http().settings().clone()
            },
            deadline: network.deadline(),
            reader,
            writer,
        })))])
    }

    fn check(&self, sources: &[Spec]) -> Outcome {
        for pattern in &self.pull_through_allow {
            if let Some(host) =
                pattern.origin.as_ref().filter(|host| !self.pull_through.contains(host))
            {
                let message = format!(
                    "--pull-through-allow {pattern} is of {host}, which is not pulled through"
                );
                return Err(usage(message, "correct the host, or name it with --pull-through"));
            }
        }
        let Some(store) = &self.pull_through_store else { return Ok(()) };
        let is_the_store = |source: &Spec| matches!(source, Spec::Registry(it) if (&it.host, &it.prefix) == (&store.host, &store.prefix));
        if store.pin.is_some() || sources.iter().any(is_the_store) {
            let message = format!(
                "{store} has an index, and `push --prune` would delete what is pulled there"
            );
            return Err(usage(
                message,
                "give --pull-through-store a prefix of its own, with no digest",
            ));
        }
        Ok(())
    }

    /// For reading and for writing.
    fn open_store(&self, network: &Network, access: &Access) -> Outcome<(Records, Records)> {
        let Some(reference) = &self.pull_through_store else {
            let folder = disk::pull_through_folder();
            std::fs::create_dir_all(&folder).at(&folder)?;
            tracing::info!(folder = %folder.display(), "what is pulled through is kept in a folder");
            let records = Records::new(TagFolder::new(&folder));
            return Ok((records.clone(), records));
        };
        let open = |http: net::Http, write: bool| {
            let access = Access { write, shape: Shape::Nested, ..access.clone() };
            Registry::new(reference.clone(), http, access).map(Records::new)
        };
        Ok((open(network.interactive_http(), false)?, open(network.http(), true)?))
    }
}

/// The user's CLI configuration, less the `host` blocks that `serve` printed for this very resolver.
fn cli_settings(own_urls: &[&str]) -> Outcome<CliSettings> {
    let mut warnings: Vec<Problem> = Vec::new();
    let mut settings = CliSettings::load(&mut warnings)?;
    report::problems(&warnings);
    let leads_here = |host: &Hostname, url: &String| {
        own_urls.iter().any(|own| url.starts_with(&services_root(own, Some(host))))
    };
    let ours = settings
        .hosts
        .extract_if(|host, services| services.values().any(|url| leads_here(host, url)));
    let ours: Vec<Hostname> = ours.map(|(host, _)| host).collect();
    // The token for such a host is this resolver's, and must not go to the origin.
    settings.tokens.retain(|host, _| !ours.contains(host));
    Ok(settings)
}
