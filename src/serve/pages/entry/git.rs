//! The page of a git repository.

use maud::html;
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

use super::Subject;
use super::frame::{Content, Section, fact};
use crate::entry::git::metadata::{History, noun, short_name};
use crate::error::Result;
use crate::model::{Version, quote};
use crate::serve::pages::layout;
use crate::serve::pages::layout::{counted, size};

/// What would end the value of `ref` in a query, or change it.
const IN_QUERY: &AsciiSet = &CONTROLS.add(b'+').add(b'&').add(b'#').add(b'%').add(b';');

pub(super) fn page(subject: &Subject<'_>, history: &History) -> Result<String> {
    let url = subject.found.element().urls.first().map_or("", String::as_str);
    let mut refs: Vec<_> = history.refs.iter().collect();
    refs.sort_by_cached_key(|(name, _)| {
        std::cmp::Reverse(short_name(name).parse::<Version>().ok())
    });
    let example = refs.first().map_or("", |(name, _)| short_name(name));
    let source = quote::hcl(&format!("git::{url}?ref={}", utf8_percent_encode(example, IN_QUERY)));
    let label = subject.address().last_part().replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    let usage = format!("module \"{label}\" {{\n  source = {source}\n}}\n");
    let rows = html! {
        @for (name, each) in &refs {
            tr {
                th scope="row" { code.value { (short_name(name)) } }
                td { (noun(name)) @if history.head.as_ref() == Some(name) { " " span.tag { "default" } } }
                td { code title=(each.commit) { (format!("{:.12}", each.commit)) } }
            }
        }
    };
    let bytes: u64 = history.packs.iter().map(|pack| pack.file.size).sum();
    let objects: usize = history.packs.iter().map(|pack| pack.objects as usize).sum();
    let facts = fact("History", html! { (counted(objects, "object")) ", " (size(bytes)) });
    let content = Content {
        lead: subject.usage("Use a module of this repository", &usage),
        sections: Vec::from_iter(Section::of(
            "refs",
            refs.len(),
            layout::table(&["Ref", "Type", "Commit"], rows),
        )),
        aside: subject.about(None, Some(url), facts),
    };
    subject.overview(None, content)
}
