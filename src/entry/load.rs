//! Loads an entry: an element of the index, with what its artifacts say about it.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use bytes::Bytes;
use futures_util::future::try_join_all;
use serde::de::DeserializeOwned;

use super::inventory::{Holder, Item};
use super::kind::{self, Details};
use crate::error::limits::{self, Limit};
use crate::error::{Problem, Result};
use crate::model::{Digest, Element, File};
use crate::oci::media::title;
use crate::oci::{Descriptor, Manifest, Repository, Tag};
use crate::store::{Fetch, StoredManifest};

pub struct Entry {
    pub repository: Repository,
    /// The manifests that it was loaded from.
    pub manifests: BTreeMap<Digest, Manifest>,
    pub details: Box<dyn Details>,
    /// The size of the JSON that this was read from.
    pub size: usize,
    /// The items that have files. Every download looks at them, and most requests do not.
    carried: OnceLock<Vec<Item>>,
}

/// Reads the layers of an entry that is being loaded.
pub struct Loader<'a> {
    store: &'a dyn Fetch,
    repository: Repository,
    manifests: BTreeMap<Digest, Manifest>,
    size: usize,
    /// Comparisons do without the text of signing keys, which saves a request for each.
    pub wants_keys: bool,
}

impl Loader<'_> {
    pub async fn layer(&mut self, title: &str, limit: Limit) -> Result<Bytes> {
        let layer = find_layer(&self.manifests, title);
        let layer = layer.ok_or_else(|| Problem::corrupt(format!("an entry has no {title}")))?;
        let bytes = self.store.read(&self.repository, layer, limit).await?;
        self.size += bytes.len();
        Ok(bytes)
    }

    /// Reads the entry's `metadata.json`.
    pub async fn metadata<T: DeserializeOwned>(&mut self) -> Result<T> {
        let json = self.layer(title::METADATA, limits::ENTRY_FILE).await?;
        serde_json::from_slice(&json).map_err(|cause| {
            Problem::corrupt(format!("{}: {}: {cause}", self.repository, title::METADATA))
        })
    }

    /// Fetches the root manifests, except for those that were `fetched` already.
    async fn open<'a>(
        store: &'a dyn Fetch,
        element: &Element,
        mut fetched: Vec<StoredManifest>,
    ) -> Result<Loader<'a>> {
        let repository = Repository::of(&element.address);
        let mut roots = kind::of(element.address.kind).roots(element);
        fetched.retain(|stored| roots.contains(&stored.digest));
        roots.retain(|root| fetched.iter().all(|stored| stored.digest != *root));
        let missing = roots.iter().map(|digest| store.manifest(&repository, *digest));
        fetched.extend(try_join_all(missing).await?);
        let size: usize = fetched.iter().map(|each| each.bytes.len()).sum();
        let manifests = fetched.into_iter().map(|each| (each.digest, each.manifest)).collect();
        Ok(Loader { store, repository, manifests, size, wants_keys: false })
    }
}

/// Loads only an entry's details, without the text of its keys. `fetched` are manifests that need
/// not be asked for again.
pub(super) async fn details(
    store: &dyn Fetch,
    element: &Element,
    fetched: Vec<StoredManifest>,
) -> Result<Box<dyn Details>> {
    kind::of(element.address.kind).load(&mut Loader::open(store, element, fetched).await?).await
}

impl Entry {
    /// An entry that is not in a store yet.
    pub fn new(repository: Repository, details: Box<dyn Details>, size: usize) -> Self {
        Self { repository, manifests: BTreeMap::new(), details, size, carried: OnceLock::new() }
    }

    pub async fn load(store: &dyn Fetch, element: &Element) -> Result<Self> {
        let mut loader =
            Loader { wants_keys: true, ..Loader::open(store, element, Vec::new()).await? };
        let details = kind::of(element.address.kind).load(&mut loader).await?;
        Ok(Self {
            manifests: loader.manifests,
            ..Self::new(loader.repository, details, loader.size)
        })
    }

    /// A digest that differs whenever what [`Entry::load`] returns does.
    pub fn cache_key(element: &Element) -> Digest {
        match element.digest {
            // The metadata names the address, so no two entries share this manifest.
            Some(digest) if !element.address.kind.is_devfile() => digest,
            _ => {
                let roots = kind::of(element.address.kind).roots(element);
                let roots: String = roots.iter().map(Digest::to_string).collect();
                Digest::of(format!("{} {roots}", Repository::of(&element.address)))
            }
        }
    }

    /// The layer with this title, in the first manifest that has one.
    pub fn layer(&self, title: &str) -> Option<&Descriptor> {
        find_layer(&self.manifests, title)
    }

    fn carried(&self) -> &[Item] {
        self.carried.get_or_init(|| {
            let items = self.details.inventory().into_iter().filter(|item| !item.files.is_empty());
            items
                .map(|Item { files, holder, .. }| Item { files, holder, ..Item::default() })
                .collect()
        })
    }

    /// The files of its packages, such as zips, checksum lists, signatures and git packs.
    pub fn packaged(&self) -> impl Iterator<Item = &File> {
        self.carried().iter().flat_map(|item| &item.files)
    }

    /// Every blob that belongs to this entry.
    pub fn files(&self) -> impl Iterator<Item = File> {
        let own = self.manifests.values().flat_map(Manifest::blobs).map(Descriptor::file);
        own.chain(self.packaged().cloned())
    }

    /// Every tag that belongs to this entry, those of a provider's platforms included.
    pub fn tags(&self, element: &Element) -> Vec<(Tag, Digest)> {
        let children = self.carried().iter().filter_map(|item| match &item.holder {
            Some(Holder::Child(tag, digest)) => Some((tag.clone(), *digest)),
            _ => None,
        });
        super::tags(element).into_iter().chain(children).collect()
    }

    /// A manifest that names `blob`.
    pub fn holder_of(&self, element: &Element, blob: Digest) -> Option<Digest> {
        let names_blob = |manifest: &Manifest| manifest.blobs().any(|each| each.digest == blob);
        if let Some((digest, _)) = self.manifests.iter().find(|(_, each)| names_blob(each)) {
            return Some(*digest);
        }
        let has_blob = |item: &&Item| item.files.iter().any(|file| file.digest == blob);
        self.carried().iter().find(has_blob)?.manifest(element)
    }
}

fn find_layer<'a>(
    manifests: &'a BTreeMap<Digest, Manifest>,
    title: &str,
) -> Option<&'a Descriptor> {
    manifests.values().find_map(|manifest| manifest.layer(title))
}
