//! Lists of links to an entry's other pages.

use maud::{Markup, html};

use crate::serve::pages::layout::number;

/// A list of links, each with its label and whether it is the page itself.
pub(super) fn links(items: impl IntoIterator<Item = (String, String, bool)>) -> Markup {
    html! { ul.links {
        @for (link, label, is_current) in items {
            li { a href=(link) aria-current=[is_current.then_some("page")] {
                // A long name wraps after an underscore.
                span { @for (at, word) in label.split_inclusive('_').enumerate() {
                    @if at > 0 { wbr; }
                    (word)
                } }
            } }
        }
    } }
}

/// How many pages of a group are listed beside each of them. One page lists all; were every page
/// to, a site would grow with the square of their number.
pub(super) const LISTED: usize = 60;

/// Up to [`LISTED`] of `items`, around the position `at`.
pub(super) fn neighbours<T>(items: &[T], at: usize) -> &[T] {
    let count = LISTED.min(items.len());
    &items[at.saturating_sub(LISTED / 2).min(items.len() - count)..][..count]
}

/// The item of [`links`] that leads to a whole list of `count`, if fewer are `shown`.
pub(super) fn all_link(shown: usize, count: usize, link: String) -> Option<(String, String, bool)> {
    (shown < count).then(|| (link, format!("All {}…", number(count)), false))
}
