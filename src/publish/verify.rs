//! Checks again all that a build checked: digests, checksums, hashes and signatures.

mod members;
mod tags;

use std::collections::{HashMap, HashSet};

use futures_util::{StreamExt, stream};

use crate::entry;
use crate::entry::Entry;
use crate::entry::verify::Inspection;
use crate::error::{Class, Code, Problem, Result};
use crate::model::{Digest, Element, File};
use crate::oci::{Descriptor, Manifest, Repository, Tag};
use crate::store::graph::{self, Descendant};
use crate::store::push::Progress;
use crate::store::{CONCURRENCY, Fetch, Location, Snapshot, absent};

#[derive(Default)]
pub struct Findings {
    pub problems: Vec<Problem>,
    pub blobs: usize,
    pub bytes: u64,
    pub signatures: usize,
    /// The artifacts that a delta leaves out.
    pub skipped: usize,
    /// The digest of each `repository:tag` that was looked at.
    tags: HashMap<String, Digest>,
    /// Every manifest and blob that the index reaches.
    reached: HashSet<Digest>,
    /// The tags that clients read, and that are not on the manifest which the index names.
    displaced: Vec<String>,
}

impl Findings {
    fn merge(mut self, other: Self) -> Self {
        self.problems.extend(other.problems);
        self.blobs += other.blobs;
        self.bytes += other.bytes;
        self.signatures += other.signatures;
        self.skipped += other.skipped;
        self.tags.extend(other.tags);
        self.reached.extend(other.reached);
        self.displaced.extend(other.displaced);
        self
    }
}

/// What the [`Progress`] of [`verify`] adds up to: one for each tag.
pub fn work(snapshot: &Snapshot) -> u64 {
    snapshot.index.elements().iter().map(|element| entry::tags(element).len() as u64).sum()
}

/// Checks what a reader that goes by digest cannot see: the tags, and what else a bundle holds.
/// `found` is what [`verify`] gave, with no problems.
pub async fn surroundings(snapshot: &Snapshot, found: &Findings) -> Result<Vec<Problem>> {
    let latest = snapshot.location.store().resolve(&Repository::index(), &Tag::latest()).await?;
    if latest != Some(snapshot.head.digest) {
        let message =
            "this is not the current index, so clients that go by tags may get other content";
        let fix = "verify without @sha256:… to check the tags too";
        return Ok(vec![Problem::warning(Code::MovedTag, message).fix(fix)]);
    }
    let mut problems: Vec<Problem> = Vec::from_iter(tags::displaced(snapshot, found));
    match &snapshot.location {
        Location::Registry(registry) => {
            problems.extend(tags::unlisted(snapshot, registry, found).await)
        }
        Location::Bundle(bundle) => {
            problems.extend(members::check(snapshot, bundle, found).await.err())
        }
        Location::Tree(_) | Location::Other(_) => {}
    }
    Ok(problems)
}

/// Checks that all which the index names is there, is right, and is held by some tag.
pub async fn verify(snapshot: &Snapshot, progress: &dyn Progress) -> Findings {
    let mut index = Check::new(snapshot, Repository::index());
    index.note(&Tag::latest(), snapshot.head.digest);
    if let Err(problem) =
        index.blobs(snapshot.head.manifest.blobs().map(Descriptor::file).collect()).await
    {
        index.found.problems.push(problem);
    }
    let checks = stream::iter(snapshot.index.elements()).map(|element| async move {
        let mut check = Check::new(snapshot, Repository::of(&element.address));
        check.element(element, progress).await;
        check.found
    });
    checks.buffered(CONCURRENCY).fold(index.found, async |all, found| all.merge(found)).await
}

struct Check<'a> {
    store: &'a dyn Fetch,
    location: &'a Location,
    repository: Repository,
    seen: HashSet<Digest>,
    found: Findings,
}

