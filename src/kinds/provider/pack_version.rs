//! Packs one version of a provider. It is carried only when its zips, its checksum list, the tree's
//! checksums and its signature all agree.

use std::fs::File;
use std::path::PathBuf;

use rayon::prelude::*;

use super::artifacts::VersionArtifacts;
use super::file::{Location, Package, ProviderRelease};
use crate::author::packing::entry::Resolved;
use crate::author::packing::output::Bytes;
use crate::author::packing::packer::Packer;
use crate::author::packing::{Downloads, confirm, entry};
use crate::author::tree::{EntryFile, Listed};
use crate::entry::metadata::Content;
use crate::entry::provider::metadata::{ProviderVersion, Target};
use crate::entry::provider::zip::{confirm_program, hash_provider_zip};
use crate::error::{Code, Problem, Result, limits};
use crate::model::{Digest, H1};
use crate::net::{self, parse_url};
use crate::oci::{Descriptor, Repository, Tag, media};
use crate::signing::checksums::{Checksums, unsigned};
use crate::signing::openpgp::PublicKey;
use crate::system::disk;
use crate::upstream::release::cached_h1;
use crate::upstream::{self, Cached};

fn locations(release: &ProviderRelease) -> impl Iterator<Item = &Location> {
    let zips = release.packages.iter().map(|package| &package.location);
    [&release.shasums].into_iter().chain(&release.signature).chain(zips)
}

pub(super) fn local_paths(release: &ProviderRelease) -> impl Iterator<Item = &str> {
    locations(release)
        .filter(|location| matches!(location, Location::Path(_)))
        .map(Location::as_str)
}

fn linked(listed: Listed<ProviderRelease>) -> ProviderVersion {
    let url = |(Location::Url(text) | Location::Path(text)): Location| text;
    let ProviderRelease { protocols, shasums, signature, packages, .. } = listed.release;
    let target = |Package { platform, filename, location, digest, h1, size }: Package| Target {
        digest,
        filename,
        h1,
        manifest: None,
        platform,
        size,
        url: Some(url(location)),
    };
    ProviderVersion {
        protocols,
        shasums: Content::Linked(url(shasums)),
        signature: signature.map(url).map(Content::Linked),
        targets: packages.into_iter().map(target).collect(),
        version: listed.version,
    }
}

/// A zip that agrees with the tree.
struct Zip {
    h1: H1,
    size: u64,
    /// `None` if it has not been downloaded.
    path: Option<PathBuf>,
}

pub(super) struct VersionPacker<'a> {
    pub packer: &'a Packer<'a>,
    pub file: &'a EntryFile,
    pub keys: &'a [&'a PublicKey],
    /// The provider's source repository.
    pub source: Option<&'a str>,
}

