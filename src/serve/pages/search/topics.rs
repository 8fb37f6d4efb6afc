//! The resources and data sources that search finds. The index does not have their names, so
//! they are read from each provider's documentation, once.

use std::collections::{BTreeSet, HashMap};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use futures_util::StreamExt;
use serde::Serialize;

use super::SearchIndex;
use crate::entry::Entry;
use crate::entry::provider::manual;
use crate::entry::provider::manual::subject_of;
use crate::error::Result;
use crate::model::{Address, Digest, Element, Kind};
use crate::oci::media::title;
use crate::serve::pages::Archives;
use crate::serve::pages::entry::{ManualFiles, prefixed};
use crate::serve::resolve::{Catalog, Found};

/// Providers whose documentation is read at once.
const READING: usize = 4;

/// One page of a provider's documentation.
#[derive(Serialize)]
pub struct Topic {
    /// As a configuration spells it, in lower case.
    pub(super) name: Box<str>,
    /// Such as `Data source`.
    pub(super) subject: &'static str,
    /// Under the provider's repository.
    pub(super) path: Box<str>,
}

impl Topic {
    /// How far this is from what `word` asks for. Only a whole name ranks above entries.
    pub(super) fn distance(&self, provider: &Address, word: &str) -> Option<u8> {
        let short = self.name.split_once('_').unwrap_or_default().1;
        match word {
            _ if word == &*self.name => Some(0),
            _ if word == short => Some(6),
            _ if provider.name().contains(word) => Some(2),
            _ => self.name.contains(word).then_some(7),
        }
    }
}

/// The topics of each provider, by the digest of its entry.
pub type TopicLists = HashMap<Digest, Arc<[Topic]>>;

/// The digest of an entry that may have documentation.
pub(super) fn key(element: &Element) -> Option<Digest> {
    let may_hold_pages = |layer: &String| layer == title::EXTRAS || manual::is_title(layer);
    let is_provider = element.address.kind == Kind::Provider;
    element.digest.filter(|_| is_provider && element.layers.iter().any(may_hold_pages))
}

#[derive(Default)]
pub struct Topics(Mutex<TopicLists>);

impl Topics {
    fn lock(&self) -> MutexGuard<'_, TopicLists> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Those that have been read so far.
    pub fn lists(&self) -> TopicLists {
        self.lock().clone()
    }

    /// Forgets the providers that are gone, and reads those that are new. One that fails does not
    /// stop the others, and is tried again by the next call.
    pub async fn update(&self, catalog: &Catalog, index: &SearchIndex) -> Result<()> {
        let wanted: HashMap<Digest, &Address> =
            index.0.iter().filter_map(|card| Some((card.manual?, &card.address))).collect();
        self.lock().retain(|digest, _| wanted.contains_key(digest));
        let unread: Vec<(Digest, Found)> = wanted
            .into_iter()
            .filter(|(digest, _)| !self.lock().contains_key(digest))
            .filter_map(|(digest, address)| Some((digest, catalog.find(address)?)))
            .collect();
        let read = futures_util::stream::iter(unread).map(|(digest, found)| async move {
            let topics = read(&found).await?;
            self.lock().insert(digest, topics);
            Ok(())
        });
        let results: Vec<Result<()>> = read.buffer_unordered(READING).collect().await;
        results.into_iter().collect()
    }
}

/// Those of the documentation that the provider's front page leads to, shortest name first.
async fn read(found: &Found) -> Result<Arc<[Topic]>> {
    let (element, archives) = (found.element(), Archives::new(0));
    let entry = Entry::load(&*found.snapshot.store, element).await?;
    let extras = archives.extras(found, &entry).await?;
    let latest = element.latest.as_ref().map(ToString::to_string);
    let manual = ManualFiles::open(&archives, found, &entry, extras, latest.as_deref()).await?;
    let paths: BTreeSet<String> = manual::pages(&manual.files).map(|(path, _)| path).collect();
    let topic = |path: &String| {
        let (group, name) = path.split_once('/')?;
        Some(Topic {
            name: prefixed(&element.address, name).to_lowercase().into(),
            subject: subject_of(group)?,
            path: format!("{}/{path}", manual.folder()).into(),
        })
    };
    let mut topics: Vec<Topic> = paths.iter().filter_map(topic).collect();
    topics.sort_by_key(|topic| (topic.name.len(), !topic.path.contains("/resources/")));
    Ok(topics.into())
}
