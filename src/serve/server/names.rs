//! The names of other hosts that the resolver answers as, when DNS leads them here.

use std::sync::Arc;

use arc_swap::ArcSwapOption;
use http::HeaderMap;
use http::header::HOST;

use crate::model::{Digest, Hostname};
use crate::serve::resolve::Catalog;
use crate::serve::resolve::client_config::Hosts;

/// What the host of a request is among those of the catalog. One host can be both.
#[derive(Clone, Default)]
pub struct StandIn {
    /// A mirrored origin, or the `hostname` of one of several sources.
    pub registry: Option<Hostname>,
    pub git_host: Option<Hostname>,
}

struct Known {
    catalog: Digest,
    registries: Vec<Hostname>,
    git_hosts: Vec<Hostname>,
}

/// Is worked out once for each catalog.
#[derive(Default)]
pub struct Names(ArcSwapOption<Known>);

impl Names {
    pub fn stand_in(&self, catalog: &Catalog, headers: &HeaderMap) -> StandIn {
        let host = headers.get(HOST).and_then(|host| host.to_str().ok()).unwrap_or_default();
        let host = host.strip_suffix(":443").unwrap_or(host);
        let among = |known: &Known| StandIn {
            registry: find(&known.registries, host),
            git_host: find(&known.git_hosts, host),
        };
        if let Some(known) = self.0.load().as_ref().filter(|known| known.catalog == catalog.id) {
            return among(known);
        }
        let hosts = Hosts::of(catalog, false, |_| true);
        let known = Arc::new(Known {
            catalog: catalog.id,
            registries: hosts
                .registries()
                .filter(|host| hosts.is_by_origin(host))
                .cloned()
                .collect(),
            git_hosts: hosts.git.into_keys().collect(),
        });
        self.0.store(Some(known.clone()));
        among(&known)
    }
}

fn find(hosts: &[Hostname], name: &str) -> Option<Hostname> {
    hosts.iter().find(|host| host.as_str().eq_ignore_ascii_case(name)).cloned()
}
