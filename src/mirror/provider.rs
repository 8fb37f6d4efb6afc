//! Mirrors the versions of one provider.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::needs::placed;
use super::provider_entry::ProviderEntry;
use super::requirements::RootRequirement;
use super::supply::Releases;
use super::zips::{FetchedZip, Zips};
use super::{Job, signing, trust};
use crate::author::tree::Definition;
use crate::author::tree::items::TargetItem;
use crate::error::{Code, Problem, Result};
use crate::kinds::provider::file::ProviderRelease;
use crate::model::{Address, Platform, Version};
use crate::signing::checksums::Checksums;
use crate::terraform::configuration::lock::Locked;
use crate::upstream::package::Offer;

pub(super) fn mirror(job: &Job<'_>, address: &Address, requirements: &[RootRequirement<'_>]) {
    if let Err(problem) = mirror_versions(job, address, requirements) {
        requirements.iter().for_each(|requirement| report(job, requirement, problem.clone()));
    }
}

/// An error is shown at each place that needs the provider, and a warning once.
fn report(job: &Job<'_>, requirement: &RootRequirement<'_>, problem: Problem) {
    let place = requirement.place.filter(|_| problem.is_error());
    job.report_for(requirement.root, [placed(problem, place)]);
}

fn mirror_versions(
    job: &Job<'_>,
    address: &Address,
    requirements: &[RootRequirement<'_>],
) -> Result<()> {
    let provider = Provider::open(job, address)?;
    let (entry, version_list) = (&provider.entry, provider.releases.versions()?);
    let mut versions: BTreeMap<Version, Vec<&RootRequirement<'_>>> = BTreeMap::new();
    for requirement in requirements {
        let is_usable = |version: &&Version| {
            version_list.versions.contains(version)
                && requirement.constraint.allows(version)
                && !entry.notices.withdrawn.contains_key(version)
        };
        let chosen = match requirement
            .locked
            .map(|locked| &locked.version)
            .or(requirement.inherited.filter(is_usable))
        {
            Some(version) => Ok(vec![version.clone()]),
            None => super::choose(address, &requirement.constraint, &version_list, entry),
        };
        match chosen {
            Ok(chosen) => {
                chosen
                    .into_iter()
                    .for_each(|version| versions.entry(version).or_default().push(requirement));
            }
            Err(problem) => report(job, requirement, problem),
        }
    }
    versions.par_iter().for_each(|(version, requirements)| {
        let mut problems: Vec<Problem> = Vec::new();
        let locks: Vec<&Locked> =
            requirements.iter().filter_map(|requirement| requirement.locked).collect();
        let is_listed = version_list.versions.contains(version);
        let mirrored =
            provider.version(version, is_listed, &provider.platforms(), &locks, &mut problems);
        for problem in problems.into_iter().chain(mirrored.err()) {
            // What is wrong with one lock file does not concern the roots that have another.
            let has_file = |requirement: &RootRequirement<'_>| {
                requirement.locked.is_some_and(|locked| {
                    problem.file.as_deref() == Some(locked.place.file.as_ref())
                })
            };
            let is_about_a_lock = requirements.iter().any(|requirement| has_file(requirement));
            for requirement in
                requirements.iter().filter(|requirement| !is_about_a_lock || has_file(requirement))
            {
                report(
                    job,
                    requirement,
                    problem.clone().about(format_args!("{address} {version}")),
                );
            }
        }
    });
    Ok(())
}

/// Every version that the supplier has, with every platform unless some are asked for.
pub(super) fn mirror_all(job: &Job<'_>, address: &Address) -> Result<()> {
    let provider = Provider::open(job, address)?;
    provider.releases.versions()?.versions.par_iter().for_each(|version| {
        if let Some(reason) = provider.entry.notices.withdrawn.get(version) {
            let left_out = super::taken_back(reason).about(format_args!("{address} {version}"));
            return job.report([left_out.into_warning()]);
        }
        let mut problems: Vec<Problem> = Vec::new();
        let mirrored = provider.releases.platforms(version).and_then(|all| {
            let chosen = if job.platforms.is_empty() { &all } else { job.platforms };
            let platforms = chosen.iter().map(|platform| (platform, true)).collect();
            provider.version(version, true, &platforms, &[], &mut problems)
        });
        let about = |problem: Problem| problem.about(format_args!("{address} {version}"));
        job.report(problems.into_iter().chain(mirrored.err()).map(about));
    });
    Ok(())
}

