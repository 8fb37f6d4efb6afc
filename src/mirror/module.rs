//! Mirrors the versions of one module.

use std::collections::BTreeMap;

use super::module_version::VersionMirror;
use super::needs::{Call, Needs};
use super::writer::EntryWriter;
use super::{Job, wait};
use crate::error::{Problem, Result};
use crate::kinds;
use crate::model::Version;
use crate::upstream::origin::VersionList;

/// What this run has learned of a module, so that the origin is asked once.
#[derive(Default)]
pub(super) struct Module {
    version_list: Option<Result<VersionList>>,
    /// How it went for each version that has been mirrored or compared.
    settled: BTreeMap<Version, Result<()>>,
}

impl Module {
    /// Mirrors the version that `call` would get, and reads it.
    pub fn follow(&mut self, job: &Job<'_>, call: &Call) -> Result<Needs> {
        let address = &call.module.address;
        let writer = EntryWriter::new(&job.tree, address);
        let entry = writer.read(kinds::module::file::read)?;
        let remote = wait(job.origins.find(address, &call.module.spelling))?;
        let version_list =
            self.version_list.get_or_insert_with(|| job.version_list(address, &remote));
        let version_list = version_list.as_ref().map_err(Problem::clone)?;
        let version = super::choose(address, &call.constraint, version_list, &entry)?;
        let mirror = VersionMirror { job, address, writer, remote, version: &version };
        let about = |problem: Problem| problem.about(format_args!("{address} {version}"));
        let fetched = match (entry.find(&version), self.settled.get(&version)) {
            (_, Some(Err(problem))) => Err(problem.clone()),
            (None, _) => mirror.add(),
            (Some(held), settled) => {
                let default = || kinds::module::default_repository(&job.tree.settings, address);
                let ours = mirror.open(held, &entry.repository.clone().unwrap_or_else(default));
                if settled.is_none() {
                    // Ours still serves, whatever the origin has done.
                    let compared = mirror.compare(&held.release, ours.as_ref().ok());
                    job.report(compared.err().map(about));
                    job.kept(address, &version);
                }
                ours
            }
        };
        self.settled.insert(version.clone(), fetched.as_ref().map(drop).map_err(Problem::clone));
        let label = format!("{address}@{version}");
        fetched.and_then(|fetched| Needs::of_module(&fetched, &label, call)).map_err(about)
    }
}
