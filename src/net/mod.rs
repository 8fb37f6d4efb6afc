//! The HTTP client under registries and downloads: trust, redirects, stalls and retries.

mod client;
mod reply;
mod retry;
mod self_signed;
pub mod tls;

pub use client::{Http, Settings};
pub use reply::Reply;

/// A URL that is safe to print: signed queries and passwords are secrets.
pub fn shown(url: &url::Url) -> String {
    let mut url = url.clone();
    url.set_query(None);
    // These fail only for URLs that cannot have a user.
    let _ = (url.set_password(None), url.set_username(""));
    url.into()
}
