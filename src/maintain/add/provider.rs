//! Copies a provider's release into the tree, from GoReleaser's output or from bare zips.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::path::Path;

use super::{Local, file_keys, gpg};
use crate::author::tree::Tree;
use crate::entry::provider::zip::{confirm_program, hash_provider_zip};
use crate::error::{AtPath, Code, Problem, Result, limits};
use crate::kinds;
use crate::kinds::provider::file::{Location, Package, ProviderRelease};
use crate::maintain::bump::{Job, Report};
use crate::maintain::goreleaser::{self, LIST, MANIFEST};
use crate::model::{Address, Digest, Version};
use crate::signing::checksums::Checksums;
use crate::signing::openpgp;
use crate::signing::openpgp::PublicKey;
use crate::system::disk;
use crate::upstream::mismatch;

/// What the manifest is called in a provider's source. GoReleaser uploads it from there, and
/// does not copy it to `dist/`.
const SOURCE_MANIFEST: &str = "terraform-registry-manifest.json";

pub struct Options<'a> {
    pub dir: &'a Path,
    /// The default is every version that has zips in the folder.
    pub version: Option<&'a Version>,
    pub sign_with: Option<&'a str>,
    pub keys: Vec<PublicKey>,
}

pub fn from_dir(tree: &Tree, job: &Job, options: Options<'_>) -> Result<Report> {
    let Options { dir, version, sign_with, keys: mut new_keys } = options;
    let (mut local, provider) = (Local::open(tree, job)?, &job.address);
    let entry = kinds::provider::file::read(&local.editor.document()?)?;
    let folder = Folder::open(provider, dir)?;
    for version in folder.versions(version)? {
        let (list, signature) = match sign_with {
            Some(key) => {
                let list = folder.checksums(&version)?;
                let signature = gpg::sign(key, &list)?;
                // A first key is the owner's choice. A further one must be given on purpose.
                if new_keys.is_empty() && tree.keys.of(provider, &entry.keys).is_empty() {
                    new_keys = gpg::export(key)?;
                    new_keys.retain(|key| openpgp::verify(&[key], &list, &signature).is_ok());
                }
                (list, signature)
            }
            None => (folder.needed(&version, LIST)?, folder.needed(&version, "SHA256SUMS.sig")?),
        };
        let unfiled = [entry.keys.as_slice(), &new_keys].concat();
        let keys = tree.keys.of(provider, &unfiled);
        goreleaser::require_keys(provider, &keys)?;
        let checksums = Checksums::check(&keys, list, Some(signature)).at(dir)?;
        let release = folder.release(&version, &checksums, &local.base(&version)).at(dir)?;
        let digests = |release: &ProviderRelease| -> Vec<Digest> {
            release.packages.iter().map(|package| package.digest).collect()
        };
        let is_same =
            entry.find(&version).is_some_and(|old| digests(&old.release) == digests(&release));
        let is_new = local.lacks(&version, is_same)?;
        let key_files = file_keys(tree, provider, &new_keys)?;
        if is_new {
            let item = goreleaser::item(&version, &release);
            local.add(&version, &item, |target| copy(&release, &checksums, dir, target))?;
        }
        local.report.files.extend(key_files);
        local.report.problems.extend(folder.misnamed(&version, &release)?);
        local.report.problems.extend(checksums.warnings);
    }
    Ok(local.report)
}

struct Folder<'a> {
    provider: &'a Address,
    path: &'a Path,
    names: Vec<String>,
}

impl<'a> Folder<'a> {
    fn open(provider: &'a Address, path: &'a Path) -> Result<Self> {
        fs::metadata(path).at(path)?;
        let mut names = disk::names(path)?;
        names.sort();
        Ok(Self { provider, path, names })
    }

    fn zips(&self) -> impl Iterator<Item = (Version, &String)> {
        self.names
            .iter()
            .filter_map(|name| Some((goreleaser::zip_name(self.provider, name)?.0, name)))
    }

    fn versions(&self, only: Option<&Version>) -> Result<BTreeSet<Version>> {
        let found = self.zips().map(|(version, _)| version);
        let versions: BTreeSet<Version> =
            found.filter(|version| only.is_none_or(|only| only == version)).collect();
        if !versions.is_empty() {
            return Ok(versions);
        }
        let version = only.map_or("VERSION".to_owned(), Version::to_string);
        let name =
            format!("terraform-provider-{}_{version}_OS_ARCH.zip", self.provider.last_part());
        Err(Problem::error(Code::BadRelease, format!("there is no {name} in it"))
            .fix("name the folder that holds the zips, and name the zips in this way")
            .in_file(self.path))
    }

