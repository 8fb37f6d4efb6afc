//! A provider's new version must be what its publisher signed for that version, and no other.

use std::fs::File;
use std::path::{Path, PathBuf};

use tokio::runtime::Handle;

use super::{ExtendedEntry, Reviewer, Verdict, reason};
use crate::author::tree::Listed;
use crate::entry::provider::zip::{confirm_program, hash_provider_zip};
use crate::error::{Code, Problem, Result, limits};
use crate::kinds;
use crate::kinds::provider::file::{Location, Package, ProviderRelease};
use crate::maintain::add::provider::check_zip;
use crate::maintain::goreleaser::{self, LIST};
use crate::maintain::publisher::{Publisher, Verified};
use crate::maintain::tags;
use crate::model::Kind;
use crate::net::parse_url;
use crate::signing::checksums::Checksums;
use crate::signing::openpgp::PublicKey;
use crate::system::disk;

pub(super) fn verify(reviewer: &Reviewer<'_>, extended: &ExtendedEntry<'_>) -> Result<Verdict> {
    let (address, before) =
        (&extended.file.address, kinds::provider::file::read(&extended.before)?);
    let keys = reviewer.tree.keys.of(address, &before.keys);
    goreleaser::require_keys(address, &keys)?;
    let repository = tags::of_provider(reviewer.tree, reviewer.forges, address, &before);
    let tags = std::cell::LazyCell::new(|| {
        let repository = repository.as_ref().ok_or_else(|| {
            reason(
                Code::NotTagged,
                "the provider's versions do not come from a forge's releases".to_owned(),
            )
        })?;
        Ok::<_, Problem>((
            Publisher::new(reviewer.forges.project(repository)?, address, &keys)?,
            reviewer.tags.of(repository)?,
        ))
    });
    Ok(extended.each(&kinds::provider::file::read(&extended.after)?, |listed| {
        let Verified { release, warnings } = match &listed.release.shasums {
            Location::Path(_) => in_tree(reviewer, extended, listed, &keys)?,
            Location::Url(_) => {
                let (publisher, tags) = tags.as_ref().map_err(Problem::clone)?;
                let names = tags.by_version("").remove(&listed.version).ok_or_else(|| {
                    Problem::error(Code::MissingTag, "the provider's repository has no such tag")
                        .fix("push the tag, and publish its release")
                })?;
                Handle::current().block_on(publisher.find(&listed.version, &names, |_| None))?
            }
        };
        compare(&listed.release, &release)?;
        listed
            .release
            .packages
            .iter()
            .try_for_each(|zip| confirm_content(reviewer, extended, zip))?;
        // As the newest version, one that clients refuse would break every upgrade.
        match warnings.iter().find(|warning| warning.code == Code::RefusedChecksums) {
            Some(refusal) => Err(refusal.clone()),
            None => Ok(warnings),
        }
    }))
}

/// Fails on the first thing that `stated` has otherwise than the release itself.
fn compare(stated: &ProviderRelease, actual: &ProviderRelease) -> Result<()> {
    let same = |field: &str, stated: &str, actual: &str| {
        let message = format!("{field} is {stated:?}, but the signed release has {actual:?}");
        let differs = Problem::error(Code::NotTheRelease, message);
        if stated == actual { Ok(()) } else { Err(differs.fix("have linkspan write the version")) }
    };
    let signature = |release: &ProviderRelease| {
        release.signature.as_ref().map_or("", Location::as_str).to_owned()
    };
    let platforms = |release: &ProviderRelease| {
        release.packages.iter().map(|zip| zip.platform.to_string()).collect::<Vec<_>>().join(" ")
    };
    same("`shasums_url`", stated.shasums.as_str(), actual.shasums.as_str())?;
    same("`shasums_signature_url`", &signature(stated), &signature(actual))?;
    same("`docs_archive`", stated.docs.as_deref().unwrap_or_default(), "")?;
    same("`protocols`", &stated.protocols.join(" "), &actual.protocols.join(" "))?;
    same("the list of platforms", &platforms(stated), &platforms(actual))?;
    for (stated, actual) in stated.packages.iter().zip(&actual.packages) {
        let field = |name: &str| format!("`{name}` of {}", actual.platform);
        same(&field("filename"), &stated.filename, &actual.filename)?;
        same(&field("download_url"), stated.location.as_str(), actual.location.as_str())?;
        same(&field("shasum"), &stated.digest.hex(), &actual.digest.hex())?;
    }
    Ok(())
}

