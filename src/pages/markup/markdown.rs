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
use crate::pages::place::join;

/// Keeps a document's anchors apart from the page's own.
const ANCHOR: &str = "doc-";
/// An HTML parser's time grows with the square of the nesting, so past these it is not asked.
const DEEPEST: usize = 100;
const MOST_TAGS: usize = 20_000;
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
            _ if !is_relative(target) => Some(target.to_owned()),
            _ => Some((self.page)(&self.path(target)?)? + &anchor.unwrap_or_default()),
        }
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
    let parser = Parser::new_ext(split_front_matter(text).1, options);
    let events: Vec<Event<'_>> = TextMergeStream::new(parser).collect();
    if is_tangled(&events) {
        return html! { div.prose { pre { (text) } } };
    }
    let mut unsafe_html = String::new();
    pulldown_cmark::html::push_html(&mut unsafe_html, restyle(&events).into_iter());
    html! { div.prose { (PreEscaped(sanitise(&unsafe_html, around))) } }
}

/// Whether the files around a document may be needed to show it.
pub fn has_own_pictures(text: &str) -> bool {
    Parser::new(text).any(|event| match event {
        Event::Start(Tag::Image { dest_url, .. }) => is_relative(&dest_url),
        Event::Html(raw) | Event::InlineHtml(raw) => raw.contains("<img"),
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

fn is_tangled(events: &[Event<'_>]) -> bool {
    let (mut depth, mut tags): (usize, usize) = (0, 0);
    events.iter().any(|event| {
        match event {
            Event::Start(_) => depth += 1,
            Event::End(_) => depth -= 1,
            Event::Html(raw) | Event::InlineHtml(raw) => tags += raw.matches('<').count(),
            _ => {}
        }
        depth > DEEPEST || tags > MOST_TAGS
    })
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
fn restyle<'a>(events: &[Event<'a>]) -> Vec<Event<'a>> {
    let raw = |markup: Markup| Event::Html(markup.into_string().into());
    // The page has its own first-level heading.
    let lower = |level: HeadingLevel| HeadingLevel::try_from(level as usize + 1).unwrap_or(level);
    let mut anchors: HashMap<String, usize> = HashMap::new();
    let (mut styled, mut in_link) = (Vec::with_capacity(events.len()), false);
    let mut events = events.iter();
    while let Some(event) = events.next() {
        let mut take = |end: TagEnd| {
            let text = text_until(events.as_slice(), end);
            events.find(|event| **event == Event::End(end));
            text
        };
        styled.push(match event {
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
        });
    }
    styled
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
                let picture = (around.picture)(&around.path(value)?)?;
                spent.fetch_add(picture.len(), Ordering::Relaxed);
                Some(picture.into())
            }
            _ => Some(value.into()),
        });
    cleaner.clean(unsafe_html).to_string()
}
