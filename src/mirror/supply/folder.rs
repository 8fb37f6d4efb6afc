//! Providers from a folder in the layouts of a `filesystem_mirror`. Below `HOST/NAMESPACE/TYPE/`
//! are `terraform-provider-TYPE_VERSION_OS_ARCH.zip`, `VERSION.json` and `VERSION/OS_ARCH/`.

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Component, Path, PathBuf};

use super::archives::{Archive, Place};
use super::{Releases, Supplier, no_provider};
use crate::error::{AtPath, Code, Problem, Result, limits};
use crate::mirror::Job;
use crate::model::{Address, Kind, Platform, Version, VersionList};
use crate::net::{is_http, parse_url};
use crate::system::disk;
use crate::upstream::origin::{MirrorArchive, StatedHashes};
use crate::upstream::package::Offer;

const LAYOUT: &str = "HOST/NAMESPACE/TYPE/terraform-provider-TYPE_VERSION_OS_ARCH.zip";

type Archives = BTreeMap<Platform, Archive>;

pub(super) struct Folder {
    path: PathBuf,
    /// A version is an error if its JSON file cannot be read.
    providers: BTreeMap<Address, BTreeMap<Version, Result<Archives>>>,
    /// Warnings about what looks like a package but is not named like one.
    strays: Vec<Problem>,
}

impl Folder {
    pub fn scan(path: &Path) -> Result<Self> {
        let mut folder =
            Self { path: path.to_owned(), providers: BTreeMap::new(), strays: Vec::new() };
        folder.descend(path, &[])?;
        if folder.providers.is_empty() {
            return Err(Problem::error(Code::BadSource, "this folder holds no providers")
                .fix(format!("name the folder that holds {LAYOUT}, or a Linkspan source"))
                .in_file(path));
        }
        Ok(folder)
    }

    /// `parts` are the names that lead from the top to `folder`.
    fn descend(&mut self, folder: &Path, parts: &[&str]) -> Result<()> {
        if parts.len() == 3 {
            match Address::parse(Kind::Provider, &parts.join("/")) {
                Ok(address) => self.provider(folder, &address)?,
                Err(_) => self.stray(folder),
            }
            return Ok(());
        }
        for name in visible(folder)? {
            let path = folder.join(&name);
            if path.is_dir() {
                self.descend(&path, &[parts, &[name.as_str()]].concat())?;
            } else if is_package(&name) {
                self.stray(&path);
            }
        }
        Ok(())
    }

    fn provider(&mut self, folder: &Path, address: &Address) -> Result<()> {
        let mut versions: BTreeMap<Version, Archives> = BTreeMap::new();
        let mut listings: Vec<(Version, PathBuf)> = Vec::new();
        let unstated = |place: Place| Archive { place, hashes: StatedHashes::default() };
        for name in visible(folder)? {
            let path = folder.join(&name);
            if let Some((version, platform)) = zip_name(&name, address) {
                versions.entry(version).or_default().insert(platform, unstated(Place::Zip(path)));
            } else if let Some(Ok(version)) = name.strip_suffix(".json").map(str::parse) {
                listings.push((version, path));
            } else if let (true, Ok(version)) = (path.is_dir(), name.parse::<Version>()) {
                for inner in visible(&path)? {
                    let files = path.join(&inner);
                    match inner.parse::<Platform>() {
                        // The publisher's zip wins over one that we would make.
                        Ok(platform) if !files.is_file() => {
                            let archives = versions.entry(version.clone()).or_default();
                            archives.entry(platform).or_insert(unstated(Place::Unpacked(files)));
                        }
                        _ if files.is_dir() || is_package(&inner) => self.stray(&files),
                        _ => {}
                    }
                }
            } else if path.is_dir() || is_package(&name) {
                self.stray(&path);
            }
        }
        let mut versions: BTreeMap<Version, Result<Archives>> =
            versions.into_iter().map(|(version, archives)| (version, Ok(archives))).collect();
        for (version, file) in listings {
            let found = versions.remove(&version).and_then(Result::ok).unwrap_or_default();
            versions.insert(version, with_listing(found, &file).at(&file));
        }
        // A zip under another name is no stray if a JSON file names it.
        for archive in versions.values().flatten().flat_map(Archives::values) {
            if let Place::Zip(path) = &archive.place {
                self.strays.retain(|stray| stray.file.as_deref() != Some(path));
            }
        }
        if !versions.is_empty() {
            self.providers.entry(address.clone()).or_default().extend(versions);
        }
        Ok(())
    }

