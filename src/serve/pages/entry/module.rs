//! The pages of a module version: its own, its submodules', its examples' and its documents'.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, OnceLock};

use maud::{Markup, html};

use super::documents::Documents;
use super::frame::{Content, Section, fact, notice, panel};
use super::lists::{LISTED, all_link, links, neighbours};
use super::{Put, Row, Subject, declarations};
use crate::entry::metadata;
use crate::entry::module::docs::{Folder, ModuleDocs, Role};
use crate::entry::module::metadata::{Module, ModuleVersion};
use crate::entry::provider::manual::is_markdown;
use crate::error::{Problem, Result};
use crate::oci::Descriptor;
use crate::oci::media::{self, title};
use crate::serve::pages::layout;
use crate::serve::pages::layout::size;
use crate::serve::pages::markup::{Surroundings, markdown, refers_to_files};

/// A larger zip is not opened for the pictures and documents that a README refers to.
const LARGEST_ZIP: u64 = 16 << 20;

pub(super) fn rows(module: &Module) -> Vec<Row> {
    let row = |release: &ModuleVersion| Row {
        version: release.version.to_string(),
        is_carried: release.content.carried().is_some(),
        detail: match &release.content {
            metadata::Content::Carried(zip) => format!("This registry, {}", size(zip.size)),
            metadata::Content::Linked(location) => location.clone(),
        },
    };
    module.versions.iter().map(row).collect()
}

