//! The web pages, made from the artifacts alone. `serve` and `export` share all of it.

mod archives;
mod entry;
mod layout;
mod markup;
pub mod notice;
mod place;
pub mod search;
pub mod setup;

pub use archives::Archives;
pub use entry::Subject;
pub use place::{FOLDER, SETUP, SiteUrls, locate};

/// The content security policy of every page: our own script and style, and no other host.
pub const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; \
    img-src 'self' data:; connect-src 'self'; form-action 'self'; base-uri 'none'";

/// A file that pages load from [`FOLDER`].
pub struct Asset {
    pub name: &'static str,
    pub content_type: &'static str,
    pub text: &'static str,
}

const SCRIPT: &str = "text/javascript; charset=utf-8";

pub const ASSETS: [Asset; 4] = [
    Asset {
        name: "site.css",
        content_type: "text/css; charset=utf-8",
        text: concat!(
            include_str!("assets/base.css"),
            include_str!("assets/search.css"),
            include_str!("assets/entry.css"),
            include_str!("assets/prose.css"),
        ),
    },
    Asset { name: "site.js", content_type: SCRIPT, text: include_str!("assets/site.js") },
    Asset { name: "search.js", content_type: SCRIPT, text: include_str!("assets/search.js") },
    Asset {
        name: "icon.svg",
        content_type: "image/svg+xml",
        text: include_str!("assets/icon.svg"),
    },
];