    fn stray(&mut self, path: &Path) {
        let warning = Problem::warning(Code::Ignored, "left out, as clients would not find it");
        self.strays.push(warning.fix(format!("name it like {LAYOUT}")).in_file(path));
    }
}

fn visible(folder: &Path) -> Result<Vec<String>> {
    let mut names = disk::names(folder)?;
    names.retain(|name| !name.starts_with('.'));
    Ok(names)
}

fn is_package(name: &str) -> bool {
    name.starts_with("terraform-provider-")
        && !name.contains("SHA256SUMS")
        && !name.ends_with(".json")
        || name.ends_with(".zip")
}

fn zip_name(name: &str, address: &Address) -> Option<(Version, Platform)> {
    let start = format!("terraform-provider-{}_", address.last_part());
    let rest = name.get(start.len()..).filter(|_| name.to_ascii_lowercase().starts_with(&start))?;
    let (version, platform) = rest.strip_suffix(".zip")?.split_once('_')?;
    Some((version.parse().ok()?, platform.parse().ok()?))
}

/// Adds the hashes that a version's JSON file states, and the packages that only it names.
fn with_listing(mut archives: Archives, file: &Path) -> Result<Archives> {
    for (platform, listed) in MirrorArchive::parse_all(&disk::read(file, limits::SMALL_FILE)?)? {
        let place = match archives.remove(&platform) {
            Some(found) => found.place,
            None if is_http(&listed.url) => Place::Url(parse_url(&listed.url)?),
            None => Place::Zip(beside(file, &listed.url)?),
        };
        archives.insert(platform, Archive { place, hashes: listed.hashes });
    }
    Ok(archives)
}

fn beside(file: &Path, url: &str) -> Result<PathBuf> {
    let relative = PathBuf::from(&*percent_encoding::percent_decode_str(url).decode_utf8_lossy());
    if relative.components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir)) {
        return Ok(disk::parent(file).join(relative));
    }
    Err(Problem::error(Code::UnsafePath, format!("{url:?} leads outside the provider's folder"))
        .fix("put the zip beside this file, or give --from the URL that the folder is served at"))
}

impl fmt::Display for Folder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.path.display().fmt(f)
    }
}

impl Supplier for Folder {
    fn providers(&self, job: &Job<'_>) -> Result<Vec<Address>> {
        job.report(self.strays.iter().cloned());
        Ok(self.providers.keys().cloned().collect())
    }

    fn open<'a>(
        &'a self,
        job: &'a Job<'a>,
        address: &'a Address,
    ) -> Result<Box<dyn Releases + 'a>> {
        let versions = self.providers.get(address).ok_or_else(|| no_provider(self, address))?;
        Ok(Box::new(InFolder { job, address, versions }))
    }
}

struct InFolder<'a> {
    job: &'a Job<'a>,
    address: &'a Address,
    versions: &'a BTreeMap<Version, Result<Archives>>,
}

impl InFolder<'_> {
    fn archives(&self, version: &Version) -> Result<Option<&Archives>> {
        self.versions.get(version).map(Result::as_ref).transpose().map_err(Problem::clone)
    }
}

impl Releases for InFolder<'_> {
    fn versions(&self) -> Result<VersionList> {
        Ok(VersionList::of(self.versions.keys().map(Version::to_string)))
    }

    fn platforms(&self, version: &Version) -> Result<Vec<Platform>> {
        Ok(self.archives(version)?.into_iter().flat_map(Archives::keys).cloned().collect())
    }

    fn offer(&self, version: &Version, platform: &Platform) -> Result<Option<Offer>> {
        let archive = self.archives(version)?.and_then(|archives| archives.get(platform));
        archive.map(|archive| archive.offer(self.job, self.address, version, platform)).transpose()
    }
}
