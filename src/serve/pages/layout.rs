//! The frame around every page, and the small pieces that pages share.

use maud::{DOCTYPE, Markup, html};

use super::markup::highlight;
use super::{POLICY, SETUP, SiteUrls};
use crate::model::Kind;

/// Which link of the top bar is the page itself.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Current {
    Search,
    Setup,
    Neither,
}

pub(super) fn page(place: &SiteUrls, title: &str, current: Current, content: Markup) -> String {
    let (home, icon) = (place.link(""), place.asset("icon.svg"));
    let mark = |link: Current| (link == current).then_some("page");
    let page = html! {
        (DOCTYPE)
        html lang="en" data-stand-in=[place.stand_in()] {
            head {
                meta charset="utf-8";
                // A static host sends no policy of its own.
                meta http-equiv="Content-Security-Policy" content=(POLICY);
                meta http-equiv="X-DNS-Prefetch-Control" content="off";
                meta name="referrer" content="no-referrer";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) " · Linkspan" }
                link rel="icon" href=(icon);
                link rel="stylesheet" href=(place.asset("site.css"));
                script type="module" src=(place.asset("site.js")) {}
                @if current == Current::Search {
                    script type="module" src=(place.asset("search.js")) {}
                }
            }
            body {
                a.skip href="#content" { "Skip to the content" }
                header.top { div.wide {
                    a.brand href=(home) aria-label="Linkspan" { img src=(icon) alt=""; span { "Linkspan" } }
                    @if current != Current::Search {
                        form action=(home) role="search" { (search_field("Search", "")) }
                    }
                    nav aria-label="Site" {
                        a href=(home) aria-current=[mark(Current::Search)] { "Browse" }
                        a href=(place.page(SETUP)) aria-current=[mark(Current::Setup)] { "Set up" }
                        @if place.has_sign_out {
                            form method="post" action=(place.link("logout")) { button { "Sign out" } }
                        }
                    }
                } }
                main #content { (content) }
            }
        }
    };
    page.into_string()
}

pub(super) fn search_field(prompt: &str, words: &str) -> Markup {
    html! {
        label.field {
            input #q type="search" name="q" value=(words) placeholder=(prompt) aria-label=(prompt)
                autocomplete="off" autocapitalize="off" spellcheck="false";
            kbd aria-hidden="true" { "/" }
        }
    }
}

/// Text to copy, under a caption. `site.js` adds the button.
pub(super) fn snippet(caption: &str, language: &str, text: &str) -> Markup {
    html! {
        figure.snippet {
            figcaption { (caption) }
            pre tabindex="0" { code { (highlight(language, text)) } }
        }
    }
}

/// On a narrow screen it scrolls by itself.
pub(super) fn table(headings: &[&str], rows: Markup) -> Markup {
    html! {
        div.table tabindex="0" { table {
            thead { tr { @for heading in headings { th scope="col" { (heading) } } } }
            tbody { (rows) }
        } }
    }
}

/// A URL from an entry, which is a link only if it leads to a web page.
pub(super) fn outside(url: &str) -> Markup {
    match url.strip_prefix("https://").or(url.strip_prefix("http://")) {
        Some(rest) => html! { a href=(url) rel="noreferrer nofollow" { (rest) } },
        None => html! { (url) },
    }
}

/// A name that may wrap after each slash, with its most telling part in bold.
pub(super) fn name(kind: Kind, name: &str) -> Markup {
    let telling = usize::from(kind.has_namespace());
    html! {
        @for (position, part) in name.split('/').enumerate() {
            @if position > 0 { "/" wbr; }
            @if position == telling { b { (part) } } @else { (part) }
        }
    }
}

pub(super) fn capitalised(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// `27,350`
pub(super) fn number(count: usize) -> String {
    match count {
        ..1000 => count.to_string(),
        _ => format!("{},{:03}", number(count / 1000), count % 1000),
    }
}

/// `1 version`, `2,504 versions`
pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{} {noun}{}", number(count), if count == 1 { "" } else { "s" })
}

pub(super) fn size(bytes: u64) -> String {
    indicatif::HumanBytes(bytes).to_string()
}
