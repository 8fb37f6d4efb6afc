//! Finds a provider's releases on its forge, and verifies them.

use std::time::Duration;

use super::goreleaser::{LIST, MANIFEST, is_named, packages, protocols, require_keys};
use crate::error::{Code, Problem, Result};
use crate::kinds::provider::file::{Location, Package, ProviderRelease};
use crate::model::{Address, Digest, Version};
use crate::signing::checksums::Checksums;
use crate::signing::openpgp::PublicKey;
use crate::upstream::forge::{Asset, Project, Release};
use crate::upstream::mismatch;

/// For this long after a release is published, a missing file may still be on its way.
const UPLOAD_TIME: Duration = Duration::from_secs(24 * 3600);

/// A release whose signature is good.
pub struct Verified {
    pub release: ProviderRelease,
    pub warnings: Vec<Problem>,
}

/// Why a release gave no version.
pub enum Unusable {
    /// It is missing, or some of its files are.
    Absent(Problem),
    /// It is there, and is not to be trusted or cannot be read.
    Refused(Problem),
    /// The forge did not answer, which says nothing about the release.
    Unknown(Problem),
}

impl From<Unusable> for Problem {
    fn from(unusable: Unusable) -> Self {
        let (Unusable::Absent(problem) | Unusable::Refused(problem) | Unusable::Unknown(problem)) =
            unusable;
        problem
    }
}

/// One provider's releases on its forge.
pub struct Publisher<'a> {
    pub project: Project,
    pub provider: &'a Address,
    pub keys: &'a [&'a PublicKey],
}

impl<'a> Publisher<'a> {
    pub fn new(project: Project, provider: &'a Address, keys: &'a [&'a PublicKey]) -> Result<Self> {
        require_keys(provider, keys)?;
        Ok(Self { project, provider, keys })
    }

    /// Verifies the release of the first of `tags` that has one. `cached` returns the forge's
    /// earlier answer for a tag, if there was one; that answer may be that there is no release.
    pub async fn find<'k>(
        &self,
        version: &Version,
        tags: &[&str],
        cached: impl Fn(&str) -> Option<&'k Option<Release>>,
    ) -> Result<Verified, Unusable> {
        for tag in tags {
            let asked;
            let release = match cached(tag) {
                Some(release) => release,
                None => {
                    let answer = self.project.release(tag).await;
                    asked = answer.map_err(Unusable::Unknown)?;
                    &asked
                }
            };
            if let Some(release) = release {
                return self.verify(version, release).await;
            }
        }
        let fix = format!("publish it; a private repository needs {}", self.project.token_name());
        let problem = Problem::warning(Code::NoRelease, "the tag has no published release");
        Err(Unusable::Absent(problem.fix(fix)))
    }

    async fn verify(&self, version: &Version, from: &Release) -> Result<Verified, Unusable> {
        let Self { provider, keys, .. } = self;
        let named = |rest: &str| {
            let mut names = from.assets.iter().map(|asset| asset.name.as_str());
            from.asset(names.find(|name| is_named(provider, version, name, rest))?)
        };
        let lacks = |rest: &str| {
            incomplete(&format!("terraform-provider-{}_{version}_{rest}", provider.last_part()))
        };
        let required = |rest: &str| named(rest).ok_or_else(|| lacks(rest));
        let (list, signature) = (required(LIST)?, required(&format!("{LIST}.sig"))?);
        let checksums =
            Checksums::check(keys, self.read(list).await?, Some(self.read(signature).await?));
        let Checksums { shasums, mut warnings, .. } = checksums.map_err(Unusable::Refused)?;
        let is_settled = from.age().is_some_and(|age| age > UPLOAD_TIME);
        let manifest = match named(MANIFEST) {
            Some(asset) => Some(self.read(asset).await?),
            None => {
                let listed =
                    shasums.files().any(|(name, _)| is_named(provider, version, name, MANIFEST));
                if listed && !is_settled {
                    return Err(lacks(MANIFEST));
                }
                None
            }
        };
        let protocols = protocols(provider, version, &shasums, manifest.as_deref())
            .map_err(Unusable::Refused)?;
        let mut found: Vec<Package> = Vec::new();
        for package in packages(provider, version, &shasums, "").map_err(Unusable::Refused)? {
            match from.asset(&package.filename) {
                Some(asset) => found.push(located(package, asset).map_err(Unusable::Refused)?),
                None if is_settled => warnings.push(incomplete(&package.filename).into()),
                None => return Err(incomplete(&package.filename)),
            }
        }
        if found.is_empty() {
            return Err(incomplete("zip"));
        }
        let url = |asset: &Asset| Location::Url(asset.url.clone());
        let release = ProviderRelease {
            docs: None,
            protocols,
            shasums: url(list),
            signature: Some(url(signature)),
            packages: found,
        };
        Ok(Verified { release, warnings })
    }

    async fn read(&self, asset: &Asset) -> Result<Vec<u8>, Unusable> {
        self.project.document(asset).await.map_err(Unusable::Unknown)
    }
}

fn incomplete(name: &str) -> Unusable {
    let problem = Problem::warning(Code::IncompleteRelease, format!("the release has no {name}"));
    Unusable::Absent(problem.fix("upload it to the release"))
}

fn located(package: Package, asset: &Asset) -> Result<Package> {
    let uploaded = asset.digest.as_ref().and_then(|digest| digest.parse::<Digest>().ok());
    match uploaded.filter(|digest| *digest != package.digest) {
        Some(digest) => Err(mismatch(&asset.name, digest, package.digest)),
        None => Ok(Package { location: Location::Url(asset.url.clone()), ..package }),
    }
}
