//! Downloads the zips of one provider version that the tree lacks.
//!
//! It also reports a zip that has changed at its source since it was mirrored, and one that a lock
//! file would refuse.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::supply::Releases;
use super::{Job, wait};
use crate::author::tree::items::TargetItem;
use crate::author::tree::writer::EntryWriter;
use crate::error::{Code, OrNote, Problem, Result};
use crate::kinds::provider::file::{Package, ProviderRelease};
use crate::model::{Digest, H1, Platform, Version};
use crate::signing::shasums::Shasums;
use crate::terraform::configuration::lock::Locked;
use crate::upstream::package::Offer;
use crate::upstream::release::{cached_h1, not_as_listed};

pub(super) struct Zips<'a> {
    pub job: &'a Job<'a>,
    pub writer: &'a EntryWriter<'a>,
    pub releases: &'a dyn Releases,
    pub version: &'a Version,
    pub locks: &'a [&'a Locked],
    /// What the tree has of this version.
    pub held: Option<&'a ProviderRelease>,
}

pub(super) struct FetchedZip {
    /// What the entry is to list, unless the zip was refused.
    pub target: Option<TargetItem>,
    pub problems: Vec<Problem>,
}

impl Zips<'_> {
    /// The zips that the tree lacks. Each of the `platforms` says whether the origin must have it.
    pub fn missing(
        &self,
        platforms: &BTreeMap<&Platform, bool>,
        problems: &mut Vec<Problem>,
    ) -> Vec<Offer> {
        let ask = |platform: &Platform| self.releases.offer(self.version, platform);
        let answers: Vec<_> = platforms.par_iter().map(|(platform, _)| ask(platform)).collect();
        let mut missing: Vec<Offer> = Vec::new();
        for ((platform, required), answer) in platforms.iter().zip(answers) {
            let mut packages = self.held.iter().flat_map(|held| &held.packages);
            let ours = packages.find(|package| package.platform == **platform);
            problems
                .extend(ours.iter().flat_map(|o| self.lock_mismatches(platform, o.digest, o.h1)));
            match (ours, answer) {
                (_, Err(problem)) => problems.push(problem),
                (None, Ok(Some(theirs))) => missing.push(theirs),
                (None, Ok(None)) if *required => problems.push(
                    Problem::error(
                        Code::NoPlatform,
                        format!("{} has no {platform} package", self.job.supplier),
                    )
                    .fix("check --platform, or use a version that was built for it"),
                ),
                (None, Ok(None)) => {}
                (Some(_), Ok(None)) => problems.extend(self.job.supplier.lacks_ours()),
                (Some(ours), Ok(Some(theirs))) if !is_same_package(&theirs, ours) => {
                    problems.push(self.replaced(ours.digest, &theirs));
                }
                (Some(_), Ok(Some(_))) => {}
            }
        }
        missing
    }

    fn replaced(&self, ours: Digest, theirs: &Offer) -> Problem {
        let zh = |digest: Digest| format!("zh:{}", digest.hex());
        self.writer
            .replaced(&self.job.supplier, &zh(ours), &zh(theirs.digest))
            .about(&theirs.platform)
    }

    /// An error for each lock file with which a client would refuse the zip.
    fn lock_mismatches(&self, platform: &Platform, zip: Digest, h1: Option<H1>) -> Vec<Problem> {
        let mismatch = |locked: &&Locked| {
            let h1 = h1.map(|h1| format!(" and {h1}")).unwrap_or_default();
            let message = format!(
                "the {platform} package has zh:{}{h1}, which the lock file lacks",
                zip.hex()
            );
            locked.place.blame(Problem::error(Code::ChecksumMismatch, message).fix(format!(
                "if the lock file was made without this platform, run `providers lock \
                 -platform={platform}`; if not, the release has been altered"
            )))
        };
        self.locks.iter().filter(|locked| !locked.accepts(zip, h1)).map(mismatch).collect()
    }

    /// Downloads a zip that must be in `list`. Without a list, one is yet to be written.
    pub fn fetch(&self, offer: &Offer, list: Option<&Shasums>) -> FetchedZip {
        let mut problems: Vec<Problem> = Vec::new();
        let listed = list.map_or(Ok(()), |list| self.confirm(offer, list));
        let target = listed.and_then(|()| self.target(offer, &mut problems));
        FetchedZip { target: target.or_note(&mut problems).flatten(), problems }
    }

    fn confirm(&self, offer: &Offer, list: &Shasums) -> Result<()> {
        let Offer { filename, digest, .. } = offer;
        if list.confirm(filename, *digest).is_ok() {
            return Ok(());
        }
        let listed = list.digest_of(filename);
        let (message, fix) = match (self.held, listed) {
            (Some(_), Some(_)) if offer.repacked.is_some() => (
                format!("{filename} is unpacked, and only the publisher's zip matches SHA256SUMS"),
                "mirror this platform from its origin, or from a folder of zips",
            ),
            (Some(_), Some(ours)) => return Err(self.replaced(ours, offer)),
            (Some(_), None) if offer.checksums.is_none() => (
                format!("{filename} is not in the signed SHA256SUMS that the tree has"),
                "if your key signed that list, name it with --sign-with",
            ),
            (Some(_), None) => (
                format!("{filename} is not in the SHA256SUMS that was mirrored"),
                "remove the version from its entry, mirror again and push with --force",
            ),
            (None, _) => return Err(not_as_listed(filename, *digest, listed)),
        };
        Err(Problem::error(Code::ChecksumMismatch, message).fix(fix))
    }

    fn target(&self, offer: &Offer, problems: &mut Vec<Problem>) -> Result<Option<TargetItem>> {
        let Offer { platform, filename, digest, .. } = offer;
        // One lock file that has its hash vouches for a zip, though others may lack the platform.
        let is_refused = |lock_mismatches: &[Problem]| {
            !lock_mismatches.is_empty() && lock_mismatches.len() == self.locks.len()
        };
        let lock_mismatches = self.lock_mismatches(platform, *digest, None);
        if is_refused(&lock_mismatches) {
            problems.extend(lock_mismatches);
            return Ok(None);
        }
        let downloader = self.job.downloader;
        (self.job.on_download)(filename);
        let zip = wait(offer.zip.fetch(downloader, *digest))?;
        let h1 = cached_h1(&downloader.cache, &zip).map_err(|problem| problem.about(filename))?;
        let lock_mismatches = self.lock_mismatches(platform, *digest, Some(h1));
        problems.extend(lock_mismatches.iter().cloned());
        if is_refused(&lock_mismatches) {
            return Ok(None);
        }
        if offer.repacked.is_some() {
            let message = "it was unpacked, so its new zip has another `zh:` hash than the \
                           publisher's; a lock file accepts it only by the platform's `h1:`";
            let fix = "where you can, take the zips that `providers mirror` writes";
            problems.push(Problem::warning(Code::NotTheRelease, message).fix(fix));
        }
        let location = match &offer.link {
            Some(url) => url.to_string(),
            None => self.writer.put(self.version, filename, zip.open()?)?,
        };
        Ok(Some(TargetItem::new(platform, filename, &location, *digest).measured(h1, zip.size)))
    }
}

/// A zip that we made from unpacked files has another digest, but the same `h1:` hash.
fn is_same_package(theirs: &Offer, ours: &Package) -> bool {
    theirs.digest == ours.digest || theirs.repacked.is_some_and(|h1| ours.h1 == Some(h1))
}
