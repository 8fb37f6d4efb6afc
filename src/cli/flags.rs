//! The flags that several commands share, and the values that they become.

use crate::store::IndexSource;
mod signing;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use clap::builder::{BoolishValueParser, TypedValueParser};
pub use signing::{SignFlags, TrustFlags, admitted, signing_key, with_referrers};

use super::report::{self, Outcome, Stop};
use crate::author::packing;
use crate::author::packing::Downloads;
use crate::error::{Code, Problem, Result};
use crate::net::{self, Http, parse_url};
use crate::source::{Source, Spec};
use crate::store::registry::{Access, Login};
use crate::store::{Opened, Snapshot, bundle};
use crate::system::text_file;
use crate::upstream::Downloader;
use crate::upstream::forge::Forges;

#[derive(clap::Args)]
#[command(next_help_heading = "Network")]
pub struct Network {
    /// Also trust the certificates in this PEM file
    #[arg(long, value_name = "FILE", env = "LINKSPAN_CA_FILE")]
    ca_file: Option<PathBuf>,
    /// Try again when a connection moves no byte for this long [default: 60s; 5s for the
    /// registries of `serve`]
    #[arg(long, value_name = "DURATION", env = "LINKSPAN_TIMEOUT", value_parser = duration)]
    timeout: Option<Duration>,
}

impl Network {
    /// With a fifth of all requests failing, so many tries lose about one upload in a million.
    pub fn http(&self) -> Http {
        self.http_with(13, Duration::from_secs(60))
    }

    /// For work that a client is waiting on. Terraform gives up after 10 seconds.
    pub fn interactive_http(&self) -> Http {
        self.http_with(3, Duration::from_secs(5))
    }

    /// How long such a client is kept waiting. It leaves time for a second try after one that stalls.
    pub fn deadline(&self) -> Duration {
        self.interactive_http().settings().timeout * 8 / 5
    }

    fn http_with(&self, retries: usize, timeout: Duration) -> Http {
        let (ca_file, timeout) = (self.ca_file.clone(), self.timeout.unwrap_or(timeout));
        Http::new(net::Settings { ca_file, timeout, retries })
    }

    pub fn forges(&self) -> Result<Forges> {
        Forges::from_environment(self.http())
    }

    pub fn downloader(&self) -> Downloader {
        downloader(self.http())
    }
}

/// Most commands never reach a forge, so a setting for one that cannot be read does not stop them.
fn downloader(http: Http) -> Downloader {
    match Forges::from_environment(http.clone()) {
        Ok(forges) => forges.downloader(),
        Err(problem) => {
            report::problems(&[problem.into_warning()]);
            Downloader::new(http)
        }
    }
}

/// How to read a SOURCE, whichever kind it is.
#[derive(clap::Args)]
pub struct SourceFlags {
    /// When a source is a tree, carry the files of every version, and download those that it only
    /// links to
    #[arg(long, env = "LINKSPAN_VENDOR", value_parser = BoolishValueParser::new())]
    // Or it would join the group of whichever flags come before it.
    #[arg(help_heading = None)]
    vendor: bool,
    #[command(flatten)]
    pub network: Network,
    /// Talk to registries without TLS; --plain-http=HOST does so for that host alone
    #[arg(long, value_name = "HOST", env = "LINKSPAN_PLAIN_HTTP", help_heading = "Registry")]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true", value_delimiter = ',')]
    plain_http: Vec<String>,
    /// Sign in to the registry as this user, in place of Docker's and Podman's credentials
    #[arg(long, short, value_name = "NAME", env = "LINKSPAN_USERNAME", help_heading = "Registry")]
    username: Option<String>,
    /// Read the registry's password from standard input, in place of LINKSPAN_PASSWORD
    #[arg(long, requires = "username", help_heading = "Registry")]
    password_stdin: bool,
}

