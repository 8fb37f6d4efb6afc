//! Copies what configurations need from their registries into a tree's `mirrors/`.
//!
//! Modules come first, because they decide which providers are needed. What fails is reported,
//! and all that does not depend on it is still done.

mod closure;
mod folders;
mod module;
mod module_version;
mod needs;
mod provider;
mod request;
mod trust;
mod wants;
mod writer;
mod zips;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;

use crate::error::{AtPath, Code, Problem, Result};
use crate::model::{Address, Platform, Version};
use crate::system::{disk, workers};
use crate::terraform::configuration::FileLine;
use crate::terraform::constraint::Constraint;
use crate::tree::{Definition, Tree};
use crate::upstream::Downloader;
use crate::upstream::origin::{Origins, Remote, VersionList};
use closure::Closure;
pub use request::RootModule;
use wants::Want;

/// Enough to hide the round trips to an origin, and to keep a core hashing while another waits.
const THREADS: usize = 8;

pub struct Options<'a> {
    pub origins: &'a Origins,
    pub downloader: &'a Downloader,
    /// With none, this machine's and those that the tree has of each provider.
    pub platforms: &'a [Platform],
    /// Is told the name of each download as it starts.
    pub on_download: &'a (dyn Fn(&str) + Sync),
}

#[derive(Default)]
pub struct Report {
    /// The versions that are new or have new platforms, with those platforms.
    pub added: BTreeMap<(Address, Version), Vec<Platform>>,
    /// The needed versions that the tree had before.
    pub kept: BTreeSet<(Address, Version)>,
    pub problems: BTreeSet<Problem>,
}

/// Makes `tree` if need be. Blocks, and needs a Tokio runtime to be entered.
pub fn mirror(roots: &[RootModule], tree: &Path, options: &Options<'_>) -> Result<Report> {
    if !tree.exists() {
        std::fs::create_dir_all(tree).at(tree)?;
    }
    let _lock = disk::lock(tree)?;
    writer::sweep(&tree.join("mirrors"));
    let Options { origins, downloader, platforms, on_download } = *options;
    let (tree, own_platform, report) = (Tree::open(tree)?, own_platform()?, Mutex::default());
    let job = Job { tree, origins, downloader, platforms, own_platform, on_download, report };
    workers::pool(THREADS)?.install(|| job.run(roots));
    Ok(job.report.into_inner().unwrap_or_else(PoisonError::into_inner))
}

struct Job<'a> {
    tree: Tree,
    origins: &'a Origins,
    downloader: &'a Downloader,
    platforms: &'a [Platform],
    own_platform: Platform,
    on_download: &'a (dyn Fn(&str) + Sync),
    report: Mutex<Report>,
}

impl Job<'_> {
    fn run(&self, roots: &[RootModule]) {
        let closure = Closure::follow(self, roots);
        let mut providers: BTreeMap<Address, Vec<Want<'_>>> = BTreeMap::new();
        for root in roots {
            let needs = closure.of(root);
            self.report(needs.iter().flat_map(|needs| &needs.problems).cloned());
            for (address, want) in wants::of(self, root, &needs) {
                providers.entry(address).or_default().push(want);
            }
        }
        providers.par_iter().for_each(|(address, wants)| {
            if let Err(problem) = provider::mirror(self, address, wants) {
                self.blame(wants.iter().find_map(|want| want.place), problem);
            }
        });
    }

    fn version_list(&self, address: &Address, remote: &Remote<'_>) -> Result<VersionList> {
        let version_list = wait(remote.versions())?.ok_or_else(|| {
            let message = format!("there is no {} {address}", address.kind);
            Problem::error(Code::Missing, message).fix(
                "check the address and --default-origin; a private registry may also need a token",
            )
        })?;
        let warning = |text: &String| Problem::warning(Code::OriginSays, text).about(address);
        self.report(version_list.warnings.iter().map(warning));
        Ok(version_list)
    }

    fn so_far(&self) -> MutexGuard<'_, Report> {
        self.report.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn report(&self, problems: impl IntoIterator<Item = Problem>) {
        self.so_far().problems.extend(problems);
    }

    /// Reports `problem` at the place that asked for the thing, unless it is about a file.
    fn blame(&self, place: Option<&FileLine>, problem: Problem) {
        let place = place.filter(|_| problem.file.is_none());
        self.report([place.into_iter().fold(problem, |problem, place| place.blame(problem))]);
    }

    fn kept(&self, address: &Address, version: &Version) {
        self.so_far().kept.insert((address.clone(), version.clone()));
    }

    fn added(&self, address: &Address, version: &Version, platforms: Vec<Platform>) {
        let (mut report, key) = (self.so_far(), (address.clone(), version.clone()));
        report.kept.remove(&key);
        report.added.insert(key, platforms);
    }
}

fn wait<T>(work: impl Future<Output = T>) -> T {
    tokio::runtime::Handle::current().block_on(work)
}

/// Clients on the other side choose among the versions in the tree, so those count too.
fn choose<R>(
    address: &Address,
    constraint: &Constraint,
    version_list: &VersionList,
    entry: &Definition<R>,
) -> Result<Version> {
    let all = version_list.versions.iter().chain(entry.versions.iter().map(|held| &held.version));
    constraint.choose(all.clone()).cloned().ok_or_else(|| {
        let newest =
            all.max().map_or("it has none".into(), |newest| format!("its newest is {newest}"));
        Problem::error(
            Code::NoVersion,
            format!("{address} has no match for {constraint}; {newest}"),
        )
        .fix("change the constraint; a pre-release must be named exactly")
    })
}

fn withdrawn() -> Problem {
    Problem::warning(Code::Withdrawn, "the origin no longer has it; we keep ours")
        .fix("find out why, and remove the version from its entry if it must not be used")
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
