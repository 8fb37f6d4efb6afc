//! The page of a version of a devfile stack or sample.

use maud::{Markup, html};

use super::frame::{Content, Section, fact, notice};
use super::{Row, Subject};
use crate::entry::devfile::{Git, ListedVersion, Listing, Project};
use crate::entry::{Entry, devfile};
use crate::error::Result;
use crate::model::{Element, quote, text};
use crate::serve::pages::layout;
use crate::serve::pages::layout::{size, snippet};
use crate::serve::resolve::Links;

/// With the default version.
pub(super) fn rows(element: &Element, entry: &Entry) -> Result<(Vec<Row>, Option<String>)> {
    let listing = Listing::of(element)?;
    let row = |release: &ListedVersion| Row {
        version: release.version.clone(),
        is_carried: devfile::devfile(element, entry, &release.version).is_some(),
        detail: release.schema_version.clone(),
    };
    let default = listing.default_release().or(listing.versions.first());
    Ok((listing.versions.iter().map(row).collect(), default.map(|each| each.version.clone())))
}

pub(super) fn page(subject: &Subject<'_>, asked: Option<&str>) -> Result<String> {
    let element = subject.found.element();
    let (listing, version) = (Listing::of(element)?, subject.shown(asked).unwrap_or_default());
    let listed = listing.versions.iter().find(|release| release.version == version);
    let release = listed.cloned().unwrap_or_default();
    let file = devfile::devfile(element, subject.entry, version);
    let bytes = file.map(|file| subject.read(&file)).transpose()?;
    let lead = html! {
        @if listing.is_deprecated() { p.notice.warning { "This is deprecated." } }
        @if bytes.is_none() {
            (notice(html! { "Its devfile is not in this registry. A build with " code { "--vendor" } " brings it in." }))
        } @else if element.packages.contains_key(version) {
            div #usage { (snippet("Use this stack as a devfile's parent", "yaml", &parent(subject, version))) }
        }
    };
    let images = html! { ul.names { @for image in &release.images { li { code { (image) } } } } };
    let text = bytes.as_ref().map(|bytes| text::decode(bytes)).transpose()?;
    let sections = [
        Section::of(
            "starter-projects",
            release.starter_projects.len(),
            projects(subject, &release, version),
        ),
        Section::of("images", release.images.len(), images),
        text.map(|text| Section::new("devfile", snippet("devfile.yaml", "yaml", &text))),
    ];
    let repository = release
        .git
        .as_ref()
        .or(listing.git.as_ref())
        .and_then(Git::project)
        .map(|project| project.git);
    let aside = subject.about(asked, repository.as_deref(), facts(&listing, &release));
    let sections = sections.into_iter().flatten().collect();
    subject.overview(asked, Content { lead, sections, aside })
}

fn parent(subject: &Subject<'_>, version: &str) -> String {
    let [name, base, version] =
        [subject.address().name(), subject.place.base(), version].map(quote::json);
    format!("parent:\n  id: {name}\n  registryUrl: {base}\n  version: {version}\n")
}

fn projects(subject: &Subject<'_>, release: &ListedVersion, version: &str) -> Markup {
    let (element, entry) = (subject.found.element(), subject.entry);
    let rows = html! {
        @for name in &release.starter_projects { tr {
            th scope="row" { (name) }
            td {
                @if let Some(zip) = devfile::project(element, entry, version, name) {
                    a href=(subject.place.link(&Links::path(&entry.repository, &zip))) download {
                        "This registry, " (size(zip.size))
                    }
                } @else if let Some(Project { git, zip, revision, left_out, .. }) = release.remote_projects.get(name) {
                    (layout::outside(if git.is_empty() { zip } else { git }))
                    @if !revision.is_empty() { " at " code { (revision) } }
                    @if let Some(reason) = left_out { "; not carried, as " (reason) }
                }
            }
        } }
    };
    layout::table(&["Project", "Comes from"], rows)
}

fn facts(listing: &Listing, release: &ListedVersion) -> Markup {
    let architectures = release.architectures.join(", ");
    let texts = [
        ("Name", &listing.display_name),
        ("Language", &listing.language),
        ("Project type", &listing.project_type),
        ("Provider", &listing.provider),
        ("Architectures", &architectures),
        ("Devfile schema", &release.schema_version),
    ];
    html! {
        @for (name, text) in texts { @if !text.is_empty() { (fact(name, html! { (text) })) } }
        @if !listing.support_url.is_empty() { (fact("Support", layout::outside(&listing.support_url))) }
        @if !listing.tags.is_empty() {
            (fact("Tags", html! {
                @for tag in &listing.tags { span.tag { (tag) } " " }
            }))
        }
    }
}