    /// A warning for each of the version's zips that no client will install.
    fn misnamed(&self, version: &Version, release: &ProviderRelease) -> Result<Vec<Problem>> {
        let names = self.names.iter().map(String::as_str);
        let mut warnings = goreleaser::odd_platforms(self.provider, version, names);
        for package in &release.packages {
            let path = self.path.join(&package.filename);
            let problem = confirm_program(File::open(&path).at(&path)?, self.provider).err();
            warnings.extend(problem.map(|problem| problem.into_warning().in_file(path)));
        }
        Ok(warnings)
    }

    fn read(&self, version: &Version, rest: &str) -> Result<Option<Vec<u8>>> {
        let mut names = self.names.iter();
        let name = names.find(|name| goreleaser::is_named(self.provider, version, name, rest));
        name.map(|name| disk::read(&self.path.join(name), limits::SMALL_FILE)).transpose()
    }

    fn needed(&self, version: &Version, rest: &str) -> Result<Vec<u8>> {
        self.read(version, rest)?.ok_or_else(|| {
            Problem::error(Code::BadRelease, format!("version {version} has no {rest} file"))
                .fix("pass --sign-with GPG_KEY_ID to have the checksums written and signed")
                .in_file(self.path)
        })
    }

    /// A checksum list of the version's zips, as `sha256sum` writes it.
    fn checksums(&self, version: &Version) -> Result<Vec<u8>> {
        let line = |(_, name): (Version, &String)| {
            Ok(format!("{}  {name}\n", digest_of(&self.path.join(name))?.hex()))
        };
        let lines = self.zips().filter(|(found, _)| found == version).map(line);
        lines.collect::<Result<String>>().map(String::into_bytes)
    }

    fn manifest(&self, version: &Version) -> Result<Option<Vec<u8>>> {
        if let Some(manifest) = self.read(version, MANIFEST)? {
            return Ok(Some(manifest));
        }
        let places = [self.path.join(SOURCE_MANIFEST), self.path.join("..").join(SOURCE_MANIFEST)];
        let found = places.iter().find(|path| path.is_file());
        found.map(|path| disk::read(path, limits::SMALL_FILE)).transpose()
    }

    /// The release with its files at `base`, once each zip is found to be the signed one.
    fn release(
        &self,
        version: &Version,
        checksums: &Checksums,
        base: &str,
    ) -> Result<ProviderRelease> {
        let (provider, list) = (self.provider, &checksums.shasums);
        let packages = goreleaser::packages(provider, version, list, base)?;
        for (_, name) in self.zips().filter(|(found, _)| found == version) {
            if packages.iter().all(|package| package.filename != *name) {
                return Err(Problem::error(Code::BadRelease, format!("{name} is not in {LIST}"))
                    .fix("remove it, or pass --sign-with GPG_KEY_ID to sign a new list"));
            }
        }
        packages.iter().try_for_each(|package| check_zip(self.path, package))?;
        let protocols =
            goreleaser::protocols(provider, version, list, self.manifest(version)?.as_deref())?;
        let list = format!("{base}/terraform-provider-{}_{version}_{LIST}", provider.last_part());
        let signature = Some(Location::Path(format!("{list}.sig")));
        Ok(ProviderRelease {
            protocols,
            shasums: Location::Path(list),
            signature,
            packages,
            docs: None,
        })
    }
}

fn digest_of(path: &Path) -> Result<Digest> {
    Ok(File::open(path).and_then(Digest::of_reader).at(path)?.0)
}

/// Fails unless the package's zip in `folder` has its checksum, and is one that installs.
pub(in crate::maintain) fn check_zip(folder: &Path, package: &Package) -> Result<()> {
    let path = folder.join(&package.filename);
    limits::PROVIDER_ZIP.check(fs::metadata(&path).at(&path)?.len()).at(&path)?;
    match digest_of(&path)? {
        digest if digest == package.digest => {
            hash_provider_zip(File::open(&path)?).map(drop).at(&path)
        }
        digest => Err(mismatch(&package.filename, digest, package.digest)),
    }
}

fn copy(release: &ProviderRelease, checksums: &Checksums, dir: &Path, target: &Path) -> Result<()> {
    disk::write(&target.join(release.shasums.file_name()), &checksums.list)?;
    for (location, signature) in release.signature.iter().zip(&checksums.signature) {
        disk::write(&target.join(location.file_name()), signature)?;
    }
    for Package { filename, .. } in &release.packages {
        // Unlike `fs::copy`, this leaves the mode behind.
        let (from, to) = (dir.join(filename), target.join(filename));
        std::io::copy(&mut File::open(&from).at(&from)?, &mut File::create(&to).at(&to)?)
            .at(&to)?;
    }
    Ok(())
}
