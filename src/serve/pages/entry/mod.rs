//! The pages of one provider, module, stack or sample.
//!
//! Under its repository's name, `""` is the front page, which shows the default version and lists
//! all of them. `<version>` shows another, `<version>/<folder>` is a submodule, an example or
//! a document, and `docs/…` and `<version>/docs/…` are a provider's manual.

mod artifact;
mod declarations;
mod documents;
mod frame;
mod git;
mod lists;
mod manual;
mod manual_files;
mod module;
mod notices;
mod plain;
mod provider;
mod stack;

use std::sync::Arc;

use bytes::Bytes;
pub(super) use manual::prefixed;
pub(super) use manual_files::ManualFiles;
use maud::Markup;
use tokio::runtime::Handle;

use super::markup::{LARGEST_IMAGE, Surroundings, inline_image, markdown};
use super::{Archives, SiteUrls, layout};
use crate::archive::Files;
use crate::entry::provider::manual::FOLDER as DOCS;
use crate::entry::{Entry, devfile};
use crate::error::{Problem, Result, limits};
use crate::model::{Address, File, Hostname, Version, text};
use crate::oci::{Descriptor, media};
use crate::serve::resolve::Found;

/// No more of one document is worth showing.
const LARGEST_TEXT: usize = 4 << 20;

/// Takes a page's path under the entry's repository, and its HTML.
type Put<'a> = &'a mut dyn FnMut(&str, String) -> Result<(), Problem>;

fn text_of(files: &Files, path: &str) -> Option<String> {
    let bytes = files.read_start(path, LARGEST_TEXT).ok()?;
    Some(text::decode(&bytes).unwrap_or_else(|_| String::from_utf8_lossy(&bytes)).into_owned())
}

fn picture_of(files: &Files, path: &str) -> Option<String> {
    inline_image(&files.read_start(path, LARGEST_IMAGE as usize + 1).ok()?)
}

/// A Markdown file among `files`. `page` gives the link for another of them.
fn document_of(
    files: &Arc<Files>,
    path: &str,
    page: impl Fn(&str) -> Option<String> + Send + Sync + 'static,
) -> Option<Markup> {
    let pictures = files.clone();
    let around = Surroundings {
        folder: path.rsplit_once('/').unwrap_or_default().0.to_owned(),
        page: Arc::new(page),
        picture: Arc::new(move |path| picture_of(&pictures, path)),
    };
    Some(markdown(&text_of(files, path)?, around))
}

/// One line of the list of versions.
struct Row {
    version: String,
    is_carried: bool,
    /// One line about it, such as where it comes from.
    detail: String,
}

/// An entry, ready to be shown. Its calls block, since they read from its store.
pub struct Subject<'a> {
    place: &'a SiteUrls,
    found: &'a Found,
    entry: &'a Entry,
    archives: &'a Archives,
    extras: Option<Arc<Files>>,
    runtime: &'a Handle,
    /// Newest first.
    versions: Vec<Row>,
    /// The version that the front page shows.
    default: Option<String>,
    logo: Option<String>,
}

impl<'a> Subject<'a> {
    pub fn new(
        place: &'a SiteUrls,
        found: &'a Found,
        entry: &'a Entry,
        archives: &'a Archives,
        runtime: &'a Handle,
    ) -> Result<Self> {
        let element = found.element();
        let latest = element.latest.as_ref().map(Version::to_string);
        let (versions, default) = if let Some(provider) = entry.details.provider() {
            (provider::rows(provider), latest)
        } else if let Some(module) = entry.details.module() {
            (module::rows(module), latest)
        } else if element.address.kind.is_devfile() {
            stack::rows(element, entry)?
        } else {
            (Vec::new(), None)
        };
        let extras = runtime.block_on(archives.extras(found, entry))?;
        let mut subject =
            Self { place, found, entry, archives, extras, runtime, versions, default, logo: None };
        let layer = || media::LOGOS.into_iter().find_map(|(name, _)| entry.layer(name));
        let logo = devfile::icon(element, entry, "").or_else(|| layer().map(Descriptor::file));
        if let Some(file) = logo.filter(|file| file.size <= LARGEST_IMAGE) {
            subject.logo = inline_image(&subject.read(&file)?);
        }
        Ok(subject)
    }

