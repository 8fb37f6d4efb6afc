//! What the pages of all entries share: the heading, the version picker, sections and side panel.

use maud::{Markup, html};

use super::{DOCS, Row, Subject};
use crate::error::Result;
use crate::model::Kind;
use crate::serve::pages::layout::{capitalised, counted, number};
use crate::serve::pages::{SETUP, layout};

/// The picker's share of the versions. Were all on each page, a site would grow with their square.
const PICKED: usize = 30;

pub(super) struct Section {
    id: &'static str,
    count: Option<usize>,
    body: Markup,
}

impl Section {
    /// Its heading is made from `id`.
    pub fn new(id: &'static str, body: Markup) -> Self {
        Self { id, count: None, body }
    }

    pub fn readme(body: Markup) -> Self {
        Self::new("readme", body)
    }

    /// `None` if there is nothing to count.
    pub fn of(id: &'static str, count: usize, body: Markup) -> Option<Self> {
        (count > 0).then_some(Self { id, count: Some(count), body })
    }

    fn label(&self) -> Markup {
        html! {
            (capitalised(&self.id.replace('-', " ")))
            @if let Some(count) = self.count { " " span.count { (number(count)) } }
        }
    }
}

pub(super) struct Content {
    /// What comes before the sections, such as the snippet.
    pub lead: Markup,
    pub sections: Vec<Section>,
    pub aside: Markup,
}

pub(super) fn notice(message: Markup) -> Markup {
    html! { p.notice { (message) } }
}

pub(super) fn fact(name: &str, value: Markup) -> Markup {
    html! { div { dt { (name) } dd { (value) } } }
}

pub(super) fn panel(title: &str, body: Markup) -> Markup {
    html! { section.panel { h2 { (title) } (body) } }
}

impl Row {
    fn state(&self) -> Markup {
        let word = if self.is_carried { "carried" } else { "linked" };
        html! { span class={ "tag " (word) } { (word) } }
    }
}

