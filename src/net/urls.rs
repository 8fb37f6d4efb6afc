//! Reads URLs, and takes the secrets out of those that are shown.

use url::Url;

use crate::error::{Code, Problem, Result};

/// `text` without the `user:password@` of any URL in it.
pub fn without_passwords(text: &str) -> String {
    let mut pieces = text.split("://");
    let start = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(start, |clean, piece| {
        let authority = piece.split(['/', ' ']).next().unwrap_or_default();
        format!("{clean}://{}", &piece[authority.rfind('@').map_or(0, |at| at + 1)..])
    })
}

/// A warning if the URL of a linked version, which every client is given, has a password.
pub fn published_password(url: &str) -> Option<Problem> {
    let authority = url.split('/').nth(2)?;
    authority.rsplit_once('@')?.0.contains(':').then(|| {
        Problem::warning(
            Code::PublishedPassword,
            "its URL has a password, which every client is given",
        )
        .fix("remove the password, or carry the version with --vendor")
    })
}

pub fn parse_url(text: &str) -> Result<Url> {
    Url::parse(text).map_err(|cause| {
        Problem::error(Code::BadUrl, format!("not a URL: {cause}"))
            .fix("write it like https://host/path")
    })
}

pub fn is_http(text: &str) -> bool {
    let starts =
        |scheme: &str| text.get(..scheme.len()).is_some_and(|s| s.eq_ignore_ascii_case(scheme));
    starts("https://") || starts("http://")
}

/// A URL that is safe to print: signed queries and passwords are secrets.
pub fn shown(url: &Url) -> String {
    let mut url = url.clone();
    url.set_query(None);
    // These fail only for URLs that cannot have a user.
    let _ = (url.set_password(None), url.set_username(""));
    url.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn passwords_are_cut_from_any_text() {
        let clean = without_passwords("no 'https://me:p@ss@a.test/x@y' or ssh://b.test");
        assert_eq!(clean, "no 'https://a.test/x@y' or ssh://b.test");
    }
}
