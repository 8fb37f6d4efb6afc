//! Fetches an origin's providers and modules when a client first asks for them, and keeps them.
//!
//! The store is the only state. It is asked before the origin, so a package that is in it never
//! changes, and installs without the origin.

mod allow;
mod backend;
mod fetch;
mod module;
mod origin;
mod provider;
pub mod records;
mod versions;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, SystemTime};

pub use allow::Pattern;
use arc_swap::ArcSwapOption;
use fetch::{Transfer, Transfers};
use ipnet::IpNet;
pub use module::ModuleState;
use moka::future::Cache;
use origin::Origin;
use provider::Pending;
use records::{Draft, Package, Records};
pub use versions::Versions;

use crate::entry::Entry;
use crate::error::{Code, Problem, Result};
use crate::kinds::module::Offer;
use crate::model::{Address, Hostname};
use crate::net;
use crate::serve::resolve::share;
use crate::serve::server::backend::Generation;
use crate::store::Fetch;
use crate::terraform::cli_config::CliSettings;

/// How long what an origin or the store has said is believed.
const FRESH: Duration = Duration::from_secs(30);
/// How many records, and how many of the origins' answers, are kept in memory.
const REMEMBERED: u64 = 512;

pub struct Options {
    pub origins: Vec<Hostname>,
    /// With none, everything is allowed.
    pub allow: Vec<Pattern>,
    /// Where locations may be, besides public addresses and those like the origin's own.
    pub networks: Arc<[IpNet]>,
    /// Has the origins' tokens and `host` blocks.
    pub cli: CliSettings,
    /// For requests that a client waits for.
    pub questions: net::Settings,
    pub downloads: net::Settings,
    /// How long a request waits for the checksums of a provider.
    pub deadline: Duration,
    /// The store, for reading while a client waits.
    pub reader: Records,
    /// The same store, with the patience of a push.
    pub writer: Records,
}

pub struct PullThrough {
    options: Options,
    origins: BTreeMap<Hostname, Origin>,
    records: Cache<Package, Arc<Entry>>,
    offers: Cache<Package, Arc<Pending>>,
    locations: Cache<Package, Arc<Offer>>,
    fetches: Transfers,
    /// Why the last write to the store failed, if it did.
    write_error: ArcSwapOption<Code>,
    pub counts: Counts,
}

#[derive(Default)]
pub struct Counts {
    /// Packages that this process has fetched and stored.
    pub stored: AtomicU64,
    /// Packages that it began to fetch and did not store.
    pub failed: AtomicU64,
    /// Questions that an origin did not answer.
    pub outages: AtomicU64,
}

/// A package's record, with the place of the files that it names.
pub struct Record {
    pub entry: Arc<Entry>,
    pub store: Arc<dyn Fetch>,
    /// Set for a provider's package that is not stored, whose zip is not in `store` either.
    pub pending: Option<Arc<Pending>>,
}

impl PullThrough {
    pub fn new(options: Options) -> Self {
        Self {
            origins: options.origins.iter().map(|host| (host.clone(), Origin::new(host))).collect(),
            records: recent(),
            offers: recent(),
            locations: recent(),
            fetches: Transfers::default(),
            write_error: ArcSwapOption::empty(),
            counts: Counts::default(),
            options,
        }
    }

    pub fn has_origin(&self, host: &Hostname) -> bool {
        self.origins.contains_key(host)
    }

    pub fn allows(&self, address: &Address) -> bool {
        let patterns = &self.options.allow;
        address.origin.as_ref().is_some_and(|host| self.has_origin(host))
            && (patterns.is_empty() || patterns.iter().any(|pattern| pattern.matches(address)))
    }

    /// Whether the operator has allowed `address` by a pattern that names its namespace. Only then
    /// is the origin trusted with a namespace that a source has as its own.
    pub fn is_namespace_named(&self, address: &Address) -> bool {
        self.options.allow.iter().any(|pattern| pattern.names_namespace_of(address))
    }

    /// An outage starts a new generation too, so that lists stop offering what cannot be fetched.
    fn current_generation(&self) -> Generation {
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        let outages = self.counts.outages.load(Ordering::Relaxed);
        Generation { period: now.as_secs() / FRESH.as_secs(), outages }
    }

    /// `None` if the package is not stored.
    pub async fn stored(&self, package: &Package) -> Result<Option<Record>> {
        let read = async { Ok(self.options.reader.read(package).await?.map(Arc::new)) };
        let entry = share(&self.records, package, Box::pin(read)).await?;
        Ok(entry.map(|entry| self.record(entry)))
    }

    /// Waits for the end of the package's `fetch`.
    pub async fn once_stored(&self, package: &Package, mut fetch: Transfer) -> Result<Record> {
        fetch.end().await?;
        // A read that others share may have begun before the record was written.
        let entry = self.options.reader.read(package).await?;
        let entry = entry.ok_or_else(|| Problem::transient("the store does not show it yet"))?;
        Ok(self.record(Arc::new(entry)))
    }

    fn record(&self, entry: Arc<Entry>) -> Record {
        Record { entry, store: self.options.reader.store(), pending: None }
    }

    async fn store(&self, draft: &Draft) -> Result<()> {
        let written = self.options.writer.write(draft).await;
        self.write_error.store(written.as_ref().err().map(|problem| problem.code.into()));
        written.map_err(|problem| problem.about("it cannot be stored"))
    }
}

fn recent<V: Clone + Send + Sync + 'static>() -> Cache<Package, V> {
    let policy = moka::policy::EvictionPolicy::lru();
    Cache::builder().max_capacity(REMEMBERED).time_to_live(FRESH).eviction_policy(policy).build()
}
