//! The pages for what is not there, not allowed or not working.

use maud::{Markup, html};

use super::SiteUrls;
use super::layout::{self, Current, capitalised};
use crate::model::Address;
use crate::oci::Repository;

fn page(place: &SiteUrls, status: u16, title: &str, advice: Markup, actions: Markup) -> String {
    let content = html! {
        div.empty.alone {
            p.status { (status) }
            h1 { (title) }
            p { (advice) }
            p.actions { (actions) a.button href=(place.link("")) { "Browse everything" } }
        }
    };
    layout::page(place, title, Current::Neither, content)
}

pub fn no_page(place: &SiteUrls) -> String {
    let advice = html! { "Check the link, or search for what it was meant to show." };
    page(place, 404, "There is no page here", advice, html! {})
}

pub fn no_entry(place: &SiteUrls, address: &Address) -> String {
    let advice = html! {
        code { (address) } " may be spelled another way, or may not have been added or mirrored yet."
    };
    let word = address.parts().nth(1).unwrap_or(address.name());
    let search = html! { a.button.main href=(place.search(word)) { "Search for “" (word) "”" } };
    page(place, 404, &format!("This registry has no such {}", address.kind), advice, search)
}

/// For an entry that exists, and a `path` in it that does not.
pub fn no_part(place: &SiteUrls, address: &Address, path: &str) -> String {
    let advice = html! { code { (address) } " is here, but has nothing at " code { (path) } "." };
    let front = place.page(Repository::of(address).as_str());
    let open = html! { a.button.main href=(front) { "See what it has" } };
    page(place, 404, "No such version or page", advice, open)
}

pub fn refused(place: &SiteUrls, status: u16, reason: &str) -> String {
    page(place, status, "This page cannot be shown", html! { (capitalised(reason)) "." }, html! {})
}