impl Subject<'_> {
    /// The main page of a version, or the front page.
    pub(super) fn overview(&self, version: Option<&str>, mut content: Content) -> Result<String> {
        if version.is_none() {
            content.sections.extend(Section::of(
                "versions",
                self.versions.len(),
                self.version_table(),
            ));
            content.sections.extend(self.withdrawn_section());
        }
        content.sections.extend(self.artifacts(self.shown(version))?);
        Ok(self.sheet(version, "", content))
    }

    /// A page of sections. `part` is the submodule or the example that it is about, if any.
    pub(super) fn sheet(&self, version: Option<&str>, part: &str, content: Content) -> String {
        let Content { lead, sections, aside } = content;
        let words = [self.address().name(), version.unwrap_or_default(), part];
        let page = html! {
            (self.heading(self.shown(version), part))
            nav.sections aria-label="On this page" { div.wide {
                @for section in &sections { a href={ "#" (section.id) } { (section.label()) } }
            } }
            div.wide.columns {
                div.body {
                    (self.deprecation_notice(self.shown(version)))
                    (lead)
                    @for section in &sections {
                        section id=(section.id) { h2 { (section.label()) } (section.body) }
                    }
                }
                aside { (aside) }
            }
        };
        self.wrap(words.join(" ").trim_end(), page)
    }

    /// With a `version`, it has the picker.
    pub(super) fn heading(&self, version: Option<&str>, part: &str) -> Markup {
        let (address, place) = (self.address(), self.place);
        let (kind, namespace) = (address.kind, format!("{}/", address.namespace()));
        html! { header.entry { div.wide {
            nav.trail aria-label="Breadcrumbs" {
                a href={ (place.link("")) "?type=" (kind) } { (capitalised(kind.plural())) }
                @if let Some(origin) = &address.origin {
                    a href={ (place.link("")) "?origin=" (origin) } { (origin) }
                }
                @if kind.has_namespace() { a href=(place.search(&namespace)) { (address.namespace()) } }
                @if !part.is_empty() {
                    a href=(self.link(version.unwrap_or_default())) {
                        (address.name().trim_start_matches(&namespace))
                    }
                }
            }
            div.title {
                @match &self.logo {
                    Some(logo) => { img.logo src=(logo) alt=""; }
                    None => { span class={ "glyph " (kind) } {} }
                }
                div {
                    h1 {
                        (layout::name(kind, address.name()))
                        @if !part.is_empty() { " " span.part { (part) } }
                    }
                    @if let Some(text) = self.found.element().description.as_ref().filter(|_| part.is_empty()) {
                        p.lead { (text) }
                    }
                }
                @if let Some(version) = version { (self.picker(version, part)) }
            }
        } } }
    }

    fn default_word(&self) -> &'static str {
        if self.address().kind.is_devfile() { "default" } else { "latest" }
    }

    fn is_default(&self, version: &str) -> bool {
        self.default.as_deref() == Some(version)
    }

    /// `None` for a version that has only its line on the front page.
    fn version_link(&self, row: &Row) -> Option<String> {
        match self.is_exported(row) || !self.place.is_static {
            true => Some(self.link(&row.version)),
            false => self.is_default(&row.version).then(|| self.link("")),
        }
    }

    /// From a provider's documentation, it leads to that of each version that has any.
    fn picker(&self, current: &str, part: &str) -> Markup {
        let (front, word) = (self.link(""), self.default_word());
        let rows = self.versions.iter().enumerate().filter(|(position, row)| {
            *position < PICKED || row.version == current || self.is_default(&row.version)
        });
        html! { details.picker {
            summary.button {
                span.quiet { "Version" } b { (current) }
                @if self.is_default(current) { span.tag { (word) } }
            }
            ul.links {
                @for (_, row) in rows {
                    @let manual = (part == DOCS && self.has_manual(&row.version)).then(|| self.link(&format!("{}/{DOCS}", row.version)));
                    @let link = manual.or_else(|| self.version_link(row)).unwrap_or_else(|| format!("{front}#v{}", row.version));
                    li { a href=(link) aria-current=[(row.version == current).then_some("page")] {
                        (row.version)
                        @if self.is_default(&row.version) { span.tag { (word) } }
                    } }
                }
                @if self.versions.len() > 1 {
                    li.all { a href={ (front) "#versions" } { "All " (counted(self.versions.len(), "version")) } }
                }
            }
        } }
    }

    fn version_table(&self) -> Markup {
        let detail = match self.address().kind {
            Kind::Provider => "Platforms",
            Kind::Stack | Kind::Sample => "Devfile schema",
            _ => "Comes from",
        };
        let rows = html! {
            @for row in &self.versions {
                tr id={ "v" (row.version) } {
                    th scope="row" {
                        @match self.version_link(row) {
                            Some(link) => { a href=(link) { (row.version) } }
                            None => (row.version),
                        }
                    }
                    td {
                        (row.state())
                        @if let Some(reason) = self.deprecation(Some(&row.version)) {
                            " " span.tag title=(reason) { "deprecated" }
                        }
                    }
                    td { (row.detail) }
                }
            }
        };
        layout::table(&["Version", "Status", detail], rows)
    }

    /// The panel of facts about a version, with those that only its type has as `more`.
    pub(super) fn about(
        &self,
        version: Option<&str>,
        repository: Option<&str>,
        more: Markup,
    ) -> Markup {
        let row = self.shown(version).and_then(|version| self.row(version));
        let facts = html! { dl {
            @if let Some(row) = row {
                (fact("This version", html! {
                    (row.state()) " "
                    @if row.is_carried && self.address().kind.is_devfile() { "Its devfile is in this registry." }
                    @else if row.is_carried { "Its files are in this registry." }
                    @else { "Its files come from upstream." }
                }))
            }
            @if let Some(origin) = &self.address().origin { (fact("Mirrored from", html! { (origin) })) }
            @if let Some(url) = repository { (fact("Repository", layout::outside(url))) }
            (more)
        } };
        panel("About", facts)
    }

    /// A snippet for a configuration, with a pointer to what it needs.
    pub(super) fn usage(&self, caption: &str, text: &str) -> Markup {
        html! { div #usage {
            (layout::snippet(caption, "hcl", text))
            p.hint {
                "First time here? " a href=(self.place.page(SETUP)) { "Set up your client" }
                ", then run " code { "terraform init" } " or " code { "tofu init" } "."
            }
        } }
    }
}
