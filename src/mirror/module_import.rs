//! Brings module versions into the tree from a supplier that has them, without their origin.

use super::clients::Installer;
use super::needs::{Call, Target};
use super::supply::StoredModule;
use super::walk::Walk;
use super::{Job, module_version, wait};
use crate::author::tree::writer::EntryWriter;
use crate::error::{Code, Problem, Result};
use crate::kinds;
use crate::kinds::module::Fetched;
use crate::kinds::module::file::ModuleRelease;
use crate::model::{Address, Client, Version};

/// Every version that the supplier has.
pub(super) fn import_all(job: &Job<'_>, address: &Address) -> Result<()> {
    let versions = job.supplier.module_versions(address)?.unwrap_or_default().versions;
    for version in &versions {
        let about = |problem: Problem| problem.about(format_args!("{address} {version}"));
        let problems = match import(job, address, version) {
            Ok(Some(fetched)) => beyond_registries(job, &fetched, &format!("{address}@{version}"))?,
            Ok(None) => Vec::new(),
            Err(problem) if problem.code == Code::Withdrawn => vec![about(problem.into_warning())],
            Err(problem) => vec![about(problem)],
        };
        job.report(problems);
    }
    Ok(())
}

/// The version's files, which are now in the tree. `None` if the supplier lacks it.
pub(super) fn import(
    job: &Job<'_>,
    address: &Address,
    version: &Version,
) -> Result<Option<Fetched>> {
    let Some(stored) = job.supplier.module(address, version)? else { return Ok(None) };
    let StoredModule { zip, digest, subdir, commit, h1 } = stored;
    let writer = EntryWriter::new(&job.tree, address);
    let entry = writer.read(kinds::module::file::read)?;
    if let Some(reason) = entry.notices.withdrawn.get(version) {
        return Err(super::taken_back(reason));
    }
    (job.on_download)(&format!("{address} {version}"));
    let zip = wait(zip.fetch(job.downloader, digest))?;
    let pins = ModuleRelease { h1: Some(h1), whole: true, ..ModuleRelease::default() };
    let fetched = Fetched::of_package(zip.open()?, subdir.as_deref(), &pins)?.of_commit(commit);
    match entry.find(version).map(|held| &held.release) {
        None => {
            let source = module_version::put_zip(&writer, version, &fetched)?;
            writer.add(version, &module_version::item(version, source, &fetched), &[])?;
            job.added(address, version, Vec::new());
        }
        // A version that is only a folder of its package has another hash, and cannot be compared.
        Some(ModuleRelease { h1: Some(ours), whole, .. })
            if *ours != h1 && *whole == fetched.whole =>
        {
            return Err(writer.replaced(&job.supplier, &ours.to_string(), &h1.to_string()));
        }
        Some(_) => job.kept(address, version),
    }
    Ok(Some(fetched))
}

/// A warning for each module that this one calls from git. Clients fetch those by themselves, so
/// no cache has seen them.
fn beyond_registries(job: &Job<'_>, fetched: &Fetched, label: &str) -> Result<Vec<Problem>> {
    let installer = Installer { default_origin: Client::Tofu.registry(), exactly: None };
    let call = Call::new(Target::Archive(label.to_owned()), &installer);
    let needs = Walk::fetched(job, fetched, label, "", &call)?;
    let from_git = needs.calls.iter().filter_map(|(call, place)| {
        let Target::Git(source) = &call.target else { return None };
        let message = format!("{} is not brought, as no registry was asked for it", source.label());
        let warning = Problem::warning(Code::NotFollowed, message)
            .fix("run `mirror` on the configurations that use this module");
        Some(super::needs::placed(warning, place.as_ref()))
    });
    let unredirected = needs.problems.iter().filter(|problem| problem.code == Code::NotRedirected);
    Ok(from_git.chain(unredirected.cloned()).collect())
}
