//! Copies what configurations need from registries and git hosts into a tree's `mirrors/`.
//!
//! Modules come first, because they decide which providers are needed. What fails is reported,
//! and all that does not depend on it is still done.

mod checkout;
mod clients;
mod closure;
pub mod discover;
mod docs;
mod folders;
mod git;
mod job;
mod module;
mod module_import;
mod module_version;
mod needs;
mod provider;
mod provider_entry;
mod report;
mod repository;
mod request;
mod requirements;
mod signing;
mod supply;
mod terragrunt;
mod trust;
mod walk;
mod zips;

use std::collections::BTreeMap;
use std::path::Path;

pub use clients::ClientChoice;
use closure::Closure;
use job::Job;
pub use job::Options;
use needs::Needs;
use rayon::prelude::*;
pub use report::Report;
use request::RootModule;
pub use request::{Request, Search};
use requirements::RootRequirement;
pub use signing::TeamKey;
pub use supply::ExistingMirror;

use crate::author::tree::{Definition, Tree};
use crate::error::{AtPath, Code, Problem, Result};
use crate::model::{Address, Kind, Version, VersionList};
use crate::system::{disk, workers};
use crate::terraform::constraint::Constraint;

/// Enough to hide the round trips to an origin, and to keep a core hashing while another waits.
const THREADS: usize = 8;

/// Makes `tree` if need be. Blocks, and needs a Tokio runtime to be entered.
pub fn mirror(request: &Request, tree: &Path, options: &Options<'_>) -> Result<Report> {
    if !tree.exists() {
        std::fs::create_dir_all(tree).at(tree)?;
    }
    let _lock = disk::lock(tree)?;
    crate::author::tree::writer::sweep(&tree.join("mirrors"));
    let job = Job::new(Tree::open(tree)?, request, options)?;
    workers::pool(THREADS)?.install(|| {
        let roots = match request.is_everything {
            true => take_everything(&job).map(|()| Vec::new())?,
            false => take_what_is_needed(&job, request)?,
        };
        if options.docs {
            docs::mirror(&job);
        }
        Ok(job.finish(&roots))
    })
}

fn take_everything(job: &Job<'_>) -> Result<()> {
    let mut providers = job.supplier.providers(job)?;
    providers.retain(|address| !job.is_reachable(address));
    providers.par_iter().for_each(|address| job.report(provider::mirror_all(job, address).err()));
    let mut modules = job.supplier.modules()?;
    modules.retain(|address| !job.is_reachable(address));
    modules
        .par_iter()
        .for_each(|address| job.report(module_import::import_all(job, address).err()));
    Ok(())
}

/// Gives the roots, with each unit that a stack would generate among them.
fn take_what_is_needed(job: &Job<'_>, request: &Request) -> Result<Vec<RootModule>> {
    let roots = request.roots.par_iter().flat_map_iter(|root| root.expand(job));
    let (roots, own_needs): (Vec<_>, Vec<Needs>) = roots.unzip();
    let closure = Closure::follow(job, &own_needs);
    job.repositories.save()?;

    let mut providers: BTreeMap<Address, Vec<RootRequirement<'_>>> = BTreeMap::new();
    for (number, (root, own)) in roots.iter().zip(&own_needs).enumerate() {
        let (needs, problems) = closure.of(own);
        job.report_for(number, problems);
        for (address, requirement) in requirements::of(job, number, root, &needs) {
            providers.entry(address).or_default().push(requirement);
        }
    }
    providers.retain(|address, _| !job.is_reachable(address));
    providers
        .par_iter()
        .for_each(|(address, requirements)| provider::mirror(job, address, requirements));
    Ok(roots)
}

fn wait<T>(work: impl Future<Output = T>) -> T {
    tokio::runtime::Handle::current().block_on(work)
}

/// Each version that `init` may install, and at least one. Clients on the other side choose among
/// the versions in the tree, so those count too.
fn choose<R>(
    address: &Address,
    constraint: &Constraint,
    version_list: &VersionList,
    entry: &Definition<R>,
) -> Result<Vec<Version>> {
    let all = version_list.versions.iter().chain(entry.versions.iter().map(|held| &held.version));
    let offered = all.clone().filter(|version| !entry.notices.withdrawn.contains_key(version));
    let choices: Vec<Version> =
        constraint.choices(address.kind, offered).into_iter().cloned().collect();
    if !choices.is_empty() {
        return Ok(choices);
    }
    let mut withdrawals = entry.notices.withdrawn.iter().rev();
    if let Some((version, reason)) = withdrawals.find(|(version, _)| constraint.allows(version)) {
        return Err(taken_back(reason).about(format_args!("{address} {version}")));
    }
    if let Some(problem) = out_of_reach(address, constraint, version_list, None) {
        return Err(
            Problem::error(Code::NoVersion, problem.message).fix(problem.fix.unwrap_or_default())
        );
    }
    let newest = all.max().map_or("it has none".into(), |newest| format!("its newest is {newest}"));
    Err(Problem::error(
        Code::NoVersion,
        format!("{address} has no match for {constraint}; {newest}"),
    )
    .fix("change the constraint; a pre-release must be named exactly"))
}

/// A warning if `init` outside takes a version of a module that a tree cannot hold.
fn out_of_reach(
    address: &Address,
    constraint: &Constraint,
    version_list: &VersionList,
    chosen: Option<&Version>,
) -> Option<Problem> {
    let spellings = version_list.spellings.iter().map(String::as_str);
    let version =
        constraint.out_of_reach(spellings, chosen).filter(|_| address.kind == Kind::Module)?;
    let message = format!(
        "`init` takes {address} {version}, but a tree holds only versions of three numbers"
    );
    Some(
        Problem::warning(Code::NotFollowed, message)
            .fix("name a version of three numbers, or call the module by its git source"),
    )
}

/// The refusal of a version that the tree itself has withdrawn.
fn taken_back(reason: &str) -> Problem {
    Problem::error(Code::Withdrawn, format!("it is withdrawn in the tree: {reason}"))
        .fix("use another version, or run `linkspan withdraw --undo` on this one")
}

fn withdrawn() -> Problem {
    Problem::warning(Code::Withdrawn, "the origin no longer has it; we keep ours")
        .fix("find out why, and run `linkspan withdraw` if it must not be used")
}