/// The signature does not cover `h1` and `size`, so a zip that states them is read.
fn confirm_content(
    reviewer: &Reviewer<'_>,
    extended: &ExtendedEntry<'_>,
    zip: &Package,
) -> Result<()> {
    if zip.h1.is_none() && zip.size.is_none() && !reviewer.tree.settings.vendor {
        return Ok(());
    }
    let path = match &zip.location {
        Location::Path(path) => disk::parent(&extended.file.path).join(path),
        Location::Url(url) => {
            let url = parse_url(url)?;
            let download = reviewer.downloader.exact(&url, zip.digest, limits::PROVIDER_ZIP);
            Handle::current().block_on(download)?.path
        }
    };
    let file = File::open(path)?;
    let (size, h1) = (file.metadata()?.len(), hash_provider_zip(&file)?);
    confirm_program(&file, &extended.file.address)
        .map_err(|problem| problem.about(&zip.filename))?;
    if zip.h1.is_none_or(|stated| stated == h1) && zip.size.is_none_or(|stated| stated == size) {
        return Ok(());
    }
    let message = format!("{} has the `h1` {h1} and the `size` {size}", zip.filename);
    Err(Problem::error(Code::ChecksumMismatch, message).fix("correct them, or leave them out"))
}

/// Where `add --from-dir` puts a version's files, from the entry's file.
fn base(extended: &ExtendedEntry<'_>, listed: &Listed<ProviderRelease>) -> String {
    let folder = extended.file.extras.as_deref().and_then(Path::file_name).unwrap_or_default();
    format!("{}/{}", folder.display(), listed.version)
}

/// The files that new versions name in their own folders. [`verify`] checks each one's content.
pub(super) fn own_files(extended: &ExtendedEntry<'_>) -> Vec<PathBuf> {
    let entry = (extended.file.address.kind == Kind::Provider)
        .then(|| kinds::provider::file::read(&extended.after));
    let versions = entry.into_iter().flatten().flat_map(|entry| entry.versions);
    let mut files: Vec<PathBuf> = Vec::new();
    for listed in versions.filter(|listed| extended.positions.contains(&listed.position)) {
        let (release, base) = (&listed.release, base(extended, &listed));
        let zips = release.packages.iter().map(|package| &package.location);
        let named = zips.chain([&release.shasums]).chain(&release.signature);
        let own = named.filter(|file| file.as_str() == format!("{base}/{}", file.file_name()));
        files.extend(own.map(|file| disk::parent(&extended.file.path).join(file.as_str())));
    }
    files
}

/// The release that the new files in the version's own folder make.
fn in_tree(
    reviewer: &Reviewer<'_>,
    extended: &ExtendedEntry<'_>,
    listed: &Listed<ProviderRelease>,
    keys: &[&PublicKey],
) -> Result<Verified> {
    let (address, version, base) =
        (&extended.file.address, &listed.version, base(extended, listed));
    let list = format!("{base}/terraform-provider-{}_{version}_{LIST}", address.last_part());
    let signature = format!("{list}.sig");
    let beside = disk::parent(&extended.file.path);
    // Of two such folders a build reads one, so a new one could hide the provider's documentation.
    let is_extras = |name: &&String| name.eq_ignore_ascii_case(address.last_part());
    if disk::names(beside)?.iter().filter(is_extras).count() > 1 {
        return Err(reason(
            Code::Duplicate,
            "its folder has a twin in another letter case".to_owned(),
        ));
    }
    let new_file = |relative: &str| {
        let missing =
            || reason(Code::NotTheRelease, format!("{relative} is not among the new files"));
        reviewer.new_files.get(&beside.join(relative)).ok_or_else(missing)
    };
    let read = |relative: &str| disk::read(new_file(relative)?, limits::SMALL_FILE);
    let checksums = Checksums::check(keys, read(&list)?, Some(read(&signature)?))?;
    let packages = goreleaser::packages(address, version, &checksums.shasums, &base)?;
    for package in &packages {
        new_file(package.location.as_str())?;
        check_zip(&beside.join(&base), package)?;
    }
    // No signed manifest is kept. Clients speak both of these, and ask the program which it does.
    let protocols = listed.release.protocols.clone();
    if !protocols.iter().all(|protocol| protocol.starts_with("5.") || protocol.starts_with("6.")) {
        return Err(reason(Code::BadProtocol, "it has a protocol other than 5 and 6".to_owned()));
    }
    let (shasums, signature) = (Location::Path(list), Some(Location::Path(signature)));
    Ok(Verified {
        release: ProviderRelease { protocols, shasums, signature, packages, docs: None },
        warnings: checksums.warnings,
    })
}
