//! The CLI configuration that points Terraform and OpenTofu at a resolver.

use std::collections::BTreeSet;

use super::{Hosts, Mode, TOKEN_PLACEHOLDER, host_of, login};
use crate::entry::answer::services_root;
use crate::model::quote::{self, cli_config as quoted};
use crate::model::{Address, Client, Hostname};
use crate::oci::Repository;

/// How many providers a note names.
const NAMED: usize = 5;

impl Hosts {
    /// The configuration for the resolver at `base`, a URL without a final slash. It has the
    /// [`Self::notes`] as comments, above the blocks that they are about.
    pub fn render(&self, base: &str, mode: Mode) -> String {
        self.render_with_token(base, mode, TOKEN_PLACEHOLDER)
    }

    /// Like [`Self::render`], with the token of a private resolver filled in.
    pub fn render_with_token(&self, base: &str, mode: Mode, token: &str) -> String {
        let here = host_of(base);
        let hosts = self.with(here.as_ref());
        let notes: String =
            self.notes(base, mode).iter().map(|note| quote::comment(note)).collect();
        let mut blocks: Vec<String> = Vec::new();
        let login = self.login.as_deref().map(login::in_host_block).unwrap_or_default();
        blocks.extend(hosts.iter().map(|host| {
            let root = services_root(base, Some(*host).filter(|host| self.is_by_origin(host)));
            let [modules, providers] = ["modules", "providers"].map(|kind| quoted(&format!("{root}/{kind}/")));
            let host = quoted(host.as_str());
            format!(
                "host {host} {{\n  services = {{\n    \"modules.v1\"   = {modules}\n    \"providers.v1\" = {providers}\n{login}  }}\n}}\n"
            )
        }));
        if self.login.is_some() {
            blocks.insert(0, login::instructions(&hosts));
        } else if self.private {
            // Tokens go by the host in the address, not by the one in the URL.
            blocks.extend(hosts.iter().map(|host| credentials(host.as_str(), token)));
        }
        let methods = match (mode, &here) {
            (Mode::NetworkMirror, _) => network_mirror(base, &hosts),
            (Mode::OciMirror, Some(here)) => {
                blocks.extend(self.private.then(|| {
                    let (host, token) = (quoted(here.as_str()), quoted(token));
                    format!("oci_credentials {host} {{\n  username = \"token\"\n  password = {token}\n}}\n")
                }));
                let stored: Vec<&Hostname> =
                    hosts.iter().copied().filter(|host| !self.pulled.contains(host)).collect();
                Some(self.oci_mirrors(here, &stored))
            }
            (Mode::Host, _) | (Mode::OciMirror, None) => None,
        };
        if !notes.is_empty() {
            blocks.insert(if methods.is_some() { blocks.len() } else { 0 }, notes);
        }
        blocks.extend(methods.map(|methods| format!("provider_installation {{\n{methods}}}\n")));
        blocks.join("\n")
    }

    /// What will not install in `mode`, or will install in another way, and why.
    pub fn notes(&self, base: &str, mode: Mode) -> Vec<String> {
        let here = host_of(base);
        let has_no_mirror = |host: Option<&Hostname>| host.or(here.as_ref()).is_some_and(has_port);
        let is_direct = |provider: &&Address| match mode {
            Mode::Host => true,
            Mode::NetworkMirror => has_no_mirror(provider.origin.as_ref()),
            Mode::OciMirror => self.exceptions.linked.contains(provider),
        };
        let mut notes: Vec<String> = Vec::new();
        match mode {
            Mode::Host => {}
            Mode::NetworkMirror => {
                let hosts = self.with(here.as_ref()).into_iter().filter(|host| has_port(host));
                notes.extend(hosts.map(|host| {
                    format!("Clients ask no network mirror for a host with a port, so the providers of {host} install through the registry protocol.")
                }));
            }
            Mode::OciMirror => {
                notes.extend(some_of(&self.exceptions.linked).map(|providers| {
                    format!("Linked versions have no OCI artifact, so these install through the registry protocol: {providers}.")
                }));
                notes.extend(self.pulled.iter().map(|host| {
                    format!("{host} is pulled through, so its providers install through the registry protocol.")
                }));
            }
        }
        // OpenTofu makes an exception for its own registry, which only it asks.
        let needs_a_key = |provider: &&Address| provider.origin != Some(Client::Tofu.registry());
        let refused = self.exceptions.unsigned.iter().filter(is_direct).filter(needs_a_key);
        notes.extend(some_of(refused).map(|providers| {
            format!("These have no signing key, so the registry protocol will not install them, and only a mirror can: {providers}.")
        }));
        notes
    }

