//! Makes the protocols' answers from entries, and caches them for every backend.

use std::sync::Arc;

use http::HeaderValue;
use moka::future::Cache;

use super::App;
use super::backend::Generation;
use super::recent::Recent;
use super::reply::{self, JSON, Prepared};
use crate::entry::answer::{self, Answer, FileUrls};
use crate::entry::{Entry, Question};
use crate::error::Result;
use crate::model::{Address, Digest, Version};
use crate::serve::resolve::{Links, bounded, share};
use crate::store::Fetch;

/// The largest answer that is kept among the recent ones, which take an eighth of the cache.
pub(super) const LARGEST_RECENT: usize = 32 << 10;

/// An answer that has not been prepared for HTTP yet.
pub struct NewAnswer {
    pub answer: Answer,
    /// The version that a client is about to install when it asks for this.
    pub installs: Option<Version>,
    /// During an outage an answer may lack what clients can do without. It is then not cached.
    pub is_complete: bool,
}

impl NewAnswer {
    /// Answers `question` from an entry whose files are in `store`. Returns `None` if the entry
    /// has no such version or platform.
    pub async fn from_entry(
        app: &App,
        store: &dyn Fetch,
        entry: &Entry,
        question: &Question,
        urls: &(dyn FileUrls + Sync),
    ) -> Option<Self> {
        let wanted = answer::shasums(entry, question);
        let shasums = match wanted {
            Some(file) => app.resolver.read(store, &entry.repository, file).await.ok(),
            None => None,
        };
        let installs = match question {
            Question::Package(version, _)
            | Question::Location(version)
            | Question::MirrorArchives(version) => Some(version.clone()),
            Question::LatestLocation => Version::newest(entry.details.versions()).cloned(),
            Question::Versions | Question::MirrorVersions => None,
        };
        let answer = answer::answer(entry, question, shasums.as_deref(), urls)?;
        Some(Self { answer, installs, is_complete: wanted.is_some() == shasums.is_some() })
    }
}

pub struct CachedAnswer {
    /// The entry that this is about, which a caller's token must cover.
    pub(super) address: Address,
    pub(super) body: Prepared,
    pub(super) location: Option<HeaderValue>,
    pub(super) is_complete: bool,
    pub(super) installs: Option<Version>,
    generation: Option<Generation>,
}

impl CachedAnswer {
    pub(super) fn is_current(&self, app: &App) -> bool {
        self.generation.is_none()
            || app.backends().any(|backend| backend.generation() == self.generation)
    }
}

/// What an answer was made from.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Inputs {
    /// The cache key of the sources' entry, if they have one.
    pub entry: Option<Digest>,
    pub origin: Option<Box<OriginInputs>>,
}

/// What an origin was asked for, and when.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct OriginInputs {
    pub address: Address,
    pub spelling: String,
    pub generation: Generation,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Key {
    inputs: Inputs,
    question: Question,
    /// The base and the expiry of the answer's URLs, if it has any.
    links: Option<(Arc<str>, Option<u64>)>,
}

pub struct Answers {
    all: Cache<Key, Arc<CachedAnswer>>,
    pub(super) recent: Recent<Arc<CachedAnswer>>,
}

impl Answers {
    pub fn new(bytes: u64) -> Self {
        let recent = Recent::new(bytes as usize / 8 / LARGEST_RECENT);
        Self { all: bounded(bytes / 8 * 7, |answer| answer.body.size()), recent }
    }

    /// Returns the cached answer, or else runs `make` once for all who ask at the same time.
    /// `address` is the one that a caller's token must cover.
    pub async fn get_or_make<F: Future<Output = Result<Option<NewAnswer>>>>(
        &self,
        address: &Address,
        inputs: Inputs,
        question: &Question,
        links: &Links,
        make: impl FnOnce() -> F,
    ) -> Result<Option<Arc<CachedAnswer>>> {
        let generation = inputs.origin.as_ref().map(|origin| origin.generation);
        let links = question.names_version().then(|| (links.base.clone(), links.expires()));
        let key = Key { inputs, question: question.clone(), links };
        if let Some(answer) = self.all.get(&key).await {
            return Ok(Some(answer));
        }
        let prepare = async {
            let Some(NewAnswer { answer, installs, is_complete }) = make().await? else {
                return Ok(None);
            };
            Ok(Some(Arc::new(CachedAnswer {
                address: address.clone(),
                location: answer.location.as_deref().map(reply::header),
                body: Prepared::new(JSON, answer.json.into_boxed_slice()),
                is_complete,
                installs,
                generation,
            })))
        };
        // Boxed, so that a hit does not carry the size of a miss.
        let shared = Box::pin(share(&self.all, &key, prepare)).await?;
        if shared.as_ref().is_some_and(|answer| !answer.is_complete) {
            self.all.invalidate(&key).await;
        }
        Ok(shared)
    }

    pub fn cached_bytes(&self) -> u64 {
        self.all.weighted_size()
    }
}
