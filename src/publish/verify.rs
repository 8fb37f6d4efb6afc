//! Checks again all that a build checked: digests, checksums, hashes and signatures.

use std::collections::HashSet;

use std::sync::Arc;

use futures_util::{StreamExt, TryStreamExt, stream};

use crate::archive::Files;
use crate::error::{Failure, Fault, Problem, Result, limits};
use crate::kinds::metadata::{Content, Release};
use crate::kinds::module::metadata::ModuleVersion;
use crate::kinds::provider::metadata::ProviderVersion;
use crate::kinds::provider::shasums::Shasums;
use crate::kinds::provider::zip::hash_provider_zip;
use crate::kinds::{Details, Entry};
use crate::model::{Digest, Element, File, H1, Version};
use crate::oci::{Descriptor, Manifest, Repository, Tag};
use crate::store::{CONCURRENCY, Snapshot, Store, absent};
use crate::system::disk;
use crate::tree::signing::{self, PublicKey};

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
        let entry = match element.address.kind.is_devfile() {
            true => None,
            false => match Entry::load(self.store, element).await {
                Ok(entry) => Some(entry),
                // The walk below reports what is missing, and knows what a delta may lack.
                Err(failure) => {
                    self.found
                        .problems
                        .extend((failure.fault != Fault::Missing).then(|| failure.into()));
                    None
                }
            },
        };
        for (tag, digest) in Tag::all_of(element) {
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
        if let (Some(entry), Ok(version)) = (entry, tag.as_str().replace('_', "+").parse()) {
            let place = format!("{}: {}:{tag}", self.store, self.repository);
            let checked = self.release(entry, &version, &files).await;
            checked.map_err(|failure| {
                match failure.problem.message.starts_with(&self.store.to_string()) {
                    true => failure,
                    false => failure.map(|problem| problem.about(place)),
                }
            })?;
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

    async fn release(
        &mut self,
        entry: &Entry,
        version: &Version,
        packed: &[File],
    ) -> Result<(), Failure> {
        let agrees =
            |described: Vec<File>| match described.iter().find(|file| !packed.contains(file)) {
                Some(file) => Err(Failure::corrupt(format!(
                    "{} is in the metadata but not in the package",
                    file.name
                ))),
                None => Ok(()),
            };
        let unlisted = || Failure::corrupt("the metadata lacks this version".to_owned());
        match &entry.details {
            Details::Provider(provider, armors) => {
                let release = provider.find(version).ok_or_else(unlisted)?;
                agrees(release.files())?;
                self.provider(release, armors).await
            }
            Details::Module(module) => {
                let release = module.find(version).ok_or_else(unlisted)?;
                agrees(release.files())?;
                self.module(release).await
            }
            Details::Devfile => Ok(()),
        }
    }

    async fn provider(
        &mut self,
        release: &ProviderVersion,
        armors: &[String],
    ) -> Result<(), Failure> {
        let list = self.document(Some(&release.shasums)).await?;
        let keys: Vec<Vec<PublicKey>> = armors
            .iter()
            .map(|armor| PublicKey::parse_all(armor.as_bytes()))
            .collect::<Result<_>>()?;
        if !keys.is_empty() {
            let signature = self.document(release.signature.as_ref()).await?;
            signing::verify(&keys.iter().flatten().collect::<Vec<_>>(), &list, &signature)?;
            self.found.signatures += 1;
        }
        let shasums = Shasums::parse(&list)?;
        for target in &release.targets {
            shasums.confirm(&target.filename, target.digest)?;
            if let Some(zip) = target.carried() {
                self.content(&zip, target.h1, hash_provider_zip).await?;
            }
        }
        Ok(())
    }

    async fn module(&mut self, release: &ModuleVersion) -> Result<(), Failure> {
        let Some(zip) = release.content.carried() else { return Ok(()) };
        self.content(zip, release.h1, |zip| Files::unpack(zip)?.h1()).await
    }

    async fn document(&self, content: Option<&Content>) -> Result<bytes::Bytes, Failure> {
        let file = content.and_then(Content::carried);
        let file = file.ok_or_else(|| {
            Failure::corrupt("its checksum list or signature is not carried".to_owned())
        })?;
        crate::system::stream::collect(
            self.store.blob(&self.repository, file.digest, file.size).await?,
            limits::SMALL_FILE,
        )
        .await
    }

    /// Checks a zip's digest and the hash of the files in it.
    async fn content(
        &mut self,
        zip: &File,
        h1: Option<H1>,
        hash: fn(std::fs::File) -> Result<H1>,
    ) -> Result<(), Failure> {
        let copy = tempfile::tempfile().map_err(Problem::from)?;
        let bytes = self.store.blob(&self.repository, zip.digest, zip.size).await?;
        let writer = Arc::new(copy.try_clone().map_err(Problem::from)?);
        crate::system::stream::save(bytes, writer, 0, &std::env::temp_dir()).await?;
        self.count(zip);
        match disk::blocking(move || hash(copy)).await? {
            found if Some(found) == h1 => Ok(()),
            found => Err(Failure::corrupt(format!(
                "the files in {} hash to {found}, which is not the recorded h1",
                zip.name
            ))),
        }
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