struct Provider<'a> {
    job: &'a Job<'a>,
    address: &'a Address,
    releases: Box<dyn Releases + 'a>,
    file: ProviderEntry<'a>,
    /// As it was before any version was added.
    entry: Definition<ProviderRelease>,
}

impl<'a> Provider<'a> {
    fn open(job: &'a Job<'a>, address: &'a Address) -> Result<Self> {
        let file = ProviderEntry::open(job, address)?;
        let releases = job.supplier.open(job, address)?;
        if let Some(key) = job.team_key {
            file.sign_unsigned(key).map_err(|problem| problem.about(address))?;
        }
        Ok(Self { job, address, releases, entry: file.read()?, file })
    }

    /// A platform that fails is one of the `problems`, and the others are still mirrored.
    fn version(
        &self,
        version: &Version,
        is_listed: bool,
        platforms: &BTreeMap<&Platform, bool>,
        locks: &[&Locked],
        problems: &mut Vec<Problem>,
    ) -> Result<()> {
        let Self { job, address, file, .. } = self;
        if let Some(reason) = self.entry.notices.withdrawn.get(version) {
            return Err(super::taken_back(reason));
        }
        let held = self.entry.find(version).map(|listed| &listed.release);
        if held.is_some() {
            job.kept(address, version);
        } else if !is_listed {
            let message = format!("{} does not have this version", job.supplier);
            return Err(Problem::error(Code::NoVersion, message)
                .fix("run `init -upgrade` to lock a version that it has"));
        }
        let zips =
            Zips { job, writer: &file.writer, releases: &*self.releases, version, locks, held };
        let missing = zips.missing(platforms, problems);
        let Some(first) = missing.first() else { return Ok(()) };
        let filed = file.filed_keys();
        let existing: Option<Checksums> = match (held, &first.checksums) {
            // A new platform must be of the very release that is in the tree.
            (Some(held), _) => Some(file.stored(held, &filed)?),
            (None, Some(files)) => Some(trust::fetch(job, address, files, &filed)?),
            (None, None) if filed.is_empty() || job.team_key.is_some() => None,
            (None, None) => return Err(signing::needs_signature()),
        };
        problems.extend(existing.iter().flat_map(|list| &list.warnings).cloned());
        // The list that a zip must be in. There is none for a zip that we are to list ourselves.
        let list_for = |zip: &Offer| {
            let list = existing.as_ref()?;
            let is_ours_to_list = zip.checksums.is_none()
                && signing::is_rewritable(job.team_key, list)
                && list.shasums.files().all(|(name, _)| name != zip.filename);
            (!is_ours_to_list).then_some(&list.shasums)
        };
        let fetched: Vec<_> =
            missing.par_iter().map(|zip| zips.fetch(zip, list_for(zip))).collect();
        let (mut accepted, mut targets): (Vec<&Offer>, Vec<TargetItem>) = Default::default();
        for (zip, FetchedZip { target, problems: found }) in missing.iter().zip(fetched) {
            problems.extend(found);
            if let Some(target) = target {
                accepted.push(zip);
                targets.push(target);
            }
        }
        if targets.is_empty() {
            return Ok(());
        }
        // Only now is a list written, so that no refused zip is ever signed.
        let has_unlisted = accepted.iter().any(|zip| list_for(zip).is_none());
        let checksums = match existing {
            Some(existing) if !has_unlisted => existing,
            earlier => signing::write_list(job.team_key, earlier.as_ref(), &accepted)?,
        };
        match held {
            Some(held) => {
                file.extend(version, held, targets, has_unlisted.then_some(&checksums))?
            }
            None => problems.extend(file.add(version, first, &checksums, targets)?),
        }
        if has_unlisted && job.team_key.is_some() {
            job.signed(address, version);
        }
        job.added(address, version, accepted.iter().map(|zip| zip.platform.clone()).collect());
        Ok(())
    }

    /// Each platform, and whether the origin must have it. With none asked for, a new version
    /// gets those of the earlier ones, since clients would otherwise choose it and fail.
    fn platforms(&self) -> BTreeMap<&Platform, bool> {
        let earlier = self.entry.versions.iter().flat_map(|listed| &listed.release.packages);

        match self.job.platforms {
            [] => (earlier.map(|package| (&package.platform, false)))
                .chain([(&self.job.own_platform, true)])
                .collect(),
            asked => asked.iter().map(|platform| (platform, true)).collect(),
        }
    }
}
