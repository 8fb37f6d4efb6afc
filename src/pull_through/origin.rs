//! Asks an origin, within its guard and in the time that a client waits.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use arc_swap::ArcSwapOption;
use moka::future::Cache;
use url::Url;

use super::{Options, PullThrough};
use crate::error::{Class, Code, Problem, Result};
use crate::model::{Address, Hostname};
use crate::net::{Guard, Http};
use crate::upstream::Downloader;
use crate::upstream::origin::{Origins, Remote};

/// How long an origin's discovery document, address and token are used while all goes well.
const CONNECTION_LIFETIME: Duration = Duration::from_secs(600);
/// How long lists do without an origin that has let a question time out.
const SILENCE: Duration = Duration::from_secs(15);

pub(super) struct Origin {
    host: Hostname,
    connection: Cache<(), Arc<Connection>>,
    timed_out: ArcSwapOption<Instant>,
}

pub(super) struct Connection {
    pub registry: Origins,
    /// For checksum lists and signatures, which a client waits for.
    pub documents: Downloader,
    packages: Downloader,
}

impl Connection {
    /// Anyone can publish at a public origin, and name a private repository of ours as a module's
    /// location. So this machine's logins are used only for an origin that is private itself.
    pub fn downloader(&self, remote: &Remote<'_>) -> Downloader {
        let is_public = self.packages.http.guard().is_none_or(Guard::is_for_a_public_origin);
        match is_public && !remote.is_private() {
            true => self.packages.clone().anonymous(),
            false => self.packages.clone(),
        }
    }
}

impl Origin {
    pub fn new(host: &Hostname) -> Self {
        let connection = Cache::builder().time_to_live(CONNECTION_LIFETIME).build();
        Self { host: host.clone(), connection, timed_out: ArcSwapOption::empty() }
    }

    /// Whether asking would most likely cost a whole timeout.
    pub fn is_silent(&self) -> bool {
        self.timed_out.load().as_deref().is_some_and(|since| since.elapsed() < SILENCE)
    }

    async fn connect(&self, options: &Options) -> Arc<Connection> {
        let own = Url::parse(&format!("https://{}/", self.host)).into_iter();
        let own: Vec<Url> = match options.cli.hosts.get(&self.host) {
            None => own.collect(),
            Some(services) => {
                own.flat_map(|own| services.values().flat_map(move |url| own.join(url))).collect()
            }
        };
        let guard = Guard::new(&own, options.networks.clone()).await;
        let questions = Http::guarded(options.questions.clone(), guard.clone());
        Arc::new(Connection {
            registry: Origins::new(questions.clone(), options.cli.clone()),
            documents: Downloader::new(questions),
            packages: Downloader::new(Http::guarded(options.downloads.clone(), guard)),
        })
    }
}

impl PullThrough {
    pub(super) fn origin(&self, address: &Address) -> Result<&Origin> {
        let origin = address.origin.as_ref().and_then(|host| self.origins.get(host));
        origin
            .ok_or_else(|| Problem::error(Code::Usage, format!("{address} is not pulled through")))
    }

    /// Puts a `question` to the origin of `address`.
    pub(super) async fn ask<T, F>(
        &self,
        address: &Address,
        question: impl FnOnce(Arc<Connection>) -> F,
    ) -> Result<T>
    where
        F: Future<Output = Result<T>>,
    {
        let (origin, timeout) = (self.origin(address)?, self.options.questions.timeout);
        let asking = async {
            question(origin.connection.get_with((), origin.connect(&self.options)).await).await
        };
        let failure: Problem = match tokio::time::timeout(timeout, Box::pin(asking)).await {
            Ok(Ok(answer)) => return Ok(answer),
            Ok(Err(problem)) => problem,
            Err(_) => {
                origin.timed_out.store(Some(Arc::new(Instant::now())));
                let timeout = humantime::format_duration(timeout);
                Problem::transient(format!("{} has not answered in {timeout}", origin.host))
                    .fix("check the origin and the network, or raise --timeout")
            }
        };
        if is_outage(&failure) {
            self.counts.outages.fetch_add(1, Ordering::Relaxed);
        }
        // The origin may have moved, or its token may have expired.
        origin.connection.invalidate(&()).await;
        Err(failure)
    }
}

/// Whether the origin as a whole is in trouble. A refusal or a 500 may concern one name alone.
fn is_outage(problem: &Problem) -> bool {
    match problem.class {
        Class::Transient(_) => problem.status() != Some(500),
        class => matches!(class, Class::Unavailable | Class::NotTls),
    }
}