    /// `None` if the entry has no such page.
    pub fn page(&self, path: &str) -> Result<Option<String>> {
        let (first, rest) = path.split_once('/').unwrap_or((path, ""));
        let is_provider = self.entry.details.provider().is_some();
        if is_provider && first == DOCS {
            let files = self.manual_files(None)?;
            return Ok(manual::Manual::of(self, &files).page(rest));
        }
        let spelled = first.parse::<Version>().map(|version| version.to_string());
        let version = match first {
            "" if self.default.is_none() && self.has_version_pages() => {
                return self.without_versions().map(Some);
            }
            "" => None,
            _ => match self.row(first).or_else(|| self.row(&spelled.ok()?)) {
                Some(row) => Some(row.version.as_str()),
                None => return self.withdrawn_page(first),
            },
        };
        let (folder, inside) = rest.split_once('/').unwrap_or((rest, ""));
        if is_provider && folder == DOCS && version.is_some_and(|version| self.has_manual(version))
        {
            return Ok(manual::Manual::of(self, &self.manual_files(version)?).page(inside));
        }
        let details = &self.entry.details;
        if let Some(module) = details.module() {
            module::Edition::read(self, module, version)?
                .map_or(Ok(None), |edition| edition.page(rest))
        } else if !rest.is_empty() {
            Ok(None)
        } else if let Some(provider) = details.provider() {
            provider::page(self, provider, version)
        } else if let Some(history) = details.history() {
            git::page(self, history).map(Some)
        } else if self.address().kind.is_devfile() {
            stack::page(self, version).map(Some)
        } else {
            plain::page(self).map(Some)
        }
    }

    /// The pages of a static site, the front page last. A linked version gets none: a public
    /// registry has hundreds of thousands, and each one's line on the front page says where it is.
    pub fn export(&self, put: Put<'_>) -> Result<(), Problem> {
        // Each page is a folder that holds this file.
        let is_writable = |path: &str| !path.split('/').any(|part| part == "index.html");
        let put: Put<'_> =
            &mut |path, page| if is_writable(path) { put(path, page) } else { Ok(()) };
        for Row { version, .. } in self.versions.iter().filter(|row| self.is_exported(row)) {
            if self.has_manual(version) {
                manual::Manual::of(self, &self.manual_files(Some(version))?).export(put)?;
            }
            match self.entry.details.module() {
                Some(module) => module::Edition::read(self, module, Some(version))?
                    .map_or(Ok(()), |edition| edition.export(put))?,
                None => self.page(version)?.map_or(Ok(()), |page| put(version, page))?,
            }
        }
        for version in self.withdrawals().into_iter().flatten().map(|(each, _)| each.to_string()) {
            self.page(&version)?.map_or(Ok(()), |page| put(&version, page))?;
        }
        if self.entry.details.provider().is_some() {
            manual::Manual::of(self, &ManualFiles::shared(self.extras.clone())).export(put)?;
        }
        self.page("")?.map_or(Ok(()), |page| put("", page))
    }

    fn is_exported(&self, row: &Row) -> bool {
        row.is_carried || self.has_manual(&row.version)
    }

    /// Whether the front page is that of a version, and so needs a notice when there is none.
    fn has_version_pages(&self) -> bool {
        self.entry.details.provider().is_some() || self.entry.details.module().is_some()
    }

    fn address(&self) -> &Address {
        &self.found.element().address
    }

    fn row(&self, version: &str) -> Option<&Row> {
        self.versions.iter().find(|row| row.version == version)
    }

    /// The version that a page shows, where `None` asks for the front page.
    fn shown<'v>(&'v self, asked: Option<&'v str>) -> Option<&'v str> {
        asked.or(self.default.as_deref())
    }

    /// The link to one of its pages.
    fn link(&self, path: &str) -> String {
        self.place.page(&format!("{}/{path}", self.entry.repository))
    }

    /// What a configuration writes as its `source`.
    fn source(&self) -> String {
        let address = self.address();
        let named = address.origin.as_ref().or(self.found.snapshot.hostname.as_ref());
        format!("{}/{}", named.map_or(self.place.host(), Hostname::as_str), address.name())
    }

    fn read(&self, file: &File) -> Result<Bytes> {
        let layer = Descriptor::new("", file.digest, file.size).titled(&file.name);
        let store = &self.found.snapshot.store;
        self.runtime.block_on(store.read(&self.entry.repository, &layer, limits::ENTRY_FILE))
    }

    /// The README of the extras. `page` gives the link for another of their files.
    fn own_readme(
        &self,
        page: impl Fn(&str) -> Option<String> + Send + Sync + 'static,
    ) -> Option<Markup> {
        let files = self.extras.as_ref()?;
        document_of(files, files.paths().find(|path| path.eq_ignore_ascii_case("README.md"))?, page)
    }

    fn without_versions(&self) -> Result<String> {
        let notice = match self.withdrawals().is_some_and(|all| !all.is_empty()) {
            true => frame::notice(maud::html! { "Every version has been withdrawn." }),
            false => frame::notice(maud::html! { "No version has been published yet." }),
        };
        let readme = self.own_readme(|_| None);
        let sections = readme.map(frame::Section::readme).into_iter().collect();
        self.overview(None, frame::Content { lead: notice, sections, aside: Markup::default() })
    }

    fn wrap(&self, title: &str, content: Markup) -> String {
        layout::page(self.place, title, layout::Current::Neither, content)
    }
}