impl SourceFlags {
    /// The password is for `host` alone. This reads standard input, so it is called once.
    pub fn access(&self, host: Option<&str>) -> Outcome<Access> {
        let all = |host: &String| {
            if ["true", "1", "yes"].contains(&&**host) { "*".into() } else { host.clone() }
        };
        let access =
            Access { plain_http: self.plain_http.iter().map(all).collect(), ..Access::default() };
        let (Some(username), Some(host)) =
            (self.username.clone().filter(|name| !name.is_empty()), host)
        else {
            return Ok(access);
        };
        let password = if self.password_stdin {
            text_file::read_password(std::io::stdin()).map_err(|bad| bad.about("standard input"))?
        } else {
            std::env::var("LINKSPAN_PASSWORD").unwrap_or_default()
        };
        if password.is_empty() {
            return Err(Stop::Usage(
                Problem::error(Code::Usage, "there is a user name but no password")
                    .fix("pipe it in with --password-stdin, or set LINKSPAN_PASSWORD"),
            ));
        }
        Ok(Access {
            login: Some((host.to_owned(), Login::Password { username, password })),
            ..access
        })
    }

    pub fn source(
        &self,
        spec: Spec,
        access: Access,
        downloads: Downloads,
        http: Http,
    ) -> Result<Source> {
        let downloader = downloader(http);
        Source::new(
            spec,
            access,
            packing::Options { vendor: self.vendor, keep_going: false, downloads, downloader },
        )
    }

    /// Opens a source and prints the warnings of a tree's build.
    pub async fn open(&self, spec: Spec, downloads: Downloads) -> Outcome<Snapshot> {
        let access = self.access(spec.host())?;
        self.open_as(spec, access, downloads).await
    }

    pub async fn open_as(
        &self,
        spec: Spec,
        access: Access,
        downloads: Downloads,
    ) -> Outcome<Snapshot> {
        accept(self.source(spec, access, downloads, self.network.http())?.open(None).await)
    }
}

pub fn accept(Opened { snapshot, problems }: Opened) -> Outcome<Snapshot> {
    report::problems(&problems);
    snapshot.ok_or(Stop::Failed(Vec::new()))
}

/// Refuses a delta.
pub fn whole(snapshot: Snapshot) -> Result<Snapshot> {
    if snapshot.location.is_delta() {
        Err(bundle::incomplete(&*snapshot.store))
    } else {
        Ok(snapshot)
    }
}

pub fn duration(text: &str) -> Result<Duration, String> {
    let parsed = text.parse().map(Duration::from_secs).or_else(|_| humantime::parse_duration(text));
    let year = Duration::from_secs(365 * 86_400);
    parsed
        .ok()
        .filter(|time| !time.is_zero() && *time <= year)
        .ok_or("give a time such as 500ms, 10s or 2m".to_owned())
}

/// An `http` or `https` URL, without a final slash.
pub fn base_url(text: &str) -> Result<Arc<str>, String> {
    let url = parse_url(text).ok().filter(|url| {
        let is_plain =
            url.query().is_none() && url.fragment().is_none() && url.username().is_empty();
        ["http", "https"].contains(&url.scheme()) && is_plain
    });
    Ok(url
        .ok_or("give a URL such as https://tofu.example.com")?
        .as_str()
        .trim_end_matches('/')
        .into())
}

/// Parses like `FromStr`, but does not repeat a bad value, which may hold a password.
#[derive(Clone)]
pub struct Redacted<T>(pub fn(&str) -> Result<T>);

impl<T: Clone + Send + Sync + 'static> TypedValueParser for Redacted<T> {
    type Value = T;

    fn parse_ref(
        &self,
        command: &clap::Command,
        _: Option<&clap::Arg>,
        value: &std::ffi::OsStr,
    ) -> Result<T, clap::Error> {
        let invalid = |problem: Problem| {
            command.clone().error(clap::error::ErrorKind::ValueValidation, problem)
        };
        self.0(&value.to_string_lossy()).map_err(invalid)
    }
}

pub const SOURCE: Redacted<Spec> = Redacted(str::parse);
