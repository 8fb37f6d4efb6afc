//! Mirrors the versions of one provider.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;
use serde_json::{Value, json};

use super::needs::placed;
use super::wants::Want;
use super::writer::EntryWriter;
use super::zips::Zips;
use super::{Job, trust, wait};
use crate::error::{Code, Problem, Result, limits};
use crate::kinds;
use crate::kinds::provider::checksums::Checksums;
use crate::kinds::provider::file::{DEFAULT_PROTOCOL, Location, ProviderRelease};
use crate::model::{Address, Platform, Version};
use crate::net::parse_url;
use crate::system::disk;
use crate::terraform::configuration::lock::Locked;
use crate::tree::Definition;
use crate::tree::edit::EntryEditor;
use crate::tree::signing::PublicKey;
use crate::upstream::origin::{Download, Remote};

pub(super) fn mirror(job: &Job<'_>, address: &Address, wants: &[Want<'_>]) {
    if let Err(problem) = mirror_versions(job, address, wants) {
        wants.iter().for_each(|want| report(job, want, problem.clone()));
    }
}

/// An error is shown at each place that needs the provider, and a warning once.
fn report(job: &Job<'_>, want: &Want<'_>, problem: Problem) {
    let place = want.place.filter(|_| problem.is_error());
    job.report_for(want.root, [placed(problem, place)]);
}

fn mirror_versions(job: &Job<'_>, address: &Address, wants: &[Want<'_>]) -> Result<()> {
    let writer = EntryWriter::new(&job.tree, address);
    let entry = writer.read(kinds::provider::file::read)?;
    let remote = job.remote(address, address.name())?;
    let version_list = job.version_list(address, &remote)?;
    let mut versions: BTreeMap<Version, Vec<&Want<'_>>> = BTreeMap::new();
    for want in wants {
        let is_usable = |version: &&Version| {
            version_list.versions.contains(version) && want.constraint.allows(version)
        };
        let chosen =
            match want.locked.map(|locked| &locked.version).or(want.inherited.filter(is_usable)) {
                Some(version) => Ok(vec![version.clone()]),
                None => super::choose(address, &want.constraint, &version_list, &entry),
            };
        match chosen {
            Ok(chosen) => {
                chosen
                    .into_iter()
                    .for_each(|version| versions.entry(version).or_default().push(want));
            }
            Err(problem) => report(job, want, problem),
        }
    }
    let keys = job.tree.keys.of(address, &entry.keys).into_iter().cloned().collect();
    let provider = Provider { job, address, writer, remote, entry, keys: Mutex::new(keys) };
    versions.par_iter().for_each(|(version, wants)| {
        let mut problems: Vec<Problem> = Vec::new();
        let locks: Vec<&Locked> = wants.iter().filter_map(|want| want.locked).collect();
        let is_listed = version_list.versions.contains(version);
        let mirrored = provider.version(version, is_listed, &locks, &mut problems);
        for problem in problems.into_iter().chain(mirrored.err()) {
            // What is wrong with one lock file does not concern the roots that have another.
            let has_file = |want: &Want<'_>| {
                want.locked.is_some_and(|locked| {
                    problem.file.as_deref() == Some(locked.place.file.as_ref())
                })
            };
            let is_about_a_lock = wants.iter().any(|want| has_file(want));
            for want in wants.iter().filter(|want| !is_about_a_lock || has_file(want)) {
                report(job, want, problem.clone().about(format_args!("{address} {version}")));
            }
        }
    });
    Ok(())
}

struct Provider<'a> {
    job: &'a Job<'a>,
    address: &'a Address,
    writer: EntryWriter<'a>,
    remote: Remote<'a>,
    /// As it was before this run.
    entry: Definition<ProviderRelease>,
    /// Those in the tree. The lock is also held while the entry is written.
    keys: Mutex<Vec<PublicKey>>,
}