    /// The registries, with the resolver's own host among them.
    fn with<'a>(&'a self, here: Option<&'a Hostname>) -> Vec<&'a Hostname> {
        let own: BTreeSet<&Hostname> = self.hostnames.iter().chain(here).collect();
        own.into_iter().filter(|host| !self.origins.contains(host)).chain(&self.origins).collect()
    }

    fn oci_mirrors(&self, here: &Hostname, hosts: &[&Hostname]) -> String {
        let (mut methods, mut linked): (String, Vec<String>) = Default::default();
        for &host in hosts {
            let origin = Some(host).filter(|host| self.is_by_origin(host));
            // Without an origin in their path, all of the sources' own providers are there.
            let is_here = |provider: &&Address| match origin {
                Some(_) => provider.origin.as_ref() == origin,
                None => provider.origin.as_ref().is_none_or(|its| !self.origins.contains(its)),
            };
            let pattern = |provider: &Address| format!("{host}/{}", provider.name());
            let mut excluded: Vec<String> =
                self.exceptions.linked.iter().filter(is_here).map(pattern).collect();
            linked.extend(excluded.iter().cloned());
            for provider in self.exceptions.escaped.iter().filter(is_here) {
                let repository = Repository::of(&provider.with_origin(origin.cloned()));
                methods += &oci_mirror(&format!("{here}/{repository}"), &pattern(provider), &[]);
                excluded.push(pattern(provider));
            }
            let folder =
                origin.map(|host| Repository::mirror_folder(host) + "/").unwrap_or_default();
            let template = format!("{here}/{folder}providers/${{namespace}}/${{type}}");
            methods += &oci_mirror(&template, &format!("{host}/*/*"), &excluded);
        }
        if !linked.is_empty() {
            methods += &format!("  direct {{\n    include = {}\n  }}\n", list(&linked));
        }
        methods + &direct_but(hosts)
    }
}

/// The block that gives clients a token for `host`.
pub fn credentials(host: &str, token: &str) -> String {
    format!("credentials {} {{\n  token = {}\n}}\n", quoted(host), quoted(token))
}

fn has_port(host: &Hostname) -> bool {
    host.as_str().contains(':')
}

fn network_mirror(base: &str, hosts: &[&Hostname]) -> Option<String> {
    let hosts: Vec<&Hostname> = hosts.iter().copied().filter(|host| !has_port(host)).collect();
    (!hosts.is_empty()).then(|| {
        let (include, direct) = (patterns(&hosts), direct_but(&hosts));
        let url = quoted(&format!("{base}/v1/mirror/"));
        format!("  network_mirror {{\n    url     = {url}\n    include = {include}\n  }}\n{direct}")
    })
}

fn oci_mirror(template: &str, include: &str, excluded: &[String]) -> String {
    let exclude = match excluded {
        [] => String::new(),
        _ => format!("    exclude             = {}\n", list(excluded)),
    };
    // The template's `${…}` are ours, and the rest of it is hostnames and repository names.
    let (template, include) = (quote::json(template), quoted(include));
    format!(
        "  oci_mirror {{\n    repository_template = {template}\n    include             = [{include}]\n{exclude}  }}\n"
    )
}

fn direct_but(hosts: &[&Hostname]) -> String {
    format!("  direct {{\n    exclude = {}\n  }}\n", patterns(hosts))
}

fn patterns(hosts: &[&Hostname]) -> String {
    list(&hosts.iter().map(|host| format!("{host}/*/*")).collect::<Vec<String>>())
}

fn list(items: &[String]) -> String {
    format!("[{}]", items.iter().map(|item| quoted(item)).collect::<Vec<String>>().join(", "))
}

/// The first few providers, and how many more there are. `None` if there are none.
fn some_of<'a>(providers: impl IntoIterator<Item = &'a Address>) -> Option<String> {
    let mut providers = providers.into_iter();
    let named: Vec<String> = providers.by_ref().take(NAMED).map(Address::to_string).collect();
    let more = match providers.count() {
        0 => String::new(),
        count => format!(" and {count} more"),
    };
    (!named.is_empty()).then(|| named.join(", ") + &more)
}
