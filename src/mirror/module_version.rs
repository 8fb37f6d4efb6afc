//! Brings one module version from its origin into the tree, or compares the two.

use url::Url;

use super::{Job, needs, supply, wait};
use crate::author::tree::Listed;
use crate::author::tree::items::ModuleItem;
use crate::author::tree::writer::EntryWriter;
use crate::error::{Code, OkUnlessLocal, Problem, Result};
use crate::kinds::module::file::ModuleRelease;
use crate::kinds::module::{ArchiveMaker, Fetched, Offer};
use crate::model::{Address, H1, Version};
use crate::net::module_source::{ModulePackage, ModuleSource};
use crate::net::{self, parse_url, without_passwords};
use crate::upstream::checksum::StatedChecksum;
use crate::upstream::origin::Remote;

pub(super) struct VersionMirror<'a> {
    pub job: &'a Job<'a>,
    pub address: &'a Address,
    pub writer: EntryWriter<'a>,
    pub remote: Remote<'a>,
    pub version: &'a Version,
}

impl VersionMirror<'_> {
    fn offer(&self) -> Result<Option<Offer>> {
        wait(Offer::ask(&self.remote, self.version, self.job.downloader.clone()))
    }

    /// The files of a version that is in the tree.
    pub fn open(&self, held: &Listed<ModuleRelease>, repository: &str) -> Result<Fetched> {
        let location = held.location(repository);
        let source = ModuleSource::parse(&location)?;
        match &source.package {
            ModulePackage::Path(relative) => {
                let (path, subdir) = (self.writer.resolve(relative)?, source.subdir.as_deref());
                Fetched::local(
                    &self.job.tree.root,
                    &path,
                    subdir,
                    &held.release,
                    ArchiveMaker::Mirrored,
                )
            }
            _ => Fetched::download(
                self.job.downloader,
                &location,
                &held.release,
                ArchiveMaker::Mirrored,
            ),
        }
    }

    fn download(&self, offer: &Offer, ours: Option<H1>, whole: bool) -> Result<Fetched> {
        (self.job.on_download)(&format!("{} {}", self.address, self.version));
        if let ModulePackage::Other(_) = offer.source.package {
            let message =
                format!("it is at {}, which is not git or HTTP", needs::shown(&offer.location));
            return Err(Problem::error(Code::BadSource, message).in_file(&self.writer.file).fix(
                "download it yourself, and name the copy as this version's `source` in this file",
            ));
        }
        offer.download(ours, whole)
    }

    pub fn add(&self) -> Result<Fetched> {
        let offer = self.offer()?.ok_or_else(|| {
            Problem::error(
                Code::Missing,
                "the origin lists this version, but has no location for it",
            )
            .fix("tell the registry's owner, or rule the version out with `!=`")
        })?;
        let Offer { location, source, downloader } = &offer;
        let stamp = self.stamp(&offer)?;
        let fetched = self.download(&offer, None, true)?;

        let is_lasting = |url: &Url| {
            supply::is_lasting(url, self.remote.is_private() || downloader.signs_in(url))
        };
        let has_lasting_list = match StatedChecksum::of(location) {
            Ok(Some(StatedChecksum::List(list))) => is_lasting(&list),
            _ => true,
        };
        let mut fields: Vec<(&str, &str)> = Vec::new();
        let written = match (&source.package, &fetched.commit) {
            // By its commit, the version can still be fetched after its tag has moved.
            (ModulePackage::Git { url, .. }, Some(commit)) if !has_password(url) => {
                fields.extend(url.starts_with("https://").then_some(("repository", url.as_str())));
                format!("git::{url}{}?ref={commit}", inside(source.subdir.as_deref()))
            }
            (ModulePackage::Archive(url), _) if is_lasting(url) && has_lasting_list => {
                location.clone()
            }
            _ => put_zip(&self.writer, self.version, &fetched)?,
        };
        self.writer.add(self.version, &item(self.version, written, &fetched), &fields)?;
        self.remember(fetched.h1, stamp.as_deref());
        let about = format!("{} {}", self.address, self.version);
        self.job.report(
            fetched.warnings.iter().map(|warning| warning.clone().unplaced().about(&about)),
        );
        self.job.added(self.address, self.version, Vec::new());
        Ok(fetched)
    }

    /// Fails if the origin now has other files. It downloads them only on a sign that it may.
    pub fn compare(&self, held: &ModuleRelease, ours: Option<&Fetched>) -> Result<()> {
        let Some(h1) = held.h1.or(ours.map(|ours| ours.h1)) else { return Ok(()) };
        let offer = self.offer()?.ok_or_else(super::withdrawn)?;
        let stamp = self.stamp(&offer)?;
        let noted = self.job.downloader.cache.note(&self.subject(h1));
        if stamp.is_none() || stamp == noted {
            return Ok(());
        }
        let theirs =
            self.download(&offer, Some(h1), held.whole).map_err(|problem| match problem.code {
                // Ours still installs.
                Code::Http => Problem { code: Code::Withdrawn, ..problem }
                    .into_warning()
                    .about("we keep ours, as the origin's cannot be fetched"),
                _ => problem,
            })?;
        if theirs.has_hash(h1) {
            self.remember(h1, stamp.as_deref());
            return Ok(());
        }
        let describe = |h1: H1, commit: &Option<String>| match commit {
            Some(commit) => format!("{h1} (commit {commit})"),
            None => h1.to_string(),
        };
        Err(self.writer.replaced(
            "the origin",
            &describe(h1, &held.commit),
            &describe(theirs.h1, &theirs.commit),
        ))
    }

    /// Text that changes when the files at `source` do, and costs no download. `None` for a
    /// source that only clients can fetch.
    fn stamp(&self, Offer { source, downloader, .. }: &Offer) -> Result<Option<String>> {
        let (place, state) = match &source.package {
            ModulePackage::Git { url, reference } => {
                // No ref has the name of a commit, which then stands for itself.
                let commit =
                    downloader.git.resolve(url, reference.as_deref()).ok_unless_local()?.flatten();
                (without_passwords(url), commit.or(reference.clone()))
            }
            // The URL of a private origin may differ each time.
            ModulePackage::Archive(url) if self.remote.is_private() => {
                (String::new(), wait(downloader.stamp(url))?)
            }
            ModulePackage::Archive(url) => (net::shown(url), wait(downloader.stamp(url))?),
            ModulePackage::Path(_) | ModulePackage::Other(_) => return Ok(None),
        };
        Ok(Some(format!("{place} {:?} {state:?}", source.subdir)))
    }

    /// Notes the stamp that the origin had when its files had this hash.
    fn remember(&self, h1: H1, stamp: Option<&str>) {
        self.job.downloader.cache.set_note(&self.subject(h1), stamp.unwrap_or_default());
    }

    fn subject(&self, h1: H1) -> String {
        format!("stamp {} {} {h1}", self.address, self.version)
    }
}

/// Puts the module's zip into the tree, and gives the `source` that names it.
pub(super) fn put_zip(
    writer: &EntryWriter<'_>,
    version: &Version,
    fetched: &Fetched,
) -> Result<String> {
    Ok(writer.put(version, "module.zip", fetched.to_zip()?)? + &inside(fetched.subdir.as_deref()))
}

/// A version as its entry lists it.
pub(super) fn item(version: &Version, source: String, fetched: &Fetched) -> ModuleItem {
    ModuleItem {
        version: version.to_string(),
        source: Some(source),
        commit: fetched.commit.clone(),
        h1: Some(fetched.h1),
        whole: fetched.whole,
    }
}

fn inside(subdir: Option<&str>) -> String {
    subdir.map(|subdir| format!("//{subdir}")).unwrap_or_default()
}

/// Over HTTP a token can stand in the place of the user's name.
fn has_password(repository: &str) -> bool {
    let is_secret = |url: Url| match url.scheme() {
        "http" | "https" => !supply::is_lasting(&url, false),
        _ => url.password().is_some(),
    };
    parse_url(repository).is_ok_and(is_secret)
}
