//! The pages of a module version: its own, its submodules' and its examples'.

use std::collections::BTreeMap;
use std::io::Cursor;
use std::sync::{Arc, OnceLock};

use maud::{Markup, html};

use super::frame::{Content, Section, fact, links, notice, panel};
use super::{Put, Row, Subject, declarations};
use crate::archive::Files;
use crate::error::{Failure, Problem};
use crate::kinds::metadata;
use crate::kinds::module::docs::format::{Folder, ModuleDocs, Role};
use crate::kinds::module::metadata::{Module, ModuleVersion};
use crate::oci::media::title;
use crate::pages::layout::{self, size};
use crate::pages::markup::{Surroundings, has_own_pictures, inline_image, markdown};

/// A larger zip is not opened for a README's pictures.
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
    /// Read only for a README that has pictures.
    files: OnceLock<Arc<Files>>,
}

impl<'a> Edition<'a> {
    pub fn read(
        subject: &'a Subject<'a>,
        module: &'a Module,
        asked: Option<&'a str>,
    ) -> Result<Option<Self>, Failure> {
        let release = subject.shown(asked).and_then(|version| module.find(&version.parse().ok()?));
        let Some(release) = release else { return Ok(None) };
        let mut docs: ModuleDocs = match &release.docs {
            Some(file) => serde_json::from_slice(&subject.read(file)?).map_err(|cause| {
                Failure::corrupt(format!(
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
        Ok(Some(Self { subject, module, release, asked, docs, pages, files: OnceLock::new() }))
    }

    pub fn export(&self, put: Put<'_>) -> Result<(), Problem> {
        for path in self.docs.folders.keys() {
            let place = format!("{}/{path}", self.release.version);
            self.page(path)?.map_or(Ok(()), |page| put(place.trim_end_matches('/'), page))?;
        }
        Ok(())
    }

    /// `None` if this version has no folder at `path`.
    pub fn page(&self, path: &str) -> Result<Option<String>, Failure> {
        let Some(folder) = self.docs.folders.get(path) else { return Ok(None) };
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

    fn readme(&self, path: &str, folder: &Folder) -> Result<Option<Markup>, Failure> {
        let Some(text) = &folder.readme else {
            let of_entry = self.subject.extra_readme().filter(|_| path.is_empty());
            return Ok(of_entry.and_then(|path| self.subject.extra_document(path, |_| None)));
        };
        let zip = self.release.content.carried().filter(|zip| zip.size <= LARGEST_ZIP);
        if let Some(zip) = zip.filter(|_| self.files.get().is_none() && has_own_pictures(text)) {
            let mut files = Files::unpack(Cursor::new(self.subject.read(zip)?))?;
            self.release.subdir.iter().for_each(|subdir| files.descend(subdir));
            self.files.get_or_init(|| Arc::new(files));
        }
        let (pages, files) = (self.pages.clone(), self.files.get().cloned());
        let page = move |path: &str| {
            let (folder, name) = path.rsplit_once('/').unwrap_or(("", path));
            pages.get(if name.eq_ignore_ascii_case("README.md") { folder } else { path }).cloned()
        };
        let picture = move |path: &str| inline_image(&files.as_ref()?.read(path).ok()?);
        let around =
            Surroundings { folder: path.into(), page: Arc::new(page), picture: Arc::new(picture) };
        Ok(Some(markdown(text, around)))
    }

    fn aside(&self, current: &str, folder: &Folder) -> Markup {
        let facts = html! {
            @if let Some(constraint) = &folder.required_version {
                (fact("Client version", html! { code { (constraint) } }))
            }
            @if let Some(commit) = &self.release.commit { (fact("Commit", html! { code { (commit) } })) }
            @if let Some(h1) = &self.release.h1 { (fact("Content hash", html! { code { (h1) } })) }
        };
        let group = |title: &str, role: Role| {
            let paths = self.pages.iter().filter(|(path, _)| Role::of(path) == Some(role));
            let item = |(path, link): (&String, &String)| {
                let label = path.split_once('/').map_or(path.as_str(), |(_, inside)| inside);
                (link.clone(), label.to_owned(), path == current)
            };
            let items: Vec<(String, String, bool)> = paths.map(item).collect();
            html! { @if !items.is_empty() { (panel(title, links(items))) } }
        };
        html! {
            (self.subject.about(self.asked, self.module.repository.as_deref(), facts))
            (group("Submodules", Role::Submodule))
            (group("Examples", Role::Example))
        }
    }
}
