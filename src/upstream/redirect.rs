//! Follows an HTTP location that answers `?terraform-get=1` with another location.

use futures_util::TryStreamExt;
use url::Url;

use super::Downloader;
use super::checksum::StatedChecksum;
use super::resume::ByteRange;
use crate::error::{Code, Problem, Result};
use crate::net;
use crate::net::module_source;
use crate::net::module_source::{ModulePackage, ModuleSource};

/// As many as clients follow.
const MAX_HOPS: usize = 10;
/// How much of a page is searched for the `meta` tag.
const PAGE_START: usize = 1 << 20;

/// Where `location` leads in the end, in the syntax of `source`. That is `location` itself unless
/// it is a page that names another.
pub async fn follow(downloader: &Downloader, location: &str) -> Result<String> {
    let mut location = location.to_owned();
    for _ in 0..=MAX_HOPS {
        let ModuleSource { package: ModulePackage::Archive(url), subdir } =
            ModuleSource::parse(&location)?
        else {
            return Ok(location);
        };
        // A checksum is of the file at this very URL, and following a page would drop it.
        if module_source::names_archive(&location) || StatedChecksum::of(&location)?.is_some() {
            return Ok(location);
        }
        let Some(next) = ask(downloader, &url).await? else { return Ok(location) };
        location = module_source::with_subdir(&next, subdir.as_deref());
        ModuleSource::parse(&location)?.package.require_remote()?;
    }
    let message = format!("the location redirects more than {MAX_HOPS} times");
    Err(Problem::unavailable(Code::BadAnswer, message).fix("tell its owner; clients give up too"))
}

/// `None` if the server names no location. The URL may then be an archive with no telling name.
async fn ask(downloader: &Downloader, url: &Url) -> Result<Option<String>> {
    let mut asked = url.clone();
    asked.query_pairs_mut().append_pair("terraform-get", "1");
    let attempt = || async {
        let reply = downloader.request(&asked, &ByteRange::default()).await?;
        if let Some(location) = reply.header("x-terraform-get").filter(|text| !text.is_empty()) {
            return Ok(Some(location.to_owned()));
        }
        let (mut body, mut page) = (reply.stream(), Vec::<u8>::new());
        while page.len() < PAGE_START
            && let Some(chunk) = body.try_next().await?
        {
            page.extend_from_slice(&chunk);
        }
        Ok::<_, Problem>(meta_tag(&String::from_utf8_lossy(&page)))
    };
    match downloader.http.retry(attempt).await {
        Ok(Some(next)) if ["/", "./", "../"].iter().any(|start| next.starts_with(start)) => {
            let joined = url.join(&next).map_err(|_| {
                let message = format!("{} names a location that is not a URL", net::shown(url));
                Problem::unavailable(Code::BadAnswer, message).fix("tell its owner")
            });
            Ok(Some(joined?.into()))
        }
        Ok(next) => Ok(next),
        Err(problem) if problem.is_transient() || problem.is_local() => Err(problem),
        Err(_) => Ok(None),
    }
}

/// The content of `<meta name="terraform-get" content="…">`.
fn meta_tag(page: &str) -> Option<String> {
    // Clients read the page as XML, so an archive that holds such a page is not one.
    let mut rest = page.trim_start_matches('\u{feff}').trim_start();
    if !rest.starts_with('<') {
        return None;
    }
    loop {
        rest = rest.split_once('<')?.1;
        if let Some(comment) = rest.strip_prefix("!--") {
            rest = comment.split_once("-->")?.1;
            continue;
        }
        let (tag, after) = rest.split_once('>')?;
        rest = after;
        let (name, attributes) = tag.split_once(char::is_whitespace).unwrap_or((tag, ""));
        if name.eq_ignore_ascii_case("meta")
            && attribute(attributes, "name") == Some("terraform-get")
        {
            return Some(attribute(attributes, "content")?.trim().replace("&amp;", "&"));
        }
    }
}

fn attribute<'a>(mut attributes: &'a str, wanted: &str) -> Option<&'a str> {
    loop {
        let (name, rest) = attributes.split_once('=')?;
        let rest = rest.trim_start();
        let (value, rest) = match rest.chars().next()? {
            quote @ ('"' | '\'') => rest[1..].split_once(quote)?,
            _ => rest.split_once(char::is_whitespace).unwrap_or((rest, "")),
        };
        if name.split_whitespace().last()?.eq_ignore_ascii_case(wanted) {
            return Some(value);
        }
        attributes = rest;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tag_is_found_however_it_is_written() {
        for page in [
            "<html><head><meta name=\"terraform-get\" content=\"u?a=1&amp;b=2\"/></head>",
            "<!-- <meta name='terraform-get' content='no'> --><meta charset=utf-8>\n\
             <META\ncontent='u?a=1&b=2' NAME=terraform-get>",
        ] {
            assert_eq!(meta_tag(page).as_deref(), Some("u?a=1&b=2"));
        }
        assert_eq!(meta_tag("PK<meta name='terraform-get' content='u'>"), None);
    }
}
