//! Renders Markdown with no script, no style, and nothing that loads from anywhere.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use maud::{Markup, PreEscaped, html};
use percent_encoding::percent_decode_str;
use pulldown_cmark::{
    CodeBlockKind, Event, HeadingLevel, Options, Parser, Tag, TagEnd, TextMergeStream,
};

use super::highlight::{CLASSES, highlight};
use super::size;
use super::stand_in::with_stand_ins;
use crate::serve::pages::place::join;

/// Keeps a document's anchors apart from the page's own.
const ANCHOR: &str = "doc-";
/// Where providers' documentation is published. It often links to itself there.
const PUBLIC_SITES: [&str; 3] =
    ["https://registry.terraform.io/", "https://www.terraform.io/", "https://terraform.io/"];
/// The bytes of pictures in one document.
const PICTURES: usize = 4 << 20;
/// The tags that GitHub shows as text.
const SHOWN_AS_TEXT: [&str; 9] =
    ["script", "style", "iframe", "title", "textarea", "xmp", "noembed", "noframes", "plaintext"];

type LookUp = Arc<dyn Fn(&str) -> Option<String> + Send + Sync>;

/// What a document's relative links and pictures lead to.
pub struct Surroundings {
    /// The document's own folder.
    pub folder: String,
    /// From a file's or a folder's path to the URL of its page.
    pub page: LookUp,
    /// From a file's path to a `data:` URL.
    pub picture: LookUp,
}

impl Surroundings {
    fn path(&self, target: &str) -> Option<String> {
        let path = target.split(['?', '#']).next().filter(|_| is_relative(target))?;
        join(&self.folder, &percent_decode_str(path).decode_utf8_lossy())
    }

    fn link(&self, target: &str) -> Option<String> {
        let anchor = target.split_once('#').map(|(_, name)| format!("#{ANCHOR}{name}"));
        match target {
            _ if target.starts_with('#') => anchor,
            _ if is_relative(target) => {
                Some((self.page)(&self.path(target)?)? + &anchor.unwrap_or_default())
            }
            _ => Some(match self.copy_of(target) {
                Some(page) => page + &anchor.unwrap_or_default(),
                None => target.to_owned(),
            }),
        }
    }

    /// Our own page for a URL of a provider's public documentation.
    fn copy_of(&self, url: &str) -> Option<String> {
        let path = PUBLIC_SITES.iter().find_map(|site| url.strip_prefix(site))?;
        let path = path.split(['?', '#']).next().filter(|path| path.contains("providers/"))?;
        (self.page)(path.trim_end_matches('/'))
    }

    fn picture_at(&self, source: &str) -> Option<String> {
        (self.picture)(&self.path(source)?)
    }
}

fn is_relative(target: &str) -> bool {
    !target.starts_with("//") && url::Url::parse(target).is_err()
}

/// The YAML between two `---` lines at the top, and the rest.
pub fn split_front_matter(text: &str) -> (&str, &str) {
    let inside = text.strip_prefix("---").filter(|rest| rest.starts_with(['\r', '\n']));
    inside.and_then(|rest| rest.split_once("\n---")).unwrap_or(("", text))
}

pub fn markdown(text: &str, around: Surroundings) -> Markup {
    let options = Options::ENABLE_TABLES
        | Options::ENABLE_STRIKETHROUGH
        | Options::ENABLE_TASKLISTS
        | Options::ENABLE_GFM;
    let body = split_front_matter(text).1;
    let Some(_permit) = size::permit(body, options) else {
        return html! {
            p.notice { "This document is too large or too deeply nested to be formatted." }
            div.prose { pre { (text) } }
        };
    };
    let mut spent: usize = 0;
    let unsafe_html = with_stand_ins(&to_html(body, options), |source| {
        let picture = if spent <= PICTURES { around.picture_at(source) } else { None };
        spent += picture.as_ref().map_or(0, String::len);
        picture.is_some()
    });
    html! { div.prose { (PreEscaped(sanitise(&unsafe_html, around))) } }
}

fn to_html(text: &str, options: Options) -> String {
    let events: Vec<Event<'_>> = TextMergeStream::new(Parser::new_ext(text, options)).collect();
    let mut unsafe_html = String::new();
    pulldown_cmark::html::push_html(&mut unsafe_html, restyle(&events));
    unsafe_html
}

/// Whether the files around a document may be needed to show it.
pub fn refers_to_files(text: &str) -> bool {
    !size::is_small(text)
        || Parser::new(text).any(|event| match event {
            Event::Start(Tag::Image { dest_url, .. } | Tag::Link { dest_url, .. }) => {
                is_relative(&dest_url) && !dest_url.starts_with('#')
            }
            Event::Html(raw) | Event::InlineHtml(raw) => {
                raw.contains("<img") || raw.contains("href")
            }
            _ => false,
        })
}

/// A description in a table: plain text, with what is between backticks as code.
pub fn phrase(text: &str) -> Markup {
    let is_balanced = text.matches('`').count().is_multiple_of(2);
    html! {
        @for (position, part) in text.trim().split(|c| c == '`' && is_balanced).enumerate() {
            @if position % 2 == 1 && !part.is_empty() { code { (part) } } @else { (part) }
        }
    }
}