impl VersionPacker<'_> {
    pub fn resolve(
        &self,
        listed: Listed<ProviderRelease>,
    ) -> Result<Resolved<ProviderVersion>, Vec<Problem>> {
        let release = &listed.release;
        let (local, all) = (local_paths(release).count(), locations(release).count());
        let vendors = self.packer.vendors(&self.file.address);
        if local == 0 && !vendors {
            if release.signature.is_none() && !self.keys.is_empty() {
                return Err(vec![unsigned()]);
            }
            let password = locations(release).find_map(|url| net::published_password(url.as_str()));
            return Ok(Resolved {
                release: linked(listed),
                manifest: None,
                warnings: Vec::from_iter(password),
            });
        }
        if local < all && !vendors {
            return Err(vec![
                Problem::error(Code::MixedVersion, "it has both local paths and URLs")
                    .fix("build with --vendor, or make them all paths or all URLs"),
            ]);
        }
        let tag = Tag::version(&listed.version.to_string()).map_err(|problem| vec![problem])?;
        let checksums = self.checksums(release);
        let zips: Vec<Result<Option<Zip>>> = release
            .packages
            .par_iter()
            .map(|package| {
                let listed = checksums.iter().flatten().try_for_each(|s| {
                    s.shasums.confirm(&package.filename, package.digest).map(drop)
                });
                // A release whose list is bad is not worth a download.
                let wanted = checksums.is_ok() || matches!(package.location, Location::Path(_));
                listed.and_then(|()| if wanted { self.zip(package) } else { Ok(None) })
            })
            .collect();
        let errors =
            zips.iter().filter_map(|zip| zip.as_ref().err()).chain(checksums.as_ref().err());
        let errors: Vec<Problem> = errors.cloned().collect();
        match (
            checksums,
            zips.into_iter().map(|zip| zip.ok().flatten()).collect::<Option<Vec<Zip>>>(),
        ) {
            _ if !errors.is_empty() => Err(errors),
            (Ok(Some(checksums)), Some(zips)) => {
                self.carry(listed, &tag, checksums, zips).map_err(|problem| vec![problem])
            }
            // A check has done all it can without the network.
            (checksums, _) => {
                let warnings = checksums
                    .into_iter()
                    .flatten()
                    .flat_map(|checksums| checksums.warnings)
                    .collect();
                Ok(Resolved { release: linked(listed), manifest: None, warnings })
            }
        }
    }

    /// `None` where that needs a download and none may be made.
    fn checksums(&self, release: &ProviderRelease) -> Result<Option<Checksums>> {
        let documents: Vec<&Location> =
            [&release.shasums].into_iter().chain(&release.signature).collect();
        let remote = documents.iter().any(|location| matches!(location, Location::Url(_)));
        if remote && self.packer.is_offline() {
            return Ok(None);
        }
        let check = |fresh: bool| {
            let signature =
                release.signature.as_ref().map(|location| self.document(location, fresh));
            let checksums = Checksums::check(
                self.keys,
                self.document(&release.shasums, fresh)?,
                signature.transpose()?,
            )?;
            let lists = |package: &Package| {
                checksums.shasums.confirm(&package.filename, package.digest).is_ok()
            };
            Ok((release.packages.iter().all(lists), checksums))
        };
        match check(false) {
            Ok((true, checksums)) => Ok(Some(checksums)),
            // What the cache holds may be from before the entry was corrected.
            _ if remote => check(true).map(|(_, checksums)| Some(checksums)),
            checked => checked.map(|(_, checksums)| Some(checksums)),
        }
    }

    fn document(&self, location: &Location, fresh: bool) -> Result<Vec<u8>> {
        let downloader = &self.packer.options.downloader;
        let path = match location {
            Location::Path(path) => entry::local(self.packer, self.file, path)?,
            Location::Url(url) => {
                self.packer
                    .wait(downloader.remembered(&parse_url(url)?, limits::SMALL_FILE, fresh))?
                    .path
            }
        };
        disk::read(&path, limits::SMALL_FILE)
    }

    fn zip(&self, package: &Package) -> Result<Option<Zip>> {
        let downloader = &self.packer.options.downloader;
        let about = |problem: Problem| problem.about(&package.filename);
        let (file, h1) = match (
            &package.location,
            self.packer.options.downloads,
            package.h1.zip(package.size),
        ) {
            (Location::Url(_), Downloads::Never, _) => return Ok(None),
            (Location::Url(_), Downloads::Lazily, Some((h1, size))) => {
                return Ok(Some(Zip { h1, size, path: None }));
            }
            (Location::Url(url), ..) => {
                let file = self.packer.wait(downloader.exact(
                    &parse_url(url)?,
                    package.digest,
                    limits::PROVIDER_ZIP,
                ))?;
                (file.clone(), cached_h1(&downloader.cache, &file).map_err(about)?)
            }
            (Location::Path(relative), ..) => {
                let path = entry::local(self.packer, self.file, relative)?;
                let file = hashed(path).map_err(about)?;
                if file.digest != package.digest {
                    return Err(upstream::mismatch(relative, file.digest, package.digest));
                }
                (file.clone(), hash_provider_zip(file.open()?).map_err(about)?)
            }
        };
        confirm("h1", package.h1, h1)
            .and(confirm("size", package.size, file.size))
            .map_err(about)?;
        Ok(Some(Zip { h1, size: file.size, path: Some(file.path) }))
    }

    fn carry(
        &self,
        listed: Listed<ProviderRelease>,
        tag: &Tag,
        mut checksums: Checksums,
        zips: Vec<Zip>,
    ) -> Result<Resolved<ProviderVersion>> {
        let (Self { packer, file, .. }, Listed { version, release, .. }) = (self, listed);
        let (address, repository) = (&file.address, Repository::of(&file.address));
        let artifacts = VersionArtifacts::new(address, &version, &checksums, *packer)?;
        let (mut children, mut targets): (Vec<Descriptor>, Vec<Target>) = (Vec::new(), Vec::new());
        for (Package { platform, filename, location, digest, .. }, Zip { h1, size, path }) in
            release.packages.into_iter().zip(zips)
        {
            match &path {
                Some(path) => {
                    let misnamed = confirm_program(File::open(path)?, address).err();
                    checksums.warnings.extend(misnamed.map(|p| p.into_warning().about(&filename)));
                    packer.put(digest, Bytes::File(path))?;
                }
                None => packer
                    .put(digest, Bytes::Promised { url: parse_url(location.as_str())?, h1 })?,
            }
            let filename = checksums.shasums.confirm(&filename, digest)?.to_owned();
            let zip = Descriptor::new(media::ZIP, digest, size).titled(&filename);
            let manifest =
                packer.annotated(artifacts.package(&platform, zip), &repository, self.source);
            let child = packer.untagged(&manifest, &manifest.to_json())?;
            packer.tag(&repository, &Tag::package(&platform, child.digest), &child);
            let manifest = Some(child.digest);
            children.push(child.for_platform(&platform));
            targets.push(Target {
                digest,
                filename,
                h1: Some(h1),
                manifest,
                platform,
                size: Some(size),
                url: None,
            });
        }
        let manifest = packer.manifest(&repository, tag, artifacts.index(children), self.source)?;
        let release = artifacts.metadata(release.protocols, targets);
        Ok(Resolved { release, manifest: Some(manifest), warnings: checksums.warnings })
    }
}

fn hashed(path: PathBuf) -> Result<Cached> {
    let file = File::open(&path)?;
    limits::PROVIDER_ZIP.check(file.metadata()?.len())?;
    let (digest, size) = Digest::of_reader(file)?;
    Ok(Cached { path, digest, size })
}
