//! A provider's `docs/`, in the layout that `tfplugindocs` writes or the older one with `r` and `d`.

use std::collections::BTreeMap;
use std::sync::Arc;

use maud::{Markup, html};

use super::frame::panel;
use super::lists::{LISTED, all_link, links, neighbours};
use super::{ManualFiles, Put, Subject, document_of, text_of};
use crate::archive::Files;
use crate::entry::provider::manual;
use crate::entry::provider::manual::{FOLDER, page_path, subject_of};
use crate::error::Problem;
use crate::model::Address;
use crate::serve::pages::layout::{capitalised, number};
use crate::serve::pages::markup::split_front_matter;

/// These come first. Any others follow by name.
const GROUPS: [&str; 3] = ["guides", "resources", "data-sources"];

struct Chapter<'a> {
    path: String,
    file: &'a str,
    title: String,
}

pub(super) struct Manual<'a> {
    subject: &'a Subject<'a>,
    source: &'a ManualFiles,
    overview: Option<&'a str>,
    /// By folder, each sorted by path.
    groups: Vec<(String, Vec<Chapter<'a>>)>,
    /// The link for each page's path.
    pages: Arc<BTreeMap<String, String>>,
}

impl<'a> Manual<'a> {
    pub fn of(subject: &'a Subject<'a>, source: &'a ManualFiles) -> Self {
        let mut found: BTreeMap<String, &str> = manual::pages(&source.files).collect();
        let folder = source.folder();
        let link = |path: &String| (path.clone(), subject.link(&format!("{folder}/{path}")));
        let pages = Arc::new(found.keys().map(link).collect());
        let overview = found.remove("");
        let mut groups: BTreeMap<String, Vec<Chapter<'a>>> = BTreeMap::new();
        for (path, file) in found {
            let (group, name) = path.split_once('/').unwrap_or_default();
            let (group, title) =
                (group.to_owned(), title(subject, &source.files, group, name, file));
            groups.entry(group).or_default().push(Chapter { path, file, title });
        }
        let mut groups: Vec<(String, Vec<Chapter<'a>>)> = groups.into_iter().collect();
        groups.sort_by_key(|(name, _)| {
            GROUPS.iter().position(|each| each == name).unwrap_or(usize::MAX)
        });
        Self { subject, source, overview, groups, pages }
    }

    fn chapters(&self) -> impl Iterator<Item = &Chapter<'a>> {
        self.groups.iter().flat_map(|(_, chapters)| chapters)
    }