/// The text of the element whose content `events` start with.
fn text_until(events: &[Event<'_>], end: TagEnd) -> String {
    let inside = events.iter().take_while(|event| **event != Event::End(end));
    let words = inside.filter_map(|event| match event {
        Event::Text(text) | Event::Code(text) => Some(&**text),
        _ => None,
    });
    words.collect()
}

/// Gives headings anchors and code colours, and turns pictures from elsewhere into links.
fn restyle<'a>(events: &[Event<'a>]) -> impl Iterator<Item = Event<'a>> {
    let raw = |markup: Markup| Event::Html(markup.into_string().into());
    // The page has its own first-level heading.
    let lower = |level: HeadingLevel| HeadingLevel::try_from(level as usize + 1).unwrap_or(level);
    let mut anchors: HashMap<String, usize> = HashMap::new();
    let mut in_link = false;
    let mut events = events.iter();
    std::iter::from_fn(move || {
        let event = events.next()?;
        let mut take = |end: TagEnd| {
            let text = text_until(events.as_slice(), end);
            events.find(|event| **event == Event::End(end));
            text
        };
        Some(match event {
            Event::Start(Tag::CodeBlock(kind)) => {
                let language =
                    if let CodeBlockKind::Fenced(name) = kind { name.trim() } else { "" };
                raw(html! { pre { code { (highlight(language, &take(TagEnd::CodeBlock))) } } })
            }
            Event::Start(Tag::Image { dest_url, .. }) if !is_relative(dest_url) => {
                let alt = take(TagEnd::Image);
                let alt = if alt.is_empty() { "image" } else { &alt };
                raw(match in_link {
                    true => html! { span.remote { (alt) } },
                    false => html! { a.remote href=(&**dest_url) { (alt) } },
                })
            }
            Event::Start(Tag::Paragraph) => match callout(events.as_slice()) {
                Some((class, text)) => {
                    events.next();
                    Event::Html(format!("<p class=\"{class}\">{}", html! { (text) }.0).into())
                }
                None => event.clone(),
            },
            Event::Start(Tag::Heading { level, .. }) => {
                let title = text_until(events.as_slice(), TagEnd::Heading(*level));
                let id = Some(anchor(&title, &mut anchors).into());
                let (classes, attrs) = Default::default();
                Event::Start(Tag::Heading { level: lower(*level), id, classes, attrs })
            }
            Event::End(TagEnd::Heading(level)) => Event::End(TagEnd::Heading(lower(*level))),
            Event::Start(Tag::Link { .. }) | Event::End(TagEnd::Link) => {
                in_link = matches!(event, Event::Start(_));
                event.clone()
            }
            Event::TaskListMarker(done) => Event::Text(if *done { "☑ " } else { "☐ " }.into()),
            Event::Html(text) | Event::InlineHtml(text) => Event::Html(defused(text).into()),
            other => other.clone(),
        })
    })
}

/// Provider documentation starts a note with `->`, and a warning with `~>` or `!>`. Gives the
/// paragraph's class, and its first words without that sign.
fn callout<'a>(paragraph: &'a [Event<'_>]) -> Option<(&'static str, &'a str)> {
    let Event::Text(text) = paragraph.first()? else { return None };
    match text.split_once("> ")? {
        ("-", rest) => Some(("notice", rest)),
        ("~" | "!", rest) => Some(("notice warning", rest)),
        _ => None,
    }
}

/// The anchor that GitHub gives a heading, which is what tables of contents link to.
fn anchor(title: &str, taken: &mut HashMap<String, usize>) -> String {
    let mut name = title.trim().to_lowercase().replace(' ', "-");
    name.retain(|c| c.is_alphanumeric() || "-_".contains(c));
    match taken.entry(name.clone()).and_modify(|count| *count += 1).or_default() {
        0 => name,
        repeat => format!("{name}-{repeat}"),
    }
}

/// The sanitiser would drop these tags with all that is in them. A reader should see what is there.
fn defused(raw: &str) -> String {
    let mut pieces = raw.split('<');
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let name = piece.trim_start_matches('/').split(|c: char| !c.is_alphanumeric()).next();
        let is_shown = |tag: &&str| name.is_some_and(|name| name.eq_ignore_ascii_case(tag));
        text.extend([if SHOWN_AS_TEXT.iter().any(is_shown) { "&lt;" } else { "<" }, piece]);
    }
    text
}

fn sanitise(unsafe_html: &str, around: Surroundings) -> String {
    const ALERTS: [&str; 2] = ["markdown-alert-warning", "markdown-alert-caution"];
    let spent = AtomicUsize::new(0);
    let mut cleaner = ammonia::Builder::default();
    cleaner
        .url_schemes(["http", "https", "mailto"].into())
        .link_rel(Some("noreferrer nofollow"))
        .rm_tags(["area", "map", "header", "footer", "nav", "aside"])
        .add_generic_attributes(["id"])
        .add_tag_attributes("a", ["name"])
        .add_allowed_classes("a", ["remote"])
        .add_allowed_classes("span", CLASSES.iter().chain(&["remote"]))
        .add_allowed_classes("p", ["notice", "warning"])
        .add_allowed_classes("blockquote", ALERTS)
        .attribute_filter(move |_, attribute, value| match attribute {
            "id" | "name" => Some(format!("{ANCHOR}{value}").into()),
            "href" => around.link(value).map(Cow::Owned),
            "src" if spent.load(Ordering::Relaxed) > PICTURES => None,
            "src" => {
                let picture = around.picture_at(value)?;
                spent.fetch_add(picture.len(), Ordering::Relaxed);
                Some(picture.into())
            }
            _ => Some(value.into()),
        });
    cleaner.clean(unsafe_html).to_string()
}
