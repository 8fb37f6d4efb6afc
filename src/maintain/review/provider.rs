//! A provider's new version must be what its publisher signed for that version, and no other.

use std::fs::File;
use std::path::{Path, PathBuf};

use tokio::runtime::Handle;

use super::{Grown, Judge, Verdict, reason};
use crate::error::{Code, Problem, Result, limits};
use crate::kinds;
use crate::kinds::provider::file::{Location, Package, Release};
use crate::kinds::provider::signed::Signed;
use crate::kinds::provider::zip::hash_provider_zip;
use crate::maintain::add::provider::check_zip;
use crate::maintain::publisher::{Publisher, Verified};
use crate::maintain::release::{self, LIST};
use crate::maintain::tags::{self, Tags};
use crate::model::Kind;
use crate::net::parse_url;
use crate::system::disk;
use crate::tree::Listed;
use crate::tree::signing::PublicKey;

pub(super) fn verify(judge: &Judge<'_>, grown: &Grown<'_>) -> Result<Verdict> {
    let (address, before) = (&grown.file.address, kinds::provider::file::read(&grown.before)?);
    let keys = judge.tree.keys.of(address, &before.keys);
    release::require_keys(address, &keys)?;
    let repository = tags::of_provider(judge.tree, &judge.github.host, address, &before);
    let tags = std::cell::LazyCell::new(|| {
        let repository = repository.as_ref().ok_or_else(|| {
            reason(Code::NotTagged, "the provider's versions do not come from GitHub".to_owned())
        })?;
        Ok::<_, Problem>((
            Publisher::new(judge.github, repository, address, &keys)?,
            Tags::of(&judge.github.git, repository)?,
        ))
    });
    Ok(grown.each(&kinds::provider::file::read(&grown.after)?, |listed| {
        let Verified { release, warnings } = match &listed.release.shasums {
            Location::Path(_) => in_tree(judge, grown, listed, &keys)?,
            Location::Url(_) => {
                let (publisher, tags) = tags.as_ref().map_err(Problem::clone)?;
                let names = tags.by_version().remove(&listed.version).ok_or_else(|| {
                    Problem::error(Code::MissingTag, "the provider's repository has no such tag")
                        .fix("push the tag, and publish its release")
                })?;
                Handle::current().block_on(publisher.find(&listed.version, &names, |_| None))?
            }
        };
        compare(&listed.release, &release)?;
        listed.release.packages.iter().try_for_each(|zip| confirm_content(judge, grown, zip))?;
        // As the newest version, one that clients refuse would break every upgrade.
        match warnings.iter().find(|warning| warning.code == Code::RefusedChecksums) {
            Some(refusal) => Err(refusal.clone()),
            None => Ok(warnings),
        }
    }))
}

/// Fails on the first thing that `stated` has otherwise than the release itself.
fn compare(stated: &Release, actual: &Release) -> Result<()> {
    let same = |field: &str, stated: &str, actual: &str| {
        let message = format!("{field} is {stated:?}, but the signed release has {actual:?}");
        let differs = Problem::error(Code::NotTheRelease, message);
        if stated == actual { Ok(()) } else { Err(differs.fix("have linkspan write the version")) }
    };
    let signature =
        |release: &Release| release.signature.as_ref().map_or("", Location::as_str).to_owned();
    let platforms = |release: &Release| {
        release.packages.iter().map(|zip| zip.platform.to_string()).collect::<Vec<_>>().join(" ")
    };
    same("`shasums_url`", stated.shasums.as_str(), actual.shasums.as_str())?;
    same("`shasums_signature_url`", &signature(stated), &signature(actual))?;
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
fn confirm_content(judge: &Judge<'_>, grown: &Grown<'_>, zip: &Package) -> Result<()> {
    if zip.h1.is_none() && zip.size.is_none() && !judge.tree.settings.vendor {
        return Ok(());
    }
    let path = match &zip.location {
        Location::Path(path) => disk::parent(&grown.file.path).join(path),
        Location::Url(url) => {
            let url = parse_url(url)?;
            let download = judge.downloader.exact(&url, zip.digest, limits::PROVIDER_ZIP);
            Handle::current().block_on(download)?.path
        }
    };
    let file = File::open(path)?;
    let (size, h1) = (file.metadata()?.len(), hash_provider_zip(file)?);
    if zip.h1.is_none_or(|stated| stated == h1) && zip.size.is_none_or(|stated| stated == size) {
        return Ok(());
    }
    let message = format!("{} has the `h1` {h1} and the `size` {size}", zip.filename);
    Err(Problem::error(Code::ChecksumMismatch, message).fix("correct them, or leave them out"))
}

/// Where `add --from-dir` puts a version's files, from the entry's file.
fn base(grown: &Grown<'_>, listed: &Listed<Release>) -> String {
    let folder = grown.file.extras.as_deref().and_then(Path::file_name).unwrap_or_default();
    format!("{}/{}", folder.display(), listed.version)
}

/// The files that new versions name in their own folders. [`verify`] checks each one's content.
pub(super) fn own_files(grown: &Grown<'_>) -> Vec<PathBuf> {
    let entry = (grown.file.address.kind == Kind::Provider)
        .then(|| kinds::provider::file::read(&grown.after));
    let versions = entry.into_iter().flatten().flat_map(|entry| entry.versions);
    let mut files: Vec<PathBuf> = Vec::new();
    for listed in versions.filter(|listed| grown.positions.contains(&listed.position)) {
        let (release, base) = (&listed.release, base(grown, &listed));
        let zips = release.packages.iter().map(|package| &package.location);
        let named = zips.chain([&release.shasums]).chain(&release.signature);
        let own = named.filter(|file| file.as_str() == format!("{base}/{}", file.file_name()));
        files.extend(own.map(|file| disk::parent(&grown.file.path).join(file.as_str())));
    }
    files
}

/// The release that the new files in the version's own folder make.
fn in_tree(
    judge: &Judge<'_>,
    grown: &Grown<'_>,
    listed: &Listed<Release>,
    keys: &[&PublicKey],
) -> Result<Verified> {
    let (address, version, base) = (&grown.file.address, &listed.version, base(grown, listed));
    let list = format!("{base}/terraform-provider-{}_{version}_{LIST}", address.last_part());
    let signature = format!("{list}.sig");
    let beside = disk::parent(&grown.file.path);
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
        judge.new_files.get(&beside.join(relative)).ok_or_else(missing)
    };
    let read = |relative: &str| disk::read(new_file(relative)?, limits::SMALL_FILE);
    let signed = Signed::check(keys, read(&list)?, Some(read(&signature)?))?;
    let packages = release::packages(address, version, &signed.shasums, &base)?;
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
        release: Release { protocols, shasums, signature, packages },
        warnings: signed.warnings,
    })
}
