//! What clients must be told in order to use a resolver.

mod git;
mod git_urls;
pub mod login;
mod render;

use std::collections::{BTreeMap, BTreeSet};

pub use git::{GitScope, UserGitConfig};
use git_urls::{RepositoryUrl, UrlPrefix};
pub use render::credentials;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize};

use super::Catalog;
use crate::entry::parts;
use crate::model::{Address, Client, Element, Hostname, Kind};
use crate::net::git_url::GitUrl;
use crate::net::{is_http, parse_url};
use crate::oci::Repository;

/// Where a resolver lists its [`Hosts`].
pub const PATH: &str = "v1/origins/index.json";
/// Where it lists its [`Exceptions`].
pub const EXCEPTIONS_PATH: &str = "v1/origins/providers.json";

/// What printed settings have in place of a token.
pub const TOKEN_PLACEHOLDER: &str = "YOUR_TOKEN";

/// Where Renovate asks for the versions in OpenTofu's registry.
const OPENTOFU_API: &str = "api.opentofu.org";

/// The registries that a resolver stands in for. Each field is checked when it is read, since it
/// becomes part of the user's settings.
#[derive(Default, Serialize, Deserialize)]
pub struct Hosts {
    /// Those that its own entries stand for.
    pub hostnames: BTreeSet<Hostname>,
    /// Those that it mirrors.
    pub origins: BTreeSet<Hostname>,
    /// Those of the `origins` that it pulls through, whose packages its OCI API does not offer.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub pulled: BTreeSet<Hostname>,
    /// The git hosts that it mirrors, each with the ways that configurations start its URLs.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub git: BTreeMap<Hostname, BTreeSet<UrlPrefix>>,
    /// The repositories that it mirrors. An earlier release does not list them.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub repositories: BTreeSet<RepositoryUrl>,
    /// Whether it asks for a token.
    pub private: bool,
    /// The URL that `tofu login` gets that token under, if it can.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[serde(deserialize_with = "login_url")]
    pub login: Option<String>,
    /// Is fetched apart, as it may be long.
    #[serde(skip)]
    pub exceptions: Exceptions,
}

/// The providers that not every [`Mode`] installs by its general rule. A source's own providers
/// have its `hostname` for their origin, if it has one.
#[derive(Default, Serialize, Deserialize)]
pub struct Exceptions {
    /// With versions whose zips are not among the OCI artifacts.
    #[serde(deserialize_with = "providers")]
    pub linked: BTreeSet<Address>,
    /// With a repository whose name is not their own.
    #[serde(deserialize_with = "providers")]
    pub escaped: BTreeSet<Address>,
    /// With no signing key.
    #[serde(deserialize_with = "providers")]
    pub unsigned: BTreeSet<Address>,
}

impl Exceptions {
    fn note(&mut self, provider: &Element, hostname: Option<&Hostname>) {
        let address =
            || provider.address.with_origin(provider.address.origin.as_ref().or(hostname).cloned());
        if provider.linked.is_some_and(|versions| versions > 0) {
            self.linked.insert(address());
        } else if !Repository::of(&provider.address).as_str().ends_with(provider.address.name()) {
            self.escaped.insert(address());
        }
        if parts::keys(provider).is_empty() {
            self.unsigned.insert(address());
        }
    }
}

/// How providers are installed. Modules always need `host` blocks.
#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Mode {
    /// The registry protocol, with signatures and a lock file for every platform
    Host,
    /// The provider network mirror protocol, which checks no signature
    NetworkMirror,
    /// OpenTofu 1.10 and later, reading the OCI artifacts
    OciMirror,
}

