//! The page of an entry whose kind has none of its own: a table of its inventory.

use maud::{Markup, html};

use super::Subject;
use super::frame::{Content, Section};
use crate::error::Result;
use crate::serve::pages::layout::{self, size};

pub(super) fn page(subject: &Subject<'_>) -> Result<String> {
    let mut items = subject.entry.details.inventory();
    items.retain(|item| item.part.is_some());
    let rows = html! {
        @for item in &items {
            tr {
                th scope="row" { code.value { (item.label) } }
                td { code { (item.identity) } }
                td { (size(item.files.iter().map(|file| file.size).sum())) }
            }
        }
    };
    let table = layout::table(&["Name", "Content", "Size"], rows);
    let content = Content {
        lead: Markup::default(),
        sections: Vec::from_iter(Section::of("contents", items.len(), table)),
        aside: subject.about(None, None, Markup::default()),
    };
    subject.overview(None, content)
}
