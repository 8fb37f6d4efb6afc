//! Answers one question from the sources' entry, the store and the origin, in that order.

use std::sync::Arc;

use bytes::Bytes;

use super::links::PackageLinks;
use crate::entry::answer::{Answer, FileUrls};
use crate::entry::provider::metadata::{ProviderVersion, Target};
use crate::entry::{Details, Entry, Question, answer};
use crate::error::Result;
use crate::model::{Address, File, Platform, Version};
use crate::oci::Repository;
use crate::pull_through::records::Package;
use crate::pull_through::{ModuleState, PullThrough, Record, Versions};
use crate::serve::resolve::{Found, Links};
use crate::serve::server::App;
use crate::serve::server::answers::NewAnswer;
use crate::signing::shasums::Shasums;
use crate::store::Fetch;

/// The places that may have versions of one address.
pub struct Merge<'a> {
    pub app: &'a App,
    pub pull: &'a Arc<PullThrough>,
    pub address: &'a Address,
    pub spelling: &'a str,
    pub own: Option<(Arc<Entry>, &'a Found)>,
    pub links: &'a Links,
}

fn installing(version: &Version, answer: Answer) -> NewAnswer {
    NewAnswer { answer, installs: Some(version.clone()), is_complete: true }
}

type Outcome = Result<Option<NewAnswer>>;

