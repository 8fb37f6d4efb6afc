//! Puts a label in the place of each picture that will not be drawn.

use std::sync::LazyLock;

use regex::{Captures, Regex};

static IMAGE: LazyLock<Regex> =
    LazyLock::new(|| pattern(r#"(?i)<img[\s/](?:"[^"]*"|'[^']*'|[^"'<>])*>"#));
static ATTRIBUTE: LazyLock<Regex> =
    LazyLock::new(|| pattern(r#"([^\s"'<>/=]+)\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s>]+))"#));

fn pattern(text: &str) -> Regex {
    Regex::new(text).expect("the pattern is a constant")
}

fn attribute<'a>(tag: &'a str, name: &str) -> Option<&'a str> {
    let found = ATTRIBUTE.captures_iter(tag).find(|each| each[1].eq_ignore_ascii_case(name))?;
    found.iter().skip(2).flatten().next().map(|value| value.as_str())
}

/// `is_drawn` is given each `src`. This decides only how the page looks: what it gives is still
/// to be sanitised.
pub(super) fn with_stand_ins(unsafe_html: &str, mut is_drawn: impl FnMut(&str) -> bool) -> String {
    let replace = |found: &Captures<'_>| {
        let tag = &found[0];
        if attribute(tag, "src").is_some_and(|source| is_drawn(&source.replace("&amp;", "&"))) {
            return tag.to_owned();
        }
        let label = attribute(tag, "alt").filter(|alt| !alt.trim().is_empty()).unwrap_or("image");
        format!("<span class=\"remote\">{}</span>", label.replace('<', "&lt;"))
    };
    IMAGE.replace_all(unsafe_html, replace).into_owned()
}
