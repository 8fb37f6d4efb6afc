//! What every kind of entry is packed with: the tree, the options and the output.

use std::io::Seek;
use std::sync::OnceLock;

use super::output::{Bytes, Output};
use super::{Downloads, Options};
use crate::archive::Spool;
use crate::author::tree::Tree;
use crate::entry::metadata::web_url;
use crate::error::{Problem, Result};
use crate::model::{Address, Digest};
use crate::oci::media::annotation;
use crate::oci::{Descriptor, Manifest, Repository, Tag};
use crate::store::push;

pub struct Packer<'a> {
    pub tree: &'a Tree,
    pub options: &'a Options,
    pub output: &'a dyn Output,
    /// A failure to write, which `--keep-going` must not take for one bad version.
    broken: OnceLock<Problem>,
}

impl<'a> Packer<'a> {
    pub fn new(tree: &'a Tree, options: &'a Options, output: &'a dyn Output) -> Self {
        Self { tree, options, output, broken: OnceLock::new() }
    }

    /// Whether this entry's URLs are carried.
    pub fn vendors(&self, address: &Address) -> bool {
        self.options.vendor || self.tree.settings.vendor || address.origin.is_some()
    }

    pub fn is_offline(&self) -> bool {
        self.options.downloads == Downloads::Never
    }

    pub fn wait<T>(&self, download: impl Future<Output = T>) -> T {
        tokio::runtime::Handle::current().block_on(download)
    }

    pub fn output_is_whole(&self) -> Result<()> {
        self.broken.get().cloned().map_or(Ok(()), Err)
    }

    pub fn put(&self, digest: Digest, bytes: Bytes<'_>) -> Result<()> {
        self.output_is_whole()?;
        let written = self.output.put(digest, bytes);
        if let Err(problem) = &written {
            self.broken.get_or_init(|| problem.clone());
        }
        written
    }

    /// Stores a layer.
    pub fn bytes(&self, media_type: &'static str, title: &str, bytes: &[u8]) -> Result<Descriptor> {
        let layer = Descriptor::of(media_type, bytes).titled(title);
        self.put(layer.digest, Bytes::Memory(bytes)).map(|()| layer)
    }

    /// Stores a packed archive as a layer.
    pub fn archive(
        &self,
        media_type: &'static str,
        title: &str,
        mut archive: Spool,
    ) -> Result<Descriptor> {
        let (digest, size) = Digest::of_reader(&mut archive)?;
        archive.rewind()?;
        self.put(digest, Bytes::Reader(&mut archive))?;
        Ok(Descriptor::new(media_type, digest, size).titled(title))
    }

    /// With the tree's `[annotations]`, if it has that table. The entry's name and the web address
    /// of its `source` repository then go before the table's title and source.
    pub fn annotated(
        &self,
        mut manifest: Manifest,
        repository: &Repository,
        source: Option<&str>,
    ) -> Manifest {
        let Some(table) = &self.tree.settings.annotations else { return manifest };
        let address = Repository::address(repository.as_str());
        let own = [
            (annotation::TITLE, address.map(|address| address.to_string())),
            (annotation::SOURCE, source.and_then(web_url)),
        ];
        let own = own.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?)));
        for (key, value) in own.chain(table.clone()) {
            manifest.annotations.entry(key.into()).or_insert(value);
        }
        manifest
    }

    /// Stores a manifest and its empty config, and leaves the naming to the caller.
    pub fn untagged(&self, manifest: &Manifest, bytes: &[u8]) -> Result<Descriptor> {
        if let Some(config) = &manifest.config {
            self.put(config.digest, Bytes::Memory(Manifest::EMPTY_CONFIG))?;
        }
        let descriptor = manifest.descriptor(bytes);
        self.put(descriptor.digest, Bytes::Memory(bytes)).map(|()| descriptor)
    }

    pub fn tag(&self, repository: &Repository, tag: &Tag, manifest: &Descriptor) {
        self.output.name(push::reference(repository, tag, manifest.clone()));
    }

    /// Stores a manifest of our own design, [`Self::annotated`], under a tag.
    pub fn manifest(
        &self,
        repository: &Repository,
        tag: &Tag,
        manifest: Manifest,
        source: Option<&str>,
    ) -> Result<Descriptor> {
        let manifest = self.annotated(manifest, repository, source);
        let descriptor = self.untagged(&manifest, &manifest.to_json())?;
        self.tag(repository, tag, &descriptor);
        Ok(descriptor)
    }
}