impl Hosts {
    /// Counts only the entries that are `visible`.
    pub fn of(catalog: &Catalog, private: bool, visible: impl Fn(&Address) -> bool) -> Self {
        let hostnames = catalog.hostnames().into_iter().cloned().collect();
        let pulled: BTreeSet<Hostname> = catalog.pulled.iter().cloned().collect();
        let mut hosts =
            Self { hostnames, origins: pulled.clone(), pulled, private, ..Self::default() };
        let elements = catalog.snapshots().iter().flat_map(|snapshot| {
            snapshot.index.elements().iter().map(|element| (element, snapshot.hostname.as_ref()))
        });
        for (element, hostname) in elements.filter(|(element, _)| visible(&element.address)) {
            if element.address.kind == Kind::Provider {
                hosts.exceptions.note(element, hostname);
            }
            let Some(origin) = &element.address.origin else { continue };
            match element.address.kind {
                Kind::Git => {
                    let prefixes = hosts.git.entry(origin.clone()).or_default();
                    let urls = element.urls.iter().filter_map(|url| GitUrl::parse(url));
                    for url in urls.filter(|url| url.address == element.address) {
                        prefixes.extend(UrlPrefix::all_of(&url));
                        hosts.repositories.insert(RepositoryUrl(url));
                    }
                }
                _ => {
                    hosts.origins.insert(origin.clone());
                }
            }
        }
        hosts
    }

    /// Leaves out the `hostname` of each source that has no `visible` entry of its own.
    pub fn hide_other_hostnames(&mut self, catalog: &Catalog, visible: impl Fn(&Address) -> bool) {
        let is_visible = |it: &Element| it.address.origin.is_none() && visible(&it.address);
        let shown: BTreeSet<Hostname> = (catalog.snapshots().iter())
            .filter(|snapshot| snapshot.index.elements().iter().any(is_visible))
            .filter_map(|snapshot| snapshot.hostname.clone())
            .collect();
        // The one that is left of several must still be asked for under its own name.
        if self.hostnames.len() > 1 && shown.len() == 1 {
            self.origins.extend(shown.iter().cloned());
        }
        self.hostnames = shown;
    }

    /// Every registry that is known by name, once.
    pub fn registries(&self) -> impl Iterator<Item = &Hostname> {
        self.hostnames.difference(&self.origins).chain(&self.origins)
    }

    /// Whether a registry is asked for under its own name. Otherwise its entries are the sources'
    /// own, of which the first source would answer for all.
    pub fn is_by_origin(&self, host: &Hostname) -> bool {
        self.origins.contains(host) || self.hostnames.len() > 1 && self.hostnames.contains(host)
    }

    /// The names that DNS may lead to the resolver, which then answers as that host.
    pub fn names(&self) -> BTreeSet<&str> {
        // The API's lists would lack all that is pulled through.
        let tofu = Client::Tofu.registry();
        let api =
            (self.origins.contains(&tofu) && !self.pulled.contains(&tofu)).then_some(OPENTOFU_API);
        self.registries().chain(self.git.keys()).map(Hostname::as_str).chain(api).collect()
    }
}

/// The host of a URL, as an address would name it.
pub fn host_of(base: &str) -> Option<Hostname> {
    base.split('/').nth(2)?.parse().ok()
}

/// Reads [`Hosts::login`], which must be an HTTP URL.
fn login_url<'de, D: Deserializer<'de>>(from: D) -> Result<Option<String>, D::Error> {
    let is_url = |text: &str| {
        // The parser of URLs would drop or escape these, where we keep the text as it is.
        let is_stray = |letter: char| letter.is_control() || " \"\\".contains(letter);
        is_http(text) && !text.contains(is_stray) && parse_url(text).is_ok()
    };
    match Option::<String>::deserialize(from)? {
        Some(text) if !is_url(&text) => Err(D::Error::custom("not an HTTP URL")),
        url => Ok(url),
    }
}

/// Reads the addresses of providers, and checks their names as if they had been typed.
fn providers<'de, D: Deserializer<'de>>(from: D) -> Result<BTreeSet<Address>, D::Error> {
    let checked = |address: &Address| {
        Address::new(Kind::Provider, address.origin.clone(), address.name())
            .map_err(|_| D::Error::custom("not the name of a provider"))
    };
    Vec::<Address>::deserialize(from)?.iter().map(checked).collect()
}