impl Provider<'_> {
    fn keys(&self) -> MutexGuard<'_, Vec<PublicKey>> {
        self.keys.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A platform that fails is one of the `problems`, and the others are still mirrored.
    fn version(
        &self,
        version: &Version,
        is_listed: bool,
        locks: &[&Locked],
        problems: &mut Vec<Problem>,
    ) -> Result<()> {
        let Self { job, address, writer, remote, .. } = self;
        let held = self.entry.find(version).map(|listed| &listed.release);
        if held.is_some() {
            job.kept(address, version);
        } else if !is_listed {
            return Err(Problem::error(Code::NoVersion, "the origin does not have this version")
                .fix("run `init -upgrade` to lock a version that it has"));
        }
        let zips = Zips { job, writer, remote, version, locks, held };
        let missing = zips.missing(&self.platforms(), problems);
        let Some(first) = missing.first() else { return Ok(()) };
        let filed = self.keys().clone();
        let checksums = match held {
            // A new platform must be of the very release that is in the tree.
            Some(held) => self.stored(held, &filed)?,
            None => trust::fetch(job, address, first, &filed)?,
        };
        problems.extend(checksums.warnings.iter().cloned());
        let fetched: Vec<_> =
            missing.par_iter().map(|zip| zips.fetch(zip, &checksums.shasums)).collect();
        let (mut platforms, mut targets): (Vec<Platform>, Vec<Value>) = Default::default();
        for (download, (target, found)) in missing.iter().zip(fetched) {
            problems.extend(found);
            if let Some(target) = target {
                platforms.push(download.platform.clone());
                targets.push(target);
            }
        }
        match held {
            _ if targets.is_empty() => return Ok(()),
            Some(_) => self.extend(version, targets)?,
            None => problems.extend(self.add(version, first, checksums, targets)?),
        }
        job.added(address, version, platforms);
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

    /// The checksum list of a version in the tree, checked with `keys`.
    fn stored(&self, release: &ProviderRelease, keys: &[PublicKey]) -> Result<Checksums> {
        let read = |location: &Location| match location {
            Location::Path(path) => disk::read(&self.writer.resolve(path)?, limits::SMALL_FILE),
            Location::Url(url) => {
                wait(self.job.downloader.bytes(&parse_url(url)?, limits::SMALL_FILE))
            }
        };
        let signature = release.signature.as_ref().map(read).transpose()?;
        Checksums::check(&PublicKey::distinct(keys), read(&release.shasums)?, signature)
    }

    /// Gives a warning if the version is left with no key.
    fn add(
        &self,
        version: &Version,
        download: &Download,
        checksums: Checksums,
        targets: Vec<Value>,
    ) -> Result<Option<Problem>> {
        let mut keys = self.keys();
        match &checksums.signer {
            // Once a provider has a key, `build` refuses the versions that no key has signed.
            Some(key) if !keys.is_empty() || self.has_signed_all(key)? => {
                trust::file(self.job, self.address, key, &mut keys)?;
            }
            Some(_) => {}
            None => {
                let keys = PublicKey::distinct(keys.iter());
                Checksums::check(&keys, checksums.list.clone(), checksums.signature.clone())?;
            }
        }
        let name = format!("terraform-provider-{}_{version}_SHA256SUMS", self.address.last_part());
        let protocols = match download.protocols.as_slice() {
            [] => json!([DEFAULT_PROTOCOL]),
            protocols => json!(protocols),
        };
        let list = self.writer.put(version, &name, checksums.list.as_slice())?;
        let mut item = json!({"version": version, "protocols": protocols, "shasums_url": list});
        if let Some(signature) = checksums.signature.as_deref() {
            let path = self.writer.put(version, &format!("{name}.sig"), signature)?;
            item["shasums_signature_url"] = json!(path);
        }
        item["targets"] = targets.into();
        self.writer.add(version, &item, &[])?;
        let message = "mirrored with no signing key, as some of its versions have none";
        let fix = "pin its hashes in a lock file, which is then the only check";
        Ok(keys.is_empty().then(|| Problem::warning(Code::NoKey, message).fix(fix)))
    }

    fn has_signed_all(&self, key: &PublicKey) -> Result<bool> {
        let versions = self.writer.read(kinds::provider::file::read)?.versions;
        let keys = std::slice::from_ref(key);
        Ok(versions.iter().all(|listed| self.stored(&listed.release, keys).is_ok()))
    }

    fn extend(&self, version: &Version, targets: Vec<Value>) -> Result<()> {
        let _writing = self.keys();
        // Other versions may have been added since the entry was first read.
        let entry = self.writer.read(kinds::provider::file::read)?;
        let mut editor = EntryEditor::open(&self.writer.file, &[])?;
        let position = entry.find(version).map_or(usize::MAX, |listed| listed.position);
        editor.change(position, |item| {
            let mut fields = item.as_object_mut().into_iter().flatten();
            let list = fields.find(|(name, _)| name.trim().eq_ignore_ascii_case("targets"));
            if let Some((_, Value::Array(list))) = list {
                list.extend(targets);
                list.sort_by_key(|target| [&target["os"], &target["arch"]].map(Value::to_string));
            }
        })?;
        editor.save().map(drop)
    }
}
