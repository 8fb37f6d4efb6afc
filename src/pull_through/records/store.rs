//! Reads and writes a pull-through store, which has three kinds of manifest.
//!
//! - A package's content: the same manifest that `build` would make for it.
//! - Its record: an entry with that one package, under a `pulled-` tag.
//! - A listing for each address, all in one repository, so that the addresses can be enumerated.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use futures_util::{StreamExt, TryStreamExt, stream};

use super::{Draft, Package};
use crate::author::packing::Layers;
use crate::entry::Entry;
use crate::error::{Problem, Result, limits};
use crate::model::{Address, Element, json};
use crate::oci::media::{self, title};
use crate::oci::{Manifest, Repository, Tag};
use crate::store::push::{Phase, TaggedManifest};
use crate::store::{CONCURRENCY, Fetch, ListTags, Push, Staged, StoredManifest, TagFolder};

/// A store without an index. What it holds is found by tag, so writers need not take turns.
pub trait RecordStore: Fetch + ListTags + Push + Send {}

impl<T: Fetch + ListTags + Push + Send> RecordStore for T {}

#[derive(Clone)]
pub struct Records(Arc<dyn RecordStore>);

impl Records {
    pub fn new(store: impl RecordStore + 'static) -> Self {
        Self(Arc::new(store))
    }

    /// Whether anything has been stored in `folder`.
    pub fn are_in(folder: &Path) -> bool {
        TagFolder::has(folder, &Repository::pulled())
    }

    /// Where the files that the records name are.
    pub fn store(&self) -> Arc<dyn Fetch> {
        self.0.clone()
    }

    pub async fn is_empty(&self) -> Result<bool> {
        Ok(self.0.tags(&Repository::pulled()).await?.is_empty())
    }

    /// Sorted. Many registries list no repositories, so each address has a tag in one of ours.
    pub async fn addresses(&self) -> Result<Vec<Address>> {
        let tags = stream::iter(self.0.tags(&Repository::pulled()).await?);
        let read = tags.map(|tag| self.listed(tag)).buffer_unordered(CONCURRENCY);
        let found: Vec<Option<Address>> = read.try_collect().await?;
        let mut addresses: Vec<Address> = found.into_iter().flatten().collect();
        addresses.sort();
        Ok(addresses)
    }

    /// `None` for a tag that somebody else has put there.
    async fn listed(&self, tag: Tag) -> Result<Option<Address>> {
        let (repository, store) = (Repository::pulled(), self.store());
        let Some(digest) = self.0.resolve(&repository, &tag).await? else { return Ok(None) };
        let manifest = store.manifest(&repository, digest).await?.manifest;
        let Some(layer) = manifest.layer(title::ADDRESS) else { return Ok(None) };
        let json = store.read(&repository, layer, limits::SMALL_FILE).await?;
        // The name becomes a path in a tree, so it is checked as a typed one is.
        let address = serde_json::from_slice::<Address>(&json).ok().and_then(|address| {
            Address::new(address.kind, Some(address.origin.clone()?), address.name()).ok()
        });
        let unreadable =
            || Problem::corrupt(format!("{self}: {repository}:{tag} names no address"));
        address.ok_or_else(unreadable).map(Some)
    }

    /// What is stored of one address, oldest version first.
    pub async fn packages(&self, address: &Address) -> Result<Vec<Package>> {
        let tags = self.0.tags(&Repository::of(address)).await?;
        let mut packages: Vec<Package> =
            tags.iter().filter_map(|tag| Package::of_tag(address, tag.as_str())).collect();
        packages.sort();
        Ok(packages)
    }

    /// `None` if the package is not stored.
    pub async fn read(&self, package: &Package) -> Result<Option<Entry>> {
        let digest = self.0.resolve(&package.repository(), &package.tag()?).await?;
        let element = Element { digest, ..Element::new(package.address.clone()) };
        match digest {
            Some(_) => Entry::load(&*self.0, &element).await.map(Some),
            None => Ok(None),
        }
    }

    /// The record comes last, so whatever has one is whole and listed. Where another replica was
    /// first, its record stays.
    pub async fn write(&self, draft: &Draft) -> Result<()> {
        let listing = listing(&draft.package.address, &draft.staged)?;
        if self.0.resolve(&listing.repository, &listing.tag).await?.is_none() {
            draft.staged.push(&listing, &*self.0).await?;
        }
        for manifest in [&draft.content, &draft.record] {
            if self.0.resolve(&draft.record.repository, &draft.record.tag).await?.is_none() {
                draft.staged.push(manifest, &*self.0).await?;
            }
        }
        Ok(())
    }
}

fn listing(address: &Address, staged: &Staged) -> Result<TaggedManifest> {
    let layer = staged.bytes(media::ADDRESS, title::ADDRESS, &json::compact(address))?;
    let manifest = StoredManifest::of(Manifest::artifact(media::PULLED, vec![layer]));
    let tag = Tag::listing(&Repository::of(address));
    Ok(TaggedManifest::new(Phase::Entries, &Repository::pulled(), tag, &manifest))
}

impl fmt::Display for Records {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
