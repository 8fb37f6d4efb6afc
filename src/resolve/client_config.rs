//! The CLI configuration that points Terraform and OpenTofu at a resolver.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::Catalog;
use crate::kinds::git::url::GitUrl;
use crate::model::{Address, Hostname, Kind};
use crate::oci::Repository;

/// Where a resolver lists its [`Hosts`].
pub const PATH: &str = "v1/origins/index.json";

/// The registries that a resolver stands in for.
#[derive(Default, Serialize, Deserialize)]
pub struct Hosts {
    /// Those that its own entries stand for.
    pub hostnames: BTreeSet<Hostname>,
    /// Those that it mirrors.
    pub origins: BTreeSet<Hostname>,
    /// The git hosts that it mirrors, each with the ways that configurations start its URLs.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub git: BTreeMap<Hostname, BTreeSet<String>>,
    /// Whether it asks for a token.
    pub private: bool,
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
        let mut hosts = Self { hostnames, private, ..Self::default() };
        let elements = catalog.snapshots().iter().flat_map(|snapshot| snapshot.index.elements());
        for element in elements.filter(|element| visible(&element.address)) {
            let Some(origin) = &element.address.origin else { continue };
            match element.address.kind {
                Kind::Git => {
                    let urls = element.urls.iter().filter_map(|url| GitUrl::parse(url));
                    hosts
                        .git
                        .entry(origin.clone())
                        .or_default()
                        .extend(urls.flat_map(|url| url.prefixes()));
                }
                Kind::Module | Kind::Provider | Kind::Sample | Kind::Stack => {
                    hosts.origins.insert(origin.clone());
                }
            }
        }
        hosts
    }

    /// Each URL of the resolver at `base` that stands for a git host, with the starts of the URLs
    /// that git is to replace with it.
    pub fn git_rewrites(&self, base: &str) -> Vec<(String, BTreeSet<String>)> {
        let rewrite = |(host, spelled): (&Hostname, &BTreeSet<String>)| {
            let mut prefixes = spelled.clone();
            if !host.as_str().contains(':') {
                prefixes.extend([
                    format!("https://{host}/"),
                    format!("git@{host}:"),
                    format!("ssh://git@{host}/"),
                ]);
            }
            (format!("{base}/git/{host}/"), prefixes)
        };
        self.git.iter().map(rewrite).collect()
    }

    /// The git configuration for the resolver at `base`.
    pub fn render_git(&self, base: &str) -> String {
        let mut text = String::new();
        for (url, prefixes) in self.git_rewrites(base) {
            text += &format!("[url \"{url}\"]\n");
            text.extend(prefixes.iter().map(|prefix| format!("\tinsteadOf = \"{prefix}\"\n")));
        }
        if self.private && !self.git.is_empty() {
            text += &format!(
                "[http \"{base}/git/\"]\n\textraHeader = Authorization: Bearer YOUR_TOKEN\n"
            );
        }
        text
    }

    /// The configuration for the resolver at `base`, a URL without a final slash.
    pub fn render(&self, base: &str, mode: Mode) -> String {
        let here = host_of(base);
        let own = self.hostnames.iter().chain(&here).filter(|host| !self.origins.contains(host));
        let own: BTreeSet<&Hostname> = own.collect();
        let hosts: Vec<(&Hostname, bool)> = own
            .into_iter()
            .map(|host| (host, false))
            .chain(self.origins.iter().map(|host| (host, true)))
            .collect();
        // Under /v1/ the first source would answer for all of them.
        let is_one_of_several =
            |host: &Hostname| self.hostnames.len() > 1 && self.hostnames.contains(host);
        let mut blocks: Vec<String> = hosts
            .iter()
            .map(|(host, mirrored)| host_block(base, host, *mirrored || is_one_of_several(host)))
            .collect();
        if self.private {
            // Tokens go by the host in the address, not by the one in the URL.
            blocks.extend(hosts.iter().map(|(host, _)| {
                format!("credentials \"{host}\" {{\n  token = \"YOUR_TOKEN\"\n}}\n")
            }));
        }
        let methods: Vec<String> = match mode {
            Mode::Host => return blocks.join("\n"),
            Mode::NetworkMirror => {
                vec![format!(
                    "  network_mirror {{\n    url     = \"{base}/v1/mirror/\"\n    include = [{}]\n  }}\n",
                    patterns(&hosts)
                )]
            }
            Mode::OciMirror => hosts.iter().map(|host| oci_mirror(here.as_ref(), *host)).collect(),
        };
        let direct = format!("  direct {{\n    exclude = [{}]\n  }}\n", patterns(&hosts));
        blocks.push(format!("provider_installation {{\n{}{direct}}}\n", methods.concat()));
        blocks.join("\n")
    }
}

/// The host of a URL, as an address would name it.
pub fn host_of(base: &str) -> Option<Hostname> {
    base.split('/').nth(2)?.parse().ok()
}

fn host_block(base: &str, host: &Hostname, by_origin: bool) -> String {
    let root = if by_origin { format!("{base}/v1/origins/{host}") } else { format!("{base}/v1") };
    format!(
        "host \"{host}\" {{\n  services = {{\n    \"modules.v1\"   = \"{root}/modules/\"\n    \"providers.v1\" = \"{root}/providers/\"\n  }}\n}}\n"
    )
}

fn patterns(hosts: &[(&Hostname, bool)]) -> String {
    hosts.iter().map(|(host, _)| format!("\"{host}/*/*\"")).collect::<Vec<String>>().join(", ")
}

fn oci_mirror(resolver: Option<&Hostname>, (host, mirrored): (&Hostname, bool)) -> String {
    let resolver = resolver.map_or("", Hostname::as_str);
    let folder =
        if mirrored { format!("{}/", Repository::mirror_folder(host)) } else { String::new() };
    format!(
        "  oci_mirror {{\n    repository_template = \"{resolver}/{folder}providers/${{namespace}}/${{type}}\"\n    include             = [\"{host}/*/*\"]\n  }}\n"
    )
}
