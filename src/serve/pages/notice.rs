//! The pages for what is not there, not allowed or not working.

use maud::{Markup, html};

use super::SiteUrls;
use super::layout::{self, Current, capitalised};
use crate::model::Address;
use crate::oci::Repository;

fn page(place: &SiteUrls, status: u16, title: &str, advice: Markup, actions: Markup) -> String {
    let actions = html! { (actions) a.button href=(place.link("")) { "Browse everything" } };
    notice(place, Some(status), title, advice, actions)
}

fn notice(
    place: &SiteUrls,
    status: Option<u16>,
    title: &str,
    advice: Markup,
    actions: Markup,
) -> String {
    let content = html! {
        div.empty.alone {
            @if let Some(status) = status { p.status { (status) } }
            h1 { (title) }
            p { (advice) }
            p.actions { (actions) }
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

/// `sign_in` is the URL that leads through the issuer and back to the page that was asked for.
pub fn signed_out(place: &SiteUrls, sign_in: &str) -> String {
    let advice = html! { "This registry is private. Sign in to see what it has." };
    let action = html! { a.button.main href=(sign_in) { "Sign in" } };
    notice(place, None, "You are signed out", advice, action)
}

/// `onward` leads through the issuer to the client that waits on the user's machine.
pub fn confirm_login(place: &SiteUrls, onward: &str) -> String {
    let advice = html! {
        "A program on this computer asks for a token that reads this registry in your name. Go on only if you have just run "
        code { "tofu login" } " or " code { "terraform login" } "."
    };
    let action = html! { a.button.main #continue href=(onward) rel="noreferrer" { "Continue" } };
    notice(place, None, "Log in from the command line?", advice, action)
}

/// For a user who may read nothing at all.
pub fn no_access(place: &SiteUrls, status: u16, reason: &str) -> String {
    notice(place, Some(status), "You have no access", html! { (capitalised(reason)) "." }, html! {})
}

pub fn sign_in_failed(place: &SiteUrls, status: u16, reason: &str) -> String {
    let advice = html! {
        (capitalised(reason.trim_end_matches('.'))) ". If you came from "
        code { "tofu login" } " or " code { "terraform login" } ", stop it and run it again."
    };
    let action = html! { a.button.main href=(place.link("login")) { "Sign in again" } };
    notice(place, Some(status), "Signing in failed", advice, action)
}
