//! Mirrors the versions of one registry module that calls ask for.

use std::collections::BTreeMap;

use super::module_import::import;
use super::module_version::VersionMirror;
use super::needs::{Call, Needs, Target, shown};
use super::walk::Walk;
use super::{Job, wait};
use crate::author::tree::writer::EntryWriter;
use crate::error::{Code, Problem, Result};
use crate::kinds;
use crate::kinds::module::file::ModuleRelease;
use crate::kinds::module::{ArchiveMaker, Fetched};
use crate::model::{Version, VersionList};
use crate::net::module_source::ModuleSource;
use crate::terraform::configuration::source::Registered;
use crate::terraform::constraint::Constraint;
use crate::upstream::redirect;

/// What this run has learned of a module, so that the origin is asked once.
#[derive(Default)]
pub(super) struct Module {
    version_list: Option<Result<VersionList>>,
    /// For each version that has been mirrored or compared, its failure, or what the comparison found.
    settled: BTreeMap<Version, Result<Option<Problem>>>,
}

impl Module {
    /// Mirrors the version that each call would get, and reads it.
    pub fn follow(&mut self, job: &Job<'_>, calls: Vec<Call>) -> Vec<(Call, Needs)> {
        let mut followed: Vec<(Call, Needs)> = Vec::new();
        let mut by_version: BTreeMap<Version, Vec<(Call, Registered)>> = BTreeMap::new();
        let mut warnings: BTreeMap<Call, Problem> = BTreeMap::new();
        for call in calls {
            let Target::Registry(module, constraint) = call.target.clone() else { continue };
            match self.choose(job, &module, &constraint) {
                Ok((version, warning)) => {
                    warnings.extend(warning.map(|warning| (call.clone(), warning)));
                    by_version.entry(version).or_default().push((call, module));
                }
                Err(problem) => {
                    followed.push((call, unless_reachable(job, &module, problem).into()))
                }
            }
        }
        for (version, calls) in by_version {
            let first = calls[0].1.clone();
            let about = |problem: Problem| {
                unless_reachable(
                    job,
                    &first,
                    problem.about(format_args!("{} {version}", first.address)),
                )
            };
            let (fetched, label) =
                (self.fetch(job, &first, &version), format!("{}@{version}", first.address));
            let compared = self.settled.get(&version).cloned().and_then(Result::ok).flatten();
            for (call, module) in calls {
                let walk =
                    |fetched: &Fetched| Walk::fetched(job, fetched, &label, &module.subdir, &call);
                let needs = fetched.as_ref().map_err(Problem::clone).and_then(walk);
                let mut needs = needs.unwrap_or_else(|problem| about(problem).into());
                needs
                    .problems
                    .extend(compared.clone().map(about).into_iter().chain(warnings.remove(&call)));
                followed.push((call, needs));
            }
        }
        followed
    }

    /// With a warning if `init` outside takes another version.
    fn choose(
        &mut self,
        job: &Job<'_>,
        module: &Registered,
        constraint: &Constraint,
    ) -> Result<(Version, Option<Problem>)> {
        let address = &module.address;
        let entry = EntryWriter::new(&job.tree, address).read(kinds::module::file::read)?;
        let list = self.version_list.get_or_insert_with(|| {
            match job.supplier.module_versions(address)? {
                Some(list) => Ok(list),
                None => job.version_list(address, &job.remote(address, &module.spelling)?),
            }
        });
        let list = list.as_ref().map_err(Problem::clone)?;
        // Clients agree on one build of a module.
        let version = super::choose(address, constraint, list, &entry)?.swap_remove(0);
        let warning = super::out_of_reach(address, constraint, list, Some(&version));
        Ok((version, warning))
    }

    fn fetch(&mut self, job: &Job<'_>, module: &Registered, version: &Version) -> Result<Fetched> {
        let address = &module.address;
        if !job.is_reachable(address)
            && let Some(imported) = import(job, address, version)?
        {
            return Ok(imported);
        }
        let remote = job.remote(address, &module.spelling)?;
        if job.is_reachable(address) {
            let location = wait(remote.location(version))?.ok_or_else(|| {
                Problem::error(Code::Missing, "the origin has no location for it")
            })?;
            let location = wait(redirect::follow(job.downloader, &location.address))?;
            ModuleSource::parse(&location)?.package.require_remote()?;
            return Fetched::download(
                job.downloader,
                &location,
                &ModuleRelease::default(),
                ArchiveMaker::Mirrored,
            );
        }
        let writer = EntryWriter::new(&job.tree, address);
        let entry = writer.read(kinds::module::file::read)?;
        let mirror = VersionMirror { job, address, writer, remote, version };
        let settled = self.settled.get(version).cloned().transpose()?;
        let (fetched, compared) = match entry.find(version) {
            None => (mirror.add(), None),
            Some(held) => {
                let default = || kinds::module::default_repository(&job.tree.settings, address);
                let ours = mirror.open(held, &entry.repository.clone().unwrap_or_else(default));
                // Ours still serves, whatever the origin has done.
                let compared = settled.unwrap_or_else(|| {
                    job.kept(address, version);
                    mirror.compare(&held.release, ours.as_ref().ok()).err()
                });
                (ours, compared)
            }
        };
        self.settled
            .insert(version.clone(), fetched.as_ref().map(|_| compared).map_err(Problem::clone));
        fetched
    }
}

/// What an archive on a host that exists inside needs.
pub(super) fn read_archive(job: &Job<'_>, source: &str, call: &Call) -> Result<Needs> {
    let label = shown(source);
    let fetched = Fetched::download(
        job.downloader,
        source,
        &ModuleRelease::default(),
        ArchiveMaker::Mirrored,
    );
    let needs = fetched.and_then(|fetched| Walk::fetched(job, &fetched, &label, "", call));
    needs.map_err(|problem| not_followed(problem.about(&label)))
}

fn unless_reachable(job: &Job<'_>, module: &Registered, problem: Problem) -> Problem {
    if job.is_reachable(&module.address) { not_followed(problem) } else { problem }
}

/// A host that exists inside may well not exist outside.
fn not_followed(problem: Problem) -> Problem {
    if problem.is_local() {
        return problem;
    }
    Problem::warning(
        Code::NotFollowed,
        format!("what this module needs is not known: {}", problem.headline()),
    )
    .fix("run `mirror` on a copy of the module's folder as well")
}
