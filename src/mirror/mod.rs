//! Copies what configurations need from registries and git hosts into a tree's `mirrors/`.
//!
//! Modules come first, because they decide which providers are needed. What fails is reported,
//! and all that does not depend on it is still done.

mod checkout;
mod clients;
mod closure;
pub mod discover;
mod folders;
mod git;
mod job;
mod module;
mod module_version;
mod needs;
mod provider;
mod report;
mod repository;
mod request;
mod terragrunt;
mod trust;
mod walk;
mod wants;
mod writer;
mod zips;

use std::collections::BTreeMap;
use std::path::Path;

use rayon::prelude::*;

pub use self::clients::ClientChoice;
use self::closure::Closure;
use self::job::Job;
pub use self::job::Options;
use self::needs::Needs;
pub use self::report::Report;
pub use self::request::Request;
use self::wants::Want;
use crate::error::{AtPath, Code, Problem, Result};
use crate::model::{Address, Version};
use crate::system::{disk, workers};
use crate::terraform::constraint::Constraint;
use crate::tree::{Definition, Tree};
use crate::upstream::origin::VersionList;

/// Enough to hide the round trips to an origin, and to keep a core hashing while another waits.
const THREADS: usize = 8;

/// Makes `tree` if need be. Blocks, and needs a Tokio runtime to be entered.
pub fn mirror(request: &Request, tree: &Path, options: &Options<'_>) -> Result<Report> {
    if !tree.exists() {
        std::fs::create_dir_all(tree).at(tree)?;
    }
    let _lock = disk::lock(tree)?;
    writer::sweep(&tree.join("mirrors"));
    let job = Job::new(Tree::open(tree)?, request, options)?;
    workers::pool(THREADS)?.install(|| run(&job, request))
}

fn run(job: &Job<'_>, request: &Request) -> Result<Report> {
    let roots = request.roots.par_iter().flat_map_iter(|root| root.expand(job));
    let (roots, own_needs): (Vec<_>, Vec<Needs>) = roots.unzip();
    let closure = Closure::follow(job, &own_needs);
    job.repositories.save()?;

    let mut providers: BTreeMap<Address, Vec<Want<'_>>> = BTreeMap::new();
    for (number, (root, own)) in roots.iter().zip(&own_needs).enumerate() {
        let (needs, problems) = closure.of(own);
        job.report_for(number, problems);
        for (address, want) in wants::of(job, number, root, &needs) {
            providers.entry(address).or_default().push(want);
        }
    }
    providers.retain(|address, _| !job.is_reachable(address));
    providers.par_iter().for_each(|(address, wants)| provider::mirror(job, address, wants));
    Ok(job.finish(&roots))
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