    /// From what a document links to, to the link for that page.
    fn pages(&self) -> impl Fn(&str) -> Option<String> + Send + Sync + 'static {
        let (pages, provider) = (self.pages.clone(), self.subject.address().clone());
        move |target| pages.get(&linked_page(&provider, target)?).cloned()
    }

    fn document(&self, file: &str) -> Option<Markup> {
        document_of(&self.source.files, file, self.pages())
    }

    fn front(&self) -> String {
        self.subject.link(&self.source.folder())
    }

    /// The version that this documents, if that is not the one `asked` for.
    fn other_version(&self, asked: Option<&str>) -> Option<&str> {
        self.source.version.as_deref().filter(|own| Some(*own) != self.subject.shown(asked))
    }

    /// The entry's README, or else the manual's overview.
    pub fn readme(&self, asked: Option<&str>) -> Option<Markup> {
        let overview = self.overview.filter(|_| self.other_version(asked).is_none());
        self.subject.own_readme(self.pages()).or_else(|| self.document(overview?))
    }

    /// The way in, for the side of the provider's own page.
    pub fn contents(&self, asked: Option<&str>) -> Markup {
        let front = self.front();
        let title = match self.other_version(asked) {
            Some(version) => format!("Documentation of {version}"),
            None => "Documentation".to_owned(),
        };
        let groups = html! { ul.links {
            li { a href=(front) { "Overview" } }
            @for (group, chapters) in &self.groups {
                li { a href={ (front) "#" (group) } { (label(group, chapters)) } }
            }
        } };
        html! { @if !self.pages.is_empty() { (panel(&title, groups)) } }
    }

    pub fn export(&self, put: Put<'_>) -> Result<(), Problem> {
        for path in self.chapters().map(|chapter| chapter.path.as_str()).chain([""]) {
            let place = format!("{}/{path}", self.source.folder());
            self.page(path).map_or(Ok(()), |page| put(place.trim_end_matches('/'), page))?;
        }
        Ok(())
    }

    /// `None` if there is no such page.
    pub fn page(&self, path: &str) -> Option<String> {
        let (title, file) = match self.chapters().find(|chapter| chapter.path == path) {
            Some(chapter) => (chapter.title.as_str(), Some(chapter.file)),
            None if path.is_empty() && !self.pages.is_empty() => ("Documentation", self.overview),
            None => return None,
        };
        let content = html! {
            (self.subject.heading(self.source.version.as_deref(), FOLDER))
            div.wide.manual {
                article.body {
                    @match file.and_then(|file| self.document(file)) {
                        Some(document) => (document),
                        None => { p.lead { "Choose a page from the list." } }
                    }
                }
                nav aria-label="Documentation" data-whole[path.is_empty() || self.is_short()] {
                    (links([(self.front(), "Overview".to_owned(), path.is_empty())]))
                    @for (group, chapters) in &self.groups { (self.group(group, chapters, path)) }
                }
            }
        };
        Some(self.subject.wrap(&format!("{title} · {}", self.subject.address().name()), content))
    }

    fn is_short(&self) -> bool {
        self.groups.iter().all(|(_, chapters)| chapters.len() <= LISTED)
    }

    fn group(&self, group: &str, chapters: &[Chapter<'_>], current: &str) -> Markup {
        let here = chapters.iter().position(|chapter| chapter.path == current);
        let shown = match here {
            _ if current.is_empty() || chapters.len() <= LISTED => chapters,
            Some(at) => neighbours(chapters, at),
            None => &[],
        };
        let item = |each: &Chapter<'_>| {
            (self.pages[&each.path].clone(), each.title.clone(), each.path == current)
        };
        let all = all_link(shown.len(), chapters.len(), format!("{}#{group}", self.front()));
        html! {
            details id=(group) open {
                summary { (label(group, chapters)) }
                (links(all.into_iter().chain(shown.iter().map(item))))
            }
        }
    }
}

fn label(group: &str, chapters: &[Chapter<'_>]) -> Markup {
    html! { (capitalised(&group.replace('-', " "))) " " span.count { (number(chapters.len())) } }
}

/// The name of a resource as configurations spell it. Its file may leave out the provider's.
pub(in crate::serve::pages) fn prefixed(provider: &Address, name: &str) -> String {
    // The resources of `google-beta` have the names of those of `google`.
    let prefix = format!("{}_", provider.last_part().trim_end_matches("-beta"));
    format!("{prefix}{}", name.trim_start_matches(&prefix))
}

/// The page that a link means, be it to a file or to this provider on a public website.
fn linked_page(provider: &Address, target: &str) -> Option<String> {
    let old_site = format!("{FOLDER}/providers/{}/", provider.last_part());
    let registry = format!("providers/{}/latest/", provider.name());
    let on_registry = target.split_at_checked(registry.len());
    match (target.strip_prefix(&old_site), on_registry) {
        (Some(page), _) => page_path(&format!("{FOLDER}/{page}")),
        (None, Some((start, FOLDER))) if start.eq_ignore_ascii_case(&registry) => {
            Some(String::new())
        }
        (None, Some((start, page))) if start.eq_ignore_ascii_case(&registry) => page_path(page),
        (None, _) => page_path(target),
    }
}

/// Only guides are opened for their titles, since a provider can have thousands of resources.
fn title(subject: &Subject<'_>, files: &Files, group: &str, name: &str, file: &str) -> String {
    if subject_of(group).is_some() {
        return prefixed(subject.address(), name);
    }
    let text = if group == "guides" { text_of(files, file) } else { None }.unwrap_or_default();
    let stated =
        split_front_matter(&text).0.lines().find_map(|line| line.strip_prefix("page_title:"));
    let stated = stated
        .map(|title| title.trim().trim_matches(['"', '\'']))
        .filter(|title| !title.is_empty());
    stated.unwrap_or(name).to_owned()
}
