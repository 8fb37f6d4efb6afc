//! Prometheus metrics. No label comes from a request, so their number is bounded.

use std::sync::atomic::Ordering;
use std::time::Duration;

use prometheus_client::encoding::{EncodeLabelSet, text};
use prometheus_client::metrics::counter::{ConstCounter, Counter};
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use super::routes::Route;
use super::tokens::Grant;
use super::{App, watched};

#[derive(Clone, Debug, PartialEq, Eq, Hash, EncodeLabelSet)]
struct Labels {
    route: &'static str,
    status: u16,
}

pub struct Metrics {
    requests: Family<Labels, Counter>,
    latency: Family<[(&'static str, &'static str); 1], Histogram>,
}

impl Default for Metrics {
    fn default() -> Self {
        let histogram: fn() -> Histogram = || Histogram::new(exponential_buckets(0.000_25, 4.0, 9));
        Self { requests: Family::default(), latency: Family::new_with_constructor(histogram) }
    }
}

impl Metrics {
    pub fn record(&self, route: &Route, status: u16, elapsed: Duration) {
        self.requests.get_or_create(&Labels { route: route.label, status }).inc();
        self.latency.get_or_create(&[("route", route.label)]).observe(elapsed.as_secs_f64());
    }
}

/// A caller who may read only some namespaces gets the resolver's health, and counts of the entries
/// in those namespaces.
pub fn render(app: &App, grant: &Grant) -> String {
    let watch = &app.resolver.watch;
    let catalog = watch.catalog().ok();
    let snapshots = catalog.iter().flat_map(|catalog| catalog.snapshots());
    let elements = snapshots.flat_map(|snapshot| snapshot.index.elements());
    let entries = elements.filter(|element| grant.allows(&element.address)).count();
    let arriving = catalog.iter().flat_map(|catalog| catalog.arriving_addresses());
    let arriving = arriving.filter(|address| grant.allows(address)).count();
    let stale_files = watched::reload_errors(app).len();
    let mut registry = Registry::with_prefix("linkspan");
    if grant.is_unlimited() {
        register_usage(app, &mut registry);
    }
    let failures = ConstCounter::new(watch.failures.load(Ordering::Relaxed));
    registry.register("refresh_failures", "Polls of a source that failed", failures);
    for (name, help, value) in [
        ("ready", "Whether every source has an index in service", u64::from(catalog.is_some())),
        ("stale_sources", "Sources whose last refresh failed", watch.refresh_errors().len() as u64),
        (
            "untrusted_sources",
            "Sources whose index is refused by --trust or --expect",
            watch.untrusted() as u64,
        ),
        (
            "stale_files",
            "Token files and certificates whose last reload failed",
            stale_files as u64,
        ),
        (
            "arriving_entries",
            "Entries that an index names and its source lacks so far",
            arriving as u64,
        ),
        ("entries", "Entries in the indexes in service", entries as u64),
    ] {
        registry.register(name, help, ConstGauge::new(value));
    }
    let mut page = String::new();
    text::encode(&mut page, &registry).expect("writing to a string cannot fail");
    page
}

/// The metrics that tell of every caller's requests.
fn register_usage(app: &App, registry: &mut Registry) {
    registry.register("requests", "Requests answered", app.metrics.requests.clone());
    registry.register(
        "request_duration_seconds",
        "Time until an answer's headers",
        app.metrics.latency.clone(),
    );
    let cached =
        app.resolver.cached_bytes() + app.answers.cached_bytes() + app.pages.cached_bytes();
    registry.register("cache_bytes", "Estimated size of the caches", ConstGauge::new(cached));
    app.backends().for_each(|backend| backend.register_metrics(registry));
}
