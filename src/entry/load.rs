//! An index element, with what its artifacts say about it.

use std::collections::BTreeMap;

use bytes::Bytes;
use futures_util::future::try_join_all;
use serde::de::DeserializeOwned;

use super::git::metadata::History;
use super::module::metadata::Module;
use super::provider::metadata::Provider;
use crate::error::{Problem, Result, limits};
use crate::model::{Digest, Element, File, Kind, Version};
use crate::oci::media::title;
use crate::oci::{Descriptor, Manifest, Repository, Tag};
use crate::store::{Fetch, StoredManifest};

pub struct Entry {
    pub repository: Repository,
    /// The manifest of a provider's or a module's `entry`, or every manifest of a stack or sample.
    pub manifests: BTreeMap<Digest, Manifest>,
    pub details: Details,
    /// The size of the JSON that this was read from.
    pub size: usize,
}

pub enum Details {
    Provider(Provider),
    Module(Module),
    Git(History),
    Devfile,
}

impl Entry {
    pub async fn load(store: &dyn Fetch, element: &Element) -> Result<Self> {
        let repository = Repository::of(&element.address);
        let digests = Self::roots(element);
        let stored =
            try_join_all(digests.iter().map(|digest| store.manifest(&repository, *digest))).await?;
        let mut entry = Self::without_keys(store, element, stored).await?;
        if let Details::Provider(provider) = &mut entry.details {
            for key in &mut provider.keys {
                let layer = layer(&entry.manifests, &title::key(&key.id))?;
                let armor = store.read(&repository, layer, limits::SMALL_FILE).await?;
                entry.size += armor.len();
                key.armor = String::from_utf8_lossy(&armor).into_owned();
            }
        }
        Ok(entry)
    }

    /// The manifests that an entry is read from. They decide all of its content.
    fn roots(element: &Element) -> Vec<Digest> {
        match element.address.kind {
            Kind::Git | Kind::Module | Kind::Provider => element.digest.into_iter().collect(),
            Kind::Sample | Kind::Stack => {
                super::tags(element).into_iter().map(|(_, digest)| digest).collect()
            }
        }
    }

    /// A digest that differs whenever what [`Entry::load`] gives does.
    pub fn cache_key(element: &Element) -> Digest {
        match (element.address.kind, element.digest) {
            // Their metadata names the address, so no two entries share a manifest.
            (Kind::Git | Kind::Module | Kind::Provider, Some(digest)) => digest,
            (Kind::Git | Kind::Module | Kind::Provider, None) | (Kind::Sample | Kind::Stack, _) => {
                Digest::of(format!("{:?} {:?}", element.address, Self::roots(element)))
            }
        }
    }

    pub async fn without_keys(
        store: &dyn Fetch,
        element: &Element,
        stored: Vec<StoredManifest>,
    ) -> Result<Self> {
        let repository = Repository::of(&element.address);
        let mut size: usize = stored.iter().map(|each| each.bytes.len()).sum();
        let manifests = stored.into_iter().map(|each| (each.digest, each.manifest)).collect();
        let mut metadata = async || {
            let layer = layer(&manifests, title::METADATA)?;
            let json = store.read(&repository, layer, limits::ENTRY_FILE).await?;
            size += json.len();
            Ok::<Bytes, Problem>(json)
        };
        let details = match element.address.kind {
            Kind::Git => Details::Git(parse(&metadata().await?, &repository)?),
            Kind::Module => Details::Module(parse(&metadata().await?, &repository)?),
            Kind::Provider => Details::Provider(parse(&metadata().await?, &repository)?),
            Kind::Sample | Kind::Stack => Details::Devfile,
        };
        Ok(Self { repository, manifests, details, size })
    }

    /// The layer with this title, in the first manifest that has one.
    pub fn layer(&self, title: &str) -> Option<&Descriptor> {
        layer(&self.manifests, title).ok()
    }

    /// The zips, checksum lists and signatures of carried versions, or a git repository's packs.
    pub fn packaged(&self) -> Vec<File> {
        match &self.details {
            Details::Provider(provider) => provider.files().collect(),
            Details::Module(module) => module.files().collect(),
            Details::Git(history) => history.packs.iter().map(|pack| pack.file.clone()).collect(),
            Details::Devfile => Vec::new(),
        }
    }

    /// Every blob that belongs to this entry.
    pub fn files(&self) -> impl Iterator<Item = File> {
        self.manifests
            .values()
            .flat_map(Manifest::blobs)
            .map(Descriptor::file)
            .chain(self.packaged())
    }

    /// Every tag that belongs to this entry, those of a provider's platforms included.
    pub fn tags(&self, element: &Element) -> Vec<(Tag, Digest)> {
        let mut tags = super::tags(element);
        match &self.details {
            Details::Provider(provider) => tags.extend(provider.package_tags()),
            Details::Module(_) | Details::Git(_) | Details::Devfile => {}
        }
        tags
    }
}

fn layer<'a>(manifests: &'a BTreeMap<Digest, Manifest>, title: &str) -> Result<&'a Descriptor> {
    let found = manifests.values().find_map(|manifest| manifest.layer(title));
    found.ok_or_else(|| Problem::corrupt(format!("an entry has no {title}")))
}

fn parse<T: DeserializeOwned>(json: &[u8], repository: &Repository) -> Result<T> {
    serde_json::from_slice(json)
        .map_err(|cause| Problem::corrupt(format!("{repository}: {}: {cause}", title::METADATA)))
}

impl Details {
    pub fn provider(&self) -> Option<&Provider> {
        if let Self::Provider(provider) = self { Some(provider) } else { None }
    }

    pub fn module(&self) -> Option<&Module> {
        if let Self::Module(module) = self { Some(module) } else { None }
    }

    /// Whether a provider or a module has this version, or has taken it back.
    pub fn decides(&self, version: &Version) -> bool {
        self.provider().is_some_and(|provider| provider.decides(version))
            || self.module().is_some_and(|module| module.decides(version))
    }

    /// The versions of a provider or a module, newest first.
    pub fn versions(&self) -> Vec<&Version> {
        match self {
            Self::Module(module) => module.versions.iter().map(|each| &each.version).collect(),
            Self::Provider(provider) => {
                provider.versions.iter().map(|each| &each.version).collect()
            }
            Self::Git(_) | Self::Devfile => Vec::new(),
        }
    }

    /// Why `version`, or else the whole entry, is deprecated.
    pub fn deprecation(&self, version: Option<&Version>) -> Option<&str> {
        match self {
            Self::Module(module) => module.deprecation(version),
            Self::Provider(provider) => provider.deprecation(version),
            Self::Git(_) | Self::Devfile => None,
        }
    }

    /// The web address of a provider's or a module's repository.
    pub fn web_url(&self) -> Option<String> {
        match self {
            Self::Module(module) => module.web_url(),
            Self::Provider(provider) => provider.web_url(),
            Self::Git(_) | Self::Devfile => None,
        }
    }
}