impl<'a> Check<'a> {
    fn new(snapshot: &'a Snapshot, repository: Repository) -> Self {
        let (store, location) = (&*snapshot.store, &snapshot.location);
        Self { store, location, repository, seen: HashSet::new(), found: Findings::default() }
    }

    async fn element(&mut self, element: &Element, progress: &dyn Progress) {
        let entry = match Entry::load(self.store, element).await {
            Ok(entry) => Some(entry),
            // The walk below reports what is missing, and knows what a delta may lack.
            Err(Problem { class: Class::Missing, .. }) => None,
            Err(failure) => {
                self.found.problems.push(failure);
                None
            }
        };
        for (tag, digest) in entry::tags(element) {
            if let Err(failure) = self.artifact(&tag, digest, entry.as_ref()).await {
                let problem = failure;
                if !self.found.problems.contains(&problem) {
                    self.found.problems.push(problem);
                }
            }
            progress.advance(1);
        }
    }

    async fn artifact(&mut self, tag: &Tag, digest: Digest, entry: Option<&Entry>) -> Result<()> {
        let is_new = self.seen.insert(digest);
        if self.location.is_delta() && !self.has_tag(tag, digest).await? {
            self.found.skipped += usize::from(is_new);
            return Ok(());
        }
        if !is_new {
            // A delta may hold this manifest for the sake of this tag alone.
            if self.is_on(tag, digest).await? && self.location.is_delta() {
                self.store.manifest(&self.repository, digest).await?;
            }
            return Ok(());
        }
        let manifest = self.tagged(tag, digest).await?;
        let mut files: Vec<File> = manifest.blobs().map(Descriptor::file).collect();
        let children =
            graph::descendants(self.store, &self.repository, &manifest, &mut |_| true).await?;
        for Descendant { descriptor, .. } in children {
            let child = self.tagged(&descriptor.child_tag(), descriptor.digest).await?;
            files.extend(child.blobs().map(Descriptor::file));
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

    async fn has_tag(&self, tag: &Tag, digest: Digest) -> Result<bool> {
        match self.location {
            Location::Tree(_) => Ok(true),
            tagged => Ok(tagged.store().resolve(&self.repository, tag).await? == Some(digest)),
        }
    }

    fn note(&mut self, tag: &Tag, digest: Digest) {
        self.found.tags.insert(format!("{}:{tag}", self.repository), digest);
        self.found.reached.insert(digest);
    }

    /// Whether `tag` is where the index says. If not, and clients read it, that is recorded.
    async fn is_on(&mut self, tag: &Tag, digest: Digest) -> Result<bool> {
        self.note(tag, digest);
        let is_on = self.has_tag(tag, digest).await?;
        // Readers reach an entry's own manifest from the index, by its digest.
        if !is_on && *tag != Tag::entry() {
            self.found
                .displaced
                .push(format!("{}:{tag}, which must be on {digest}", self.repository));
        }
        Ok(is_on)
    }

    /// A manifest that no tag holds is lost at the next garbage collection.
    async fn tagged(&mut self, tag: &Tag, digest: Digest) -> Result<Manifest> {
        let (store, repository) = (self.store, &self.repository.clone());
        let stored = store.manifest(repository, digest).await?;
        if self.is_on(tag, digest).await? || self.has_tag(&Tag::was(digest), digest).await? {
            return Ok(stored.manifest);
        }
        Err(absent(format_args!("{store}: the tag {repository}:{tag} of {digest}")))
    }

    fn count(&mut self, file: &File) -> bool {
        let new = self.seen.insert(file.digest);
        if new {
            self.found.reached.insert(file.digest);
            self.found.blobs += 1;
            self.found.bytes += file.size;
        }
        new
    }

    async fn blobs(&mut self, files: Vec<File>) -> Result<()> {
        for file in files {
            if self.count(&file) {
                self.store.verify_blob(&self.repository, file.digest, file.size).await?;
            }
        }
        Ok(())
    }
}
