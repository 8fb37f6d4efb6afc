//! Checks a carried version against what its entry's metadata says of it.

use std::fs;
use std::sync::Arc;

use bytes::Bytes;

use super::Entry;
use super::metadata::{Content, Metadata, VersionMetadata};
use crate::error::{Problem, Result, limits};
use crate::model::{File, H1, Version};
use crate::oci::{Repository, Tag};
use crate::store::Fetch;
use crate::system::{disk, stream};

/// The check of one tagged artifact.
pub struct Inspection<'a> {
    store: &'a dyn Fetch,
    repository: &'a Repository,
    pub tag: &'a Tag,
    /// The files that were read in full, and so need not be read again.
    pub files: Vec<File>,
    pub signatures: usize,
}

impl<'a> Inspection<'a> {
    /// `packed` are the files that the artifact's manifests name.
    pub async fn run(
        store: &'a dyn Fetch,
        entry: &'a Entry,
        tag: &'a Tag,
        packed: &[File],
    ) -> Result<Self> {
        let repository = &entry.repository;
        let mut inspection = Self { store, repository, tag, files: Vec::new(), signatures: 0 };
        entry.details.verify(&mut inspection, packed).await?;
        Ok(inspection)
    }

    /// Names the artifact in a finding. The store's own failures name their place already.
    pub(super) fn finding(&self, problem: Problem) -> Problem {
        let Self { store, repository, tag, .. } = self;
        problem.about(format_args!("{store}: {repository}:{tag}"))
    }

    /// The version that the artifact's tag names, once its files are found among the `packed` ones.
    /// Returns `None` if the tag is not a version.
    pub(super) fn described<'m, V: VersionMetadata>(
        &self,
        metadata: &'m Metadata<V>,
        packed: &[File],
    ) -> Result<Option<&'m V>> {
        let Ok(version) = self.tag.as_str().replace('_', "+").parse::<Version>() else {
            return Ok(None);
        };
        let corrupt = |message: &str| self.finding(Problem::corrupt(message));
        let release =
            metadata.find(&version).ok_or_else(|| corrupt("the metadata lacks this version"))?;
        match release.files().iter().find(|file| !packed.contains(file)) {
            Some(file) => {
                Err(corrupt(&format!("{} is in the metadata but not in the package", file.name)))
            }
            None => Ok(Some(release)),
        }
    }

    /// A checksum list or a signature.
    pub(super) async fn document(&self, content: Option<&Content>) -> Result<Bytes> {
        let file = content.and_then(Content::carried).ok_or_else(|| {
            self.finding(Problem::corrupt("its checksum list or signature is not carried"))
        })?;
        let bytes = self.store.blob(self.repository, file.digest, file.size).await?;
        stream::collect(bytes, limits::SMALL_FILE).await
    }

    /// A file in an unnamed one on disk, once its digest is found to be right.
    pub(super) async fn download(&mut self, file: &File) -> Result<fs::File> {
        let copy = tempfile::tempfile().map_err(Problem::from)?;
        let bytes = self.store.blob(self.repository, file.digest, file.size).await?;
        let writer = Arc::new(copy.try_clone().map_err(Problem::from)?);
        stream::save(bytes, writer, 0, &std::env::temp_dir()).await?;
        self.files.push(file.clone());
        Ok(copy)
    }

    /// Checks a zip's digest, and the hash of the files in it.
    pub(super) async fn zip(
        &mut self,
        zip: &File,
        h1: Option<H1>,
        hash: fn(fs::File) -> Result<H1>,
    ) -> Result<()> {
        let copy = self.download(zip).await?;
        match disk::blocking(move || hash(copy)).await.map_err(|problem| self.finding(problem))? {
            found if Some(found) == h1 => Ok(()),
            found => Err(self.finding(Problem::corrupt(format!(
                "the files in {} hash to {found}, which is not the recorded h1",
                zip.name
            )))),
        }
    }
}