impl Merge<'_> {
    pub async fn answer(&self, question: &Question) -> Outcome {
        match question {
            Question::Versions | Question::MirrorVersions => self.list(question).await,
            Question::Package(version, platform) => self.package(question, version, platform).await,
            Question::MirrorArchives(version) => self.archives(version).await,
            Question::Location(version) => self.location(version).await,
            Question::LatestLocation => {
                let Some(added) = self.added().await? else { return Ok(None) };
                let own = self.details().map(<dyn Details>::versions).unwrap_or_default();
                let newest = Version::newest(own.into_iter().chain(&added.list.versions));
                let Some(newest) = newest else { return Ok(None) };
                let is_complete = added.failure.is_none();
                Ok(self
                    .location(newest)
                    .await?
                    .map(|answered| NewAnswer { is_complete, ..answered }))
            }
        }
    }

    fn details(&self) -> Option<&dyn Details> {
        self.own.as_ref().map(|(entry, _)| &*entry.details)
    }

    /// Whether the sources have this version, or have withdrawn it.
    fn is_own(&self, version: &Version) -> bool {
        self.details().is_some_and(|details| details.decides(version))
    }

    fn package_of(&self, version: &Version, platform: Option<&Platform>) -> Package {
        Package {
            address: self.address.clone(),
            version: version.clone(),
            platform: platform.cloned(),
        }
    }

    /// The versions besides the sources' own. `None` if nobody has any.
    async fn added(&self) -> Result<Option<Versions>> {
        let mut added = self.pull.versions(self.address, self.spelling, self.own.is_some()).await;
        if self.own.is_none() && added.list.versions.is_empty() {
            return added.failure.map_or(Ok(None), Err);
        }
        if let Some(failure) = &added.failure {
            let cause = failure.headline();
            tracing::warn!(address = %self.address, cause, "a list of versions may lack some");
        }
        added.list.versions.retain(|version| !self.is_own(version));
        Ok(Some(added))
    }

    async fn list(&self, question: &Question) -> Outcome {
        Ok(self.added().await?.map(|Versions { list, failure }| NewAnswer {
            answer: answer::versions(self.address.kind, question, self.details(), &list),
            installs: None,
            is_complete: failure.is_none(),
        }))
    }

    async fn read(&self, store: &dyn Fetch, entry: &Entry, file: &File) -> Result<Bytes> {
        self.app.resolver.read(store, &entry.repository, file).await
    }

    async fn ask_own(&self, question: &Question) -> Option<NewAnswer> {
        let (entry, found) = self.own.as_ref()?;
        NewAnswer::from_entry(self.app, &*found.snapshot.store, entry, question, self.links).await
    }

    async fn ask_record(&self, record: &Record, package: &Package, question: &Question) -> Outcome {
        let links = PackageLinks::new(self.links, package)?;
        Ok(NewAnswer::from_entry(self.app, &*record.store, &record.entry, question, &links).await)
    }

    async fn package(
        &self,
        question: &Question,
        version: &Version,
        platform: &Platform,
    ) -> Outcome {
        if let Some(answer) = self.ask_own(question).await {
            return Ok(Some(answer));
        }
        let own = self.details().and_then(|details| release(details, version));
        let own_list = own.and_then(|own| own.shasums.carried()).map(|list| list.digest);
        if self.is_own(version) && own_list.is_none() {
            return Ok(None);
        }
        let package = self.package_of(version, Some(platform));
        let Some(record) = self.pull.provider(&package).await? else { return Ok(None) };
        // A platform is added to a version of the sources only from the very same release.
        let list = answer::shasums(&record.entry, question).map(|list| list.digest);
        match own_list.is_none() || own_list == list {
            true => self.ask_record(&record, &package, question).await,
            false => Ok(None),
        }
    }

    /// The mirror protocol does not tell which platform is wanted, so this offers each zip of the
    /// version's checksum list.
    async fn archives(&self, version: &Version) -> Outcome {
        let record = match self.is_own(version) {
            true => None,
            false => self.pull.any_platform(self.address, version).await?,
        };
        let (entry, store): (&Entry, &dyn Fetch) = match (&record, &self.own) {
            (Some(record), _) => (&record.entry, &*record.store),
            (None, Some((entry, found))) => (entry, &*found.snapshot.store),
            (None, None) => return Ok(None),
        };
        let Some(release) = release(&*entry.details, version) else { return Ok(None) };
        let listed: Vec<Target> = match release.shasums.carried() {
            Some(file) => (Shasums::parse(&self.read(store, entry, file).await?)?.zips())
                .filter(|(platform, ..)| release.target(platform).is_none())
                .map(|(platform, name, digest)| Target::unfetched(platform, name, digest))
                .collect(),
            None => Vec::new(),
        };
        let (own, pulled) =
            release.targets.split_at(if record.is_some() { 0 } else { release.targets.len() });
        let mut links: Vec<(&Target, PackageLinks<'_>)> = Vec::new();
        for target in pulled.iter().chain(&listed) {
            let package = self.package_of(version, Some(&target.platform));
            links.push((target, PackageLinks::new(self.links, &package)?));
        }
        let repository = Repository::of(self.address);
        let own = own.iter().map(|target| (target, &entry.repository, self.links as &dyn FileUrls));
        let pulled =
            links.iter().map(|(target, links)| (*target, &repository, links as &dyn FileUrls));
        let targets: Vec<(&Target, &Repository, &dyn FileUrls)> = own.chain(pulled).collect();
        Ok(Some(installing(version, answer::archives(&targets))))
    }

    async fn location(&self, version: &Version) -> Outcome {
        let question = Question::Location(version.clone());
        if self.is_own(version) {
            return Ok(self.ask_own(&question).await);
        }
        let package = self.package_of(version, None);
        match self.pull.locate_module(&package, self.spelling).await? {
            Some(ModuleState::Stored(record)) => {
                self.ask_record(&record, &package, &question).await
            }
            Some(ModuleState::Arriving) => {
                let url =
                    PackageLinks::new(self.links, &package)?.arriving(&package, self.spelling);
                let answered = installing(version, Answer::location(&url));
                Ok(Some(NewAnswer { is_complete: false, ..answered }))
            }
            None => Ok(None),
        }
    }
}

fn release<'a>(details: &'a dyn Details, version: &Version) -> Option<&'a ProviderVersion> {
    details.provider()?.find(version)
}
