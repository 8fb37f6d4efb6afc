//! The HTTP client under registries and downloads, and the syntax of URLs and source addresses.

mod client;
pub mod git_url;
mod guard;
pub mod module_source;
mod reply;
mod retry;
mod self_signed;
pub mod tls;
mod urls;

pub use client::{Http, Settings, starting_at};
pub use guard::Guard;
pub use reply::Reply;
pub use urls::{
    conceal_path, describe_secret, is_http, is_public, parse_url, published_password, secret_in,
    shown, without_passwords,
};
