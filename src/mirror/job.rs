//! What every part of one run of `mirror` shares.

use std::collections::BTreeSet;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::folders::ParsedFolders;
use super::git::Repositories;
use super::report::{Findings, Report};
use super::request::{Request, RootModule};
use super::signing::TeamKey;
use super::supply::{self, ExistingMirror, Supplier};
use super::wait;
use crate::author::tree::Tree;
use crate::error::{Code, Problem, Result};
use crate::model::{Address, Hostname, Platform, Version, VersionList};
use crate::upstream::Downloader;
use crate::upstream::origin::{Origins, Remote};

pub struct Options<'a> {
    pub origins: &'a Origins,
    /// The same with few retries, to find out quickly that an assumed client's registry is blocked.
    pub probe: &'a Origins,
    pub downloader: &'a Downloader,
    /// Where to take providers from, in place of their registries.
    pub from: Option<&'a ExistingMirror>,
    /// Signs the providers that come without a signature.
    pub team_key: Option<&'a TeamKey>,
    /// With none, this machine's and those that the tree has of each provider.
    pub platforms: &'a [Platform],
    /// Hosts that exist inside, besides those in the tree's settings.
    pub reachable: &'a [Hostname],
    /// Whether providers come with their documentation.
    pub docs: bool,
    /// Is told the name of each download as it starts.
    pub on_download: &'a (dyn Fn(&str) + Sync),
}

pub(super) struct Job<'a> {
    pub tree: Tree,
    pub origins: &'a Origins,
    pub downloader: &'a Downloader,
    pub platforms: &'a [Platform],
    pub supplier: Box<dyn Supplier + 'a>,
    pub team_key: Option<&'a TeamKey>,
    pub own_platform: Platform,
    pub on_download: &'a (dyn Fn(&str) + Sync),
    pub repositories: Repositories,
    pub parsed: ParsedFolders,
    probe: &'a Origins,
    /// The default registries that only assumed clients have.
    assumed_hosts: BTreeSet<Hostname>,
    reachable: BTreeSet<Hostname>,
    findings: Mutex<Findings>,
}

impl<'a> Job<'a> {
    pub fn new(tree: Tree, request: &Request, options: &Options<'a>) -> Result<Self> {
        let Options { origins, probe, downloader, platforms, reachable, on_download, .. } =
            *options;
        let hosts = |assumed: bool| -> BTreeSet<Hostname> {
            let roots = request.roots.iter().filter(|root| root.is_assumed == assumed);
            roots.map(|root| root.installer.default_origin.clone()).collect()
        };
        Ok(Self {
            reachable: reachable.iter().chain(&tree.settings.reachable).cloned().collect(),
            assumed_hosts: &hosts(true) - &hosts(false),
            tree,
            origins,
            downloader,
            platforms,
            supplier: supply::choose(options.from, origins)?,
            team_key: options.team_key,
            own_platform: own_platform()?,
            on_download,
            repositories: Repositories::default(),
            parsed: ParsedFolders::default(),
            probe,
            findings: Mutex::default(),
        })
    }

    /// Whether an address is on a host that exists inside.
    pub fn is_reachable(&self, address: &Address) -> bool {
        address.origin.as_ref().is_some_and(|host| self.is_reachable_host(host))
    }

    pub fn is_reachable_host(&self, host: &Hostname) -> bool {
        self.reachable.iter().any(|named| named.covers(host))
    }

    /// `spelling` is the name as the origin is to be asked for it.
    pub fn remote<'r>(&'r self, address: &'r Address, spelling: &str) -> Result<Remote<'r>> {
        if address.origin.as_ref().is_some_and(|host| self.assumed_hosts.contains(host)) {
            wait(self.probe.find(address, spelling))?;
        }
        wait(self.origins.find(address, spelling))
    }

    pub fn version_list(&self, address: &Address, remote: &Remote<'_>) -> Result<VersionList> {
        let list = wait(remote.versions())?.ok_or_else(|| {
            Problem::error(Code::Missing, format!("there is no {} {address}", address.kind)).fix(
                "check the address and --default-origin; a private registry may also need a token",
            )
        })?;
        let warning = |text: &String| Problem::warning(Code::OriginSays, text).about(address);
        self.report(list.warnings.iter().map(warning));
        Ok(list)
    }

    pub fn findings(&self) -> MutexGuard<'_, Findings> {
        self.findings.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Reports problems that concern no root in particular.
    pub fn report(&self, problems: impl IntoIterator<Item = Problem>) {
        self.findings().add(None, problems);
    }

    /// Reports problems of the root with this number.
    pub fn report_for(&self, root: usize, problems: impl IntoIterator<Item = Problem>) {
        self.findings().add(Some(root), problems);
    }

    pub fn kept(&self, address: &Address, version: &Version) {
        self.findings().report.kept.insert((address.clone(), version.clone()));
    }

    pub fn added(&self, address: &Address, version: &Version, platforms: Vec<Platform>) {
        let (report, key) = (&mut self.findings().report, (address.clone(), version.clone()));
        report.kept.remove(&key);
        report.added.insert(key, platforms);
    }

    pub fn signed(&self, address: &Address, version: &Version) {
        self.findings().report.signed.insert((address.clone(), version.clone()));
    }

    pub fn finish(&self, roots: &[RootModule]) -> Report {
        std::mem::take(&mut *self.findings()).conclude(roots)
    }
}

/// This machine's, in Go's names.
fn own_platform() -> Result<Platform> {
    let go = |name: &'static str| match name {
        "macos" => "darwin",
        "x86_64" => "amd64",
        "aarch64" => "arm64",
        "x86" => "386",
        same => same,
    };
    Platform::new(go(std::env::consts::OS), go(std::env::consts::ARCH))
}