/// One version, with its documentation.
pub(super) struct Edition<'a> {
    subject: &'a Subject<'a>,
    module: &'a Module,
    release: &'a ModuleVersion,
    /// `None` for the front page.
    asked: Option<&'a str>,
    docs: ModuleDocs,
    /// The link to each folder's page.
    pages: Arc<BTreeMap<String, String>>,
    /// The paths of the submodules and of the examples, each sorted and under its heading.
    groups: [(&'static str, Vec<String>); 2],
    /// Read only for a page that needs them.
    documents: OnceLock<Arc<Documents>>,
}

impl<'a> Edition<'a> {
    pub fn read(
        subject: &'a Subject<'a>,
        module: &'a Module,
        asked: Option<&'a str>,
    ) -> Result<Option<Self>> {
        let release = subject.shown(asked).and_then(|version| module.find(&version.parse().ok()?));
        let Some(release) = release else { return Ok(None) };
        let mut docs: ModuleDocs = match &release.docs {
            Some(file) => serde_json::from_slice(&subject.read(file)?).map_err(|cause| {
                Problem::corrupt(format!(
                    "{}: {}: {cause}",
                    subject.entry.repository,
                    title::MODULE_DOCS
                ))
            })?,
            None => ModuleDocs::default(),
        };
        docs.folders.retain(|path, _| Role::of(path).is_some());
        for folder in docs.folders.values_mut() {
            folder.files.retain(|_, text| !text.trim().is_empty());
        }
        docs.folders.entry(String::new()).or_default();
        let link =
            |path: &String| (path.clone(), subject.link(&format!("{}/{path}", release.version)));
        let pages = Arc::new(docs.folders.keys().map(link).collect());
        let paths = |role: Role| -> Vec<String> {
            docs.folders.keys().filter(|path| Role::of(path) == Some(role)).cloned().collect()
        };
        let groups = [("Submodules", paths(Role::Submodule)), ("Examples", paths(Role::Example))];
        let documents = OnceLock::new();
        Ok(Some(Self { subject, module, release, asked, docs, pages, groups, documents }))
    }

    pub fn export(&self, put: Put<'_>) -> Result<(), Problem> {
        let mut write = |path: &str| -> Result<(), Problem> {
            let place = format!("{}/{path}", self.release.version);
            self.page(path)?.map_or(Ok(()), |page| put(place.trim_end_matches('/'), page))
        };
        self.docs.folders.keys().try_for_each(|path| write(path))?;
        // A document may link to further ones.
        let mut written: BTreeSet<String> = BTreeSet::new();
        while let Some(path) = self.documents.get().and_then(|documents| documents.take_linked()) {
            if written.insert(path.clone()) {
                write(&path)?;
            }
        }
        Ok(())
    }

    /// `None` if this version has no folder or document at `path`.
    pub fn page(&self, path: &str) -> Result<Option<String>> {
        let Some(folder) = self.docs.folders.get(path) else { return self.document(path) };
        let mut sections: Vec<Section> = Vec::new();
        sections.extend(self.readme(path, folder)?.map(Section::readme));
        let files =
            html! { @for (name, text) in &folder.files { (layout::snippet(name, "hcl", text)) } };
        sections.extend(Section::of("files", folder.files.len(), files));
        sections.extend(declarations::sections(self.subject.place, path, folder, &self.pages));
        let content =
            Content { lead: self.lead(path, folder), sections, aside: self.aside(path, folder) };
        Ok(Some(match path {
            "" => self.subject.overview(self.asked, content)?,
            _ => self.subject.sheet(self.asked, path, content),
        }))
    }

    fn lead(&self, path: &str, folder: &Folder) -> Markup {
        let source = self.subject.source();
        let call = declarations::call(&source, path, &self.release.version, &folder.inputs);
        html! {
            @if Role::of(path) != Some(Role::Example) { (self.subject.usage("Use this module", &call)) }
            @if source.split('/').next().is_some_and(|host| !host.contains('.')) {
                (notice(html! {
                    "Clients need a dot in a module's host. Open this page by a full name or by "
                    code { "127.0.0.1" } ", and copy from there."
                }))
            }
            @if let metadata::Content::Linked(location) = &self.release.content {
                (notice(html! {
                    "This version is linked: clients fetch it from " code { (location) }
                    ", which they must be able to reach. Its README, inputs and outputs appear here "
                    "once the registry is built with " code { "--vendor" } "."
                }))
            }
            @if !folder.unread.is_empty() {
                (notice(html! {
                    "This page may be incomplete. These files do not parse or are too large:"
                    @for name in &folder.unread { " " code { (name) } }
                }))
            }
        }
    }

    fn document(&self, path: &str) -> Result<Option<String>> {
        let documents = if is_markdown(path) { self.documents()? } else { None };
        let Some(text) = documents.and_then(|documents| documents.text(path)) else {
            return Ok(None);
        };
        let body = self.markdown(path.rsplit_once('/').unwrap_or_default().0, &text)?;
        let content = Content {
            lead: Markup::default(),
            sections: vec![Section::new("document", body)],
            aside: self.aside(path, &Folder::default()),
        };
        Ok(Some(self.subject.sheet(self.asked, path, content)))
    }

    /// `None` if the zip is linked or too large.
    fn documents(&self) -> Result<Option<Arc<Documents>>> {
        let zip = self.release.content.carried().filter(|zip| zip.size <= LARGEST_ZIP);
        if let Some(zip) = zip.filter(|_| self.documents.get().is_none()) {
            let Subject { archives, found, entry, runtime, .. } = self.subject;
            let layer = Descriptor::new(media::ZIP, zip.digest, zip.size).titled(&zip.name);
            let files = runtime.block_on(archives.open(found, entry, &layer))?;
            let subdir = self.release.subdir.as_deref();
            self.documents.get_or_init(|| Arc::new(Documents::new(files, subdir)));
        }
        Ok(self.documents.get().cloned())
    }

    fn readme(&self, path: &str, folder: &Folder) -> Result<Option<Markup>> {
        match &folder.readme {
            Some(text) => self.markdown(path, text).map(Some),
            None if path.is_empty() => Ok(self.subject.own_readme(|_| None)),
            None => Ok(None),
        }
    }

    fn markdown(&self, folder: &str, text: &str) -> Result<Markup> {
        let documents = match refers_to_files(text).then(|| self.documents()) {
            // With no temporary folder for a large module, its text is still worth showing.
            Some(Err(problem)) if problem.is_local() && !self.subject.place.is_static => {
                tracing::warn!(
                    "{} cannot be unpacked: {}",
                    self.subject.address(),
                    problem.message
                );
                None
            }
            Some(documents) => documents?,
            None => None,
        };
        let (pages, pictures) = (self.pages.clone(), documents.clone());
        let place = self.subject.place.clone();
        let version = format!("{}/{}", self.subject.entry.repository, self.release.version);
        let page = move |path: &str| {
            let (folder, name) = path.rsplit_once('/').unwrap_or(("", path));
            match pages.get(if name.eq_ignore_ascii_case("README.md") { folder } else { path }) {
                Some(link) => Some(link.clone()),
                None => {
                    Some(place.page(&format!("{version}/{}", documents.as_ref()?.follow(path)?)))
                }
            }
        };
        let picture = move |path: &str| pictures.as_ref()?.picture(path);
        let around = Surroundings {
            folder: folder.into(),
            page: Arc::new(page),
            picture: Arc::new(picture),
        };
        Ok(markdown(text, around))
    }

    fn aside(&self, current: &str, folder: &Folder) -> Markup {
        let facts = html! {
            @if let Some(constraint) = &folder.required_version {
                (fact("Client version", html! { code { (constraint) } }))
            }
            @if let Some(commit) = &self.release.commit { (fact("Commit", html! { code { (commit) } })) }
            @if let Some(h1) = &self.release.h1 { (fact("Content hash", html! { code { (h1) } })) }
        };
        html! {
            (self.subject.about(self.asked, self.module.repository.as_deref(), facts))
            @for (title, paths) in &self.groups {
                @if !paths.is_empty() { (panel(title, self.group(paths, current))) }
            }
        }
    }

    fn group(&self, paths: &[String], current: &str) -> Markup {
        let shown = match paths.binary_search_by(|path| path.as_str().cmp(current)) {
            _ if current.is_empty() || paths.len() <= LISTED => paths,
            Ok(at) => neighbours(paths, at),
            Err(_) => &[],
        };
        let item = |path: &String| {
            let label = path.split_once('/').map_or(path.as_str(), |(_, inside)| inside);
            (self.pages[path].clone(), label.to_owned(), path == current)
        };
        let all = all_link(shown.len(), paths.len(), self.pages[""].clone());
        links(all.into_iter().chain(shown.iter().map(item)))
    }
}
