//! Checks again all that a build checked: digests, checksums, hashes and signatures.

use std::collections::HashSet;

use futures_util::{StreamExt, TryStreamExt, stream};

use crate::error::{Failure, Fault, Problem, Result};
use crate::kinds::verify::Inspection;
use crate::kinds::{self, Entry};
use crate::model::{Digest, Element, File};
use crate::oci::{Descriptor, Manifest, Repository, Tag};
use crate::store::{CONCURRENCY, Snapshot, Store, absent};

#[derive(Default)]
pub struct Findings {
    pub problems: Vec<Problem>,
    pub blobs: usize,
    pub bytes: u64,
    pub signatures: usize,
    /// The artifacts that a delta leaves out.
    pub skipped: usize,
}

impl Findings {
    fn merge(mut self, other: Self) -> Self {
        self.problems.extend(other.problems);
        self.blobs += other.blobs;
        self.bytes += other.bytes;
        self.signatures += other.signatures;
        self.skipped += other.skipped;
        self
    }
}

pub async fn verify(snapshot: &Snapshot) -> Findings {
    let store = &*snapshot.store;
    let mut index = Check::new(store, Repository::index());
    if let Err(failure) =
        index.blobs(snapshot.head.manifest.blobs().map(Descriptor::file).collect()).await
    {
        index.found.problems.push(failure.into());
    }
    let checks = stream::iter(snapshot.index.elements()).map(|element| async move {
        let mut check = Check::new(store, Repository::of(&element.address));
        check.element(element).await;
        check.found
    });
    checks.buffered(CONCURRENCY).fold(index.found, async |all, found| all.merge(found)).await
}

struct Check<'a> {
    store: &'a dyn Store,
    repository: Repository,
    seen: HashSet<Digest>,
    found: Findings,
}

impl<'a> Check<'a> {
    fn new(store: &'a dyn Store, repository: Repository) -> Self {
        Self { store, repository, seen: HashSet::new(), found: Findings::default() }
    }

    async fn element(&mut self, element: &Element) {
        let entry = match Entry::load(self.store, element).await {
            Ok(entry) => Some(entry),
            // The walk below reports what is missing, and knows what a delta may lack.
            Err(Failure { fault: Fault::Missing, .. }) => None,
            Err(failure) => {
                self.found.problems.push(failure.into());
                None
            }
        };
        for (tag, digest) in kinds::tags(element) {
            if let Err(failure) = self.artifact(&tag, digest, entry.as_ref()).await {
                let problem = Problem::from(failure);
                if !self.found.problems.contains(&problem) {
                    self.found.problems.push(problem);
                }
            }
        }
    }

    async fn artifact(
        &mut self,
        tag: &Tag,
        digest: Digest,
        entry: Option<&Entry>,
    ) -> Result<(), Failure> {
        if !self.seen.insert(digest) {
            return Ok(());
        }
        if self.store.is_delta() && !self.store.has_tag(&self.repository, tag, digest).await? {
            self.found.skipped += 1;
            return Ok(());
        }
        let manifest = self.tagged(tag, digest).await?;
        let mut files: Vec<File> = manifest.blobs().map(Descriptor::file).collect();
        for child in &manifest.manifests {
            let tag =
                child.package_tag().ok_or_else(|| Failure::corrupt("a child has no platform"))?;
            files.extend(self.tagged(&tag, child.digest).await?.blobs().map(Descriptor::file));
        }
        if let Some(entry) = entry {
            let inspection = Inspection::run(self.store, entry, tag, &files).await?;
            self.found.signatures += inspection.signatures;
            for file in &inspection.files {
                self.count(file);
            }
        }
        self.blobs(files).await
    }

    /// A manifest that no tag holds is lost at the next garbage collection.
    async fn tagged(&self, tag: &Tag, digest: Digest) -> Result<Manifest, Failure> {
        let (store, repository) = (self.store, &self.repository);
        let stored = store.manifest(repository, digest).await?;
        if store.has_tag(repository, tag, digest).await?
            || store.has_tag(repository, &Tag::was(digest), digest).await?
        {
            return Ok(stored.manifest);
        }
        Err(absent(format_args!("{store}: the tag {repository}:{tag} of {digest}")))
    }

    fn count(&mut self, file: &File) -> bool {
        let new = self.seen.insert(file.digest);
        if new {
            self.found.blobs += 1;
            self.found.bytes += file.size;
        }
        new
    }

    async fn blobs(&mut self, files: Vec<File>) -> Result<(), Failure> {
        for file in files {
            if self.count(&file) {
                let mut bytes = self.store.blob(&self.repository, file.digest, file.size).await?;
                while bytes.try_next().await?.is_some() {}
            }
        }
        Ok(())
    }
}
