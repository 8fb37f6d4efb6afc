//! A provider's `docs/`, in the layout that `tfplugindocs` writes or the older one with `r` and `d`.

use std::collections::BTreeMap;
use std::sync::Arc;

use maud::{Markup, html};

use super::frame::{links, panel};
use super::{Put, Subject};
use crate::error::Problem;
use crate::pages::layout::{capitalised, number};
use crate::pages::markup::split_front_matter;

pub(super) const FOLDER: &str = "docs";
/// These come first. Any others follow by name.
const GROUPS: [&str; 3] = ["guides", "resources", "data-sources"];
/// The groups whose pages are named after the provider, as in `aws_vpc`.
const PREFIXED: [&str; 5] =
    ["resources", "data-sources", "ephemeral-resources", "list-resources", "actions"];
/// How many pages of a group are listed beside each page. The overview lists all; were every page
/// to, a site would grow with the square of their number.
const LISTED: usize = 60;

/// The path of the page that a file makes or a link means, under [`FOLDER`].
fn page_path(file: &str) -> Option<String> {
    let inside = file.strip_prefix(FOLDER)?.strip_prefix('/')?;
    let stem =
        [".md", ".markdown", ".html"].iter().fold(inside, |rest, end| rest.trim_end_matches(end));
    Some(match stem.split_once('/') {
        _ if stem.split('/').any(|part| part.is_empty() || part.starts_with('.')) => return None,
        // Translations of every page for a toolkit that is not Terraform's language.
        Some(("cdktf", _)) => return None,
        Some(("r", name)) => format!("resources/{name}"),
        Some(("d", name)) => format!("data-sources/{name}"),
        Some(_) => stem.to_owned(),
        None if stem == "index" => String::new(),
        None => format!("guides/{stem}"),
    })
}

struct Chapter<'a> {
    path: String,
    file: &'a str,
    title: String,
}

pub(super) struct Manual<'a> {
    subject: &'a Subject<'a>,
    overview: Option<&'a str>,
    /// By folder, each sorted by path.
    groups: Vec<(String, Vec<Chapter<'a>>)>,
    /// The link for each page's path.
    pages: Arc<BTreeMap<String, String>>,
}

impl<'a> Manual<'a> {
    pub fn of(subject: &'a Subject<'a>) -> Self {
        let files = subject.extras.iter().flat_map(|files| files.paths());
        let documents = files.filter(|file| file.ends_with(".md") || file.ends_with(".markdown"));
        let mut found: BTreeMap<String, &str> =
            documents.filter_map(|file| Some((page_path(file)?, file))).collect();
        let link = |path: &String| (path.clone(), subject.link(&format!("{FOLDER}/{path}")));
        let pages = Arc::new(found.keys().map(link).collect());
        let overview = found.remove("");
        let mut groups: BTreeMap<String, Vec<Chapter<'a>>> = BTreeMap::new();
        for (path, file) in found {
            let (group, name) = path.split_once('/').unwrap_or_default();
            let (group, title) = (group.to_owned(), title(subject, group, name, file));
            groups.entry(group).or_default().push(Chapter { path, file, title });
        }
        let mut groups: Vec<(String, Vec<Chapter<'a>>)> = groups.into_iter().collect();
        groups.sort_by_key(|(name, _)| {
            GROUPS.iter().position(|each| each == name).unwrap_or(usize::MAX)
        });
        Self { subject, overview, groups, pages }
    }

    fn chapters(&self) -> impl Iterator<Item = &Chapter<'a>> {
        self.groups.iter().flat_map(|(_, chapters)| chapters)
    }

    fn document(&self, file: &str) -> Option<Markup> {
        let pages = self.pages.clone();
        self.subject.extra_document(file, move |file| pages.get(&page_path(file)?).cloned())
    }

    /// The entry's README, or else the manual's overview.
    pub fn readme(&self) -> Option<Markup> {
        self.document(self.subject.extra_readme().or(self.overview)?)
    }

    /// The way in, for the side of the provider's own page.
    pub fn contents(&self) -> Markup {
        let front = self.subject.link(FOLDER);
        let groups = html! { ul.links {
            li { a href=(front) { "Overview" } }
            @for (group, chapters) in &self.groups {
                li { a href={ (front) "#" (group) } { (label(group, chapters)) } }
            }
        } };
        html! { @if !self.pages.is_empty() { (panel("Documentation", groups)) } }
    }

    pub fn export(&self, put: Put<'_>) -> Result<(), Problem> {
        for path in self.chapters().map(|chapter| chapter.path.as_str()).chain([""]) {
            let place = format!("{FOLDER}/{path}");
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
            (self.subject.heading(None, FOLDER))
            div.wide.manual {
                article.body {
                    @match file.and_then(|file| self.document(file)) {
                        Some(document) => (document),
                        None => { p.lead { "Choose a page from the list." } }
                    }
                }
                nav aria-label="Documentation" data-whole[path.is_empty() || self.is_short()] {
                    (links([(self.subject.link(FOLDER), "Overview".to_owned(), path.is_empty())]))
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
            Some(at) => {
                &chapters[at.saturating_sub(LISTED / 2).min(chapters.len() - LISTED)..][..LISTED]
            }
            None => &[],
        };
        let item = |each: &Chapter<'_>| {
            (self.pages[&each.path].clone(), each.title.clone(), each.path == current)
        };
        let all = (shown.len() < chapters.len()).then(|| {
            let link = format!("{}#{group}", self.subject.link(FOLDER));
            (link, format!("All {}…", number(chapters.len())), false)
        });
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

/// Only guides are opened for their titles, since a provider can have thousands of resources.
fn title(subject: &Subject<'_>, group: &str, name: &str, file: &str) -> String {
    let prefix = format!("{}_", subject.address().last_part());
    if PREFIXED.contains(&group) {
        return format!("{prefix}{}", name.trim_start_matches(&prefix));
    }
    let text = if group == "guides" { subject.extra_text(file) } else { None }.unwrap_or_default();
    let stated =
        split_front_matter(&text).0.lines().find_map(|line| line.strip_prefix("page_title:"));
    let stated = stated
        .map(|title| title.trim().trim_matches(['"', '\'']))
        .filter(|title| !title.is_empty());
    stated.unwrap_or(name).to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_layouts_and_their_links_name_the_same_pages() {
        for file in [
            "docs/resources/vpc.md",
            "docs/r/vpc.html.markdown",
            "docs/r/vpc.html",
            "docs/resources/vpc",
        ] {
            assert_eq!(page_path(file).as_deref(), Some("resources/vpc"));
        }
        assert_eq!(page_path("docs/index.html.md").as_deref(), Some(""));
        for file in ["docs/cdktf/python/r/vpc.md", "docs/r/...md", "docs/r/.md", "docsx/a.md"] {
            assert_eq!(page_path(file), None, "{file}");
        }
    }
}
