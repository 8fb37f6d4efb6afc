//! The home page: the search form, its filters and one page of results.

use maud::{Markup, html};

use super::{
    Card, DATA, OWN, PAGE_SIZE, Query, Results, SearchIndex, Topic, TopicLists, kinds_in_order,
};
use crate::model::Kind;
use crate::oci::Repository;
use crate::serve::pages::layout::{Current, capitalised, counted, number};
use crate::serve::pages::{SETUP, SiteUrls, layout};

/// The whole listing, page by page, for a reader with neither a server nor JavaScript. Each page
/// comes with its path in [`crate::serve::pages::FOLDER`]; that of the first, the home page, is empty.
pub fn exported_pages<'a>(
    place: &'a SiteUrls,
    listing: &'a SearchIndex,
    topics: &'a TopicLists,
) -> impl Iterator<Item = (String, String)> {
    let mut results = listing.search(Query::default(), topics, |_| true);
    (1..=results.pages()).map(move |page| {
        results.query.page = page;
        (exported_path(page), home(place, &results))
    })
}

fn exported_path(page: usize) -> String {
    if page == 1 { String::new() } else { format!("page/{page}") }
}

pub fn home(place: &SiteUrls, results: &Results<'_>) -> String {
    let words = &results.query.words;
    let content = html! {
        form #search action=(place.link("")) role="search" data-page-size=(PAGE_SIZE)
            data-listing=[place.is_static.then(|| place.asset(DATA))] {
            div.hero { div.wide {
                h1 { "Browse the registry" }
                p.lead {
                    "Terraform and OpenTofu install from here after a "
                    a href=(place.page(SETUP)) { "one-time set-up" } "."
                }
                div.ask {
                    (layout::search_field("Name, resource or keyword", words))
                    button.button.main { "Search" }
                }
            } }
            @if !results.kinds.is_empty() { (filters(results)) }
        }
        div.wide {
            @if place.is_static {
                noscript { p.notice { "This is a static copy, so search needs JavaScript. The pages below list everything." } }
            }
            @if results.kinds.is_empty() { (nothing_yet()) } @else { (list(place, results)) }
        }
    };
    let title = if words.is_empty() { "Browse".to_owned() } else { format!("“{words}”") };
    layout::page(place, &title, Current::Search, content)
}

fn filters(results: &Results<'_>) -> Markup {
    let Results { query, kinds, origins, .. } = results;
    let choice = |kind: Option<Kind>, count: usize| {
        html! {
            label {
                input type="radio" name="type" value=(kind.map_or("", Kind::as_str))
                    checked[query.kind == kind];
                (kind.map_or("All".into(), |kind| capitalised(kind.plural())))
                span.count { (number(count)) }
            }
        }
    };
    html! {
        div.wide.filters {
            div.kinds role="radiogroup" aria-label="Type" {
                (choice(None, kinds.values().sum()))
                @for kind in kinds_in_order() {
                    @if let Some(count) = kinds.get(&kind) { (choice(Some(kind), *count)) }
                }
            }
            @if origins.len() > 1 {
                select name="origin" aria-label="Origin" {
                    option value="" { "Any origin" }
                    @for origin in origins {
                        @let (value, label) =
                            if origin.is_empty() { (OWN, "Published here") } else { (*origin, *origin) };
                        option value=(value) selected[query.origin == value] { (label) }
                    }
                }
            }
        }
    }
}

/// All parts are always there, hidden or not, so that `search.js` has only to fill them in.
fn list(place: &SiteUrls, results: &Results<'_>) -> Markup {
    let (page, pages) = (results.query.page, results.pages());
    let link = |to: usize| (1..=pages).contains(&to).then(|| page_link(place, &results.query, to));
    html! {
        p #summary role="status" { (counted(results.matches.len(), "result")) }
        div #results {
            @if results.unread > 0 {
                p.notice {
                    "The resources of " (counted(results.unread, "provider")) " were not searched, "
                    "as the documentation could not be read yet. Search again in a moment."
                }
            }
            ol.cards {
                @for (entry, topic) in results.matches.iter().skip((page - 1) * PAGE_SIZE).take(PAGE_SIZE) {
                    @match topic {
                        Some(topic) => (topic_card(place, entry, topic)),
                        None => (card(place, entry)),
                    }
                }
            }
            div.empty hidden[!results.matches.is_empty()] {
                h2 { "Nothing matches" }
                p { "Try fewer words or another filter. If it is in a public registry, it may not have been mirrored yet." }
                p.actions { a.button href=(place.link("")) { "Show everything" } }
            }
            nav.pager aria-label="Pages" hidden[pages == 1] {
                a.button rel="prev" href=[link(page - 1)] { "Previous" }
                span { "Page " (number(page)) " of " (number(pages)) }
                a.button rel="next" href=[link(page + 1)] { "Next" }
            }
        }
    }
}

fn card(place: &SiteUrls, card: &Card) -> Markup {
    let (address, kind) = (&card.address, card.address.kind);
    html! {
        li { a.card href=(place.page(Repository::of(address).as_str())) {
            span class={ "glyph " (kind) } {}
            span.name { (layout::name(kind, address.name())) }
            span.latest { (card.latest) }
            span.about { (card.description) }
            span.meta {
                span.kind { (kind) }
                span.versions { (card.versions()) }
                span.origin { (card.origin()) }
            }
        } }
    }
}

fn topic_card(place: &SiteUrls, provider: &Card, topic: &Topic) -> Markup {
    let address = &provider.address;
    html! {
        li { a.card href=(place.page(&format!("{}/{}", Repository::of(address), topic.path))) {
            span.glyph.provider {}
            span.name { b { (topic.name) } }
            span.meta {
                span.kind { (topic.subject) }
                span.versions { (address.name()) }
                span.origin { (provider.origin()) }
            }
        } }
    }
}

fn page_link(place: &SiteUrls, query: &Query, page: usize) -> String {
    match (place.is_static, page) {
        (true, 1) => place.link(""),
        (true, _) => place.page(&exported_path(page)),
        (false, _) => {
            let (kind, page) = (query.kind.map_or("", Kind::as_str), page.to_string());
            let pairs =
                [("q", &*query.words), ("type", kind), ("origin", &query.origin), ("page", &page)];
            let given = pairs.into_iter().filter(|(_, value)| !value.is_empty());
            let mut encoder = url::form_urlencoded::Serializer::new(String::new());
            format!("{}?{}", place.link(""), encoder.extend_pairs(given).finish())
        }
    }
}

fn nothing_yet() -> Markup {
    html! {
        div.empty {
            h2 { "Nothing is here yet" }
            p {
                "Whoever runs this registry can fill it with " code { "linkspan add" } " or "
                code { "linkspan mirror" } ". If you signed in, your token may be for other namespaces."
            }
        }
    }
}
