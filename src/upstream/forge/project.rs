//! One repository on a forge, and the steps that are the same on all of them.

use std::collections::BTreeMap;
use std::sync::Arc;

use http::header::CONTENT_TYPE;

use super::{Asset, Forge, ForgeKind, Proposal, Release, Repository, Site};
use crate::error::{Class, OkUnlessLocal, Problem, Result, found, limits};
use crate::net::{self, Reply, parse_url};
use crate::upstream::resume::ByteRange;

/// With more tags than this to look up, pages of releases cost fewer requests.
const FEW_TAGS: usize = 3;
/// Tags that are not on these pages are looked up one by one.
const MOST_PAGES: usize = 10;

pub struct Project {
    pub(super) forge: Arc<dyn Forge>,
    pub(super) path: String,
}

/// Whether a reply is HTML. Where a file is wanted, that is as a rule a request to sign in.
fn is_web_page(reply: &Reply) -> bool {
    reply.header(CONTENT_TYPE).is_some_and(|media| media.starts_with("text/html"))
}

/// The file from a request without the token, or else the failure of the request with it.
pub fn public_or(public: Result<Reply>, private: Problem) -> Result<Reply> {
    match public {
        Ok(reply) if !is_web_page(&reply) => Ok(reply),
        Err(problem) if problem.is_local() => Err(problem),
        _ => Err(private),
    }
}

impl Project {
    pub fn kind(&self) -> ForgeKind {
        self.forge.api().host.kind
    }

    pub fn site(&self) -> &Site {
        &self.forge.api().host.site
    }

    pub fn has_token(&self) -> bool {
        self.forge.api().host.has_token()
    }

    /// Names this forge's token for a message, with what it takes for the token to be sent.
    pub fn token_name(&self) -> String {
        self.forge.api().token_name()
    }

    /// The published release of `tag`, if there is one.
    pub async fn release(&self, tag: &str) -> Result<Option<Release>> {
        Ok(found(self.forge.release(&self.path, tag).await)?.flatten())
    }

    /// What a listing tells about many `tags`: `None` for one that has no published release.
    /// Those that it leaves out are for [`Project::release`].
    pub async fn survey(&self, tags: &[&str]) -> Result<BTreeMap<String, Option<Release>>> {
        let mut listed: BTreeMap<String, Option<Release>> = BTreeMap::new();
        let mut page: Option<url::Url> = None;
        for _ in 0..MOST_PAGES {
            if tags.len() - listed.len() <= FEW_TAGS {
                break;
            }
            let (releases, next) = self.forge.releases(&self.path, page).await?;
            let wanted = releases.into_iter().filter(|each| tags.contains(&each.tag_name.as_str()));
            listed.extend(wanted.map(|release| (release.tag_name.clone(), Some(release))));
            if next.is_none() {
                for tag in tags {
                    listed.entry((*tag).to_owned()).or_default();
                }
                break;
            }
            page = next;
        }
        Ok(listed)
    }

    /// Whether anybody can download the file at `url` now. This costs none of the rate limit.
    pub async fn is_public_file(&self, url: &str) -> Result<bool> {
        let Ok(url) = parse_url(url) else { return Ok(false) };
        let reply = self.forge.api().http.get_from(&url, 0).await;
        let reply = reply.ok_unless_local()?;
        Ok(reply.is_some_and(|reply| !is_web_page(&reply)))
    }

    /// A small file of a release.
    pub async fn document(&self, asset: &Asset) -> Result<Vec<u8>> {
        let (url, http) = (parse_url(&asset.url)?, &self.forge.api().http);
        let attempt = || async {
            let private = if self.has_token() {
                self.forge.private_file(&url, &ByteRange::default()).await
            } else {
                None
            };
            let reply = match private {
                Some(reply) => reply?,
                None => http.get_from(&url, 0).await?,
            };
            if is_web_page(&reply) {
                let message = format!("{} answered with a web page", net::shown(&url));
                let fix = format!("a private file needs {}", self.token_name());
                return Err(Problem::missing(message).fix(fix));
            }
            reply.bytes(limits::SMALL_FILE).await
        };
        Ok(http.retry(attempt).await?.into())
    }

    pub async fn repository(&self) -> Result<Repository> {
        self.forge.repository(&self.path).await
    }

    /// The account's fork, which is made if need be. Git may not find a new one at once.
    pub async fn fork(&self) -> Result<Repository> {
        self.forge.fork(&self.path).await
    }

    /// The URL of the open pull request for this branch, and whether it is new.
    pub async fn pull_request(&self, proposal: &Proposal<'_>) -> Result<(String, bool)> {
        let Self { forge, path } = self;
        let pull = match forge.find_pull(path, proposal).await? {
            Some(pull) => pull,
            None => match forge.create_pull(path, proposal).await {
                Ok(pull) => return Ok((pull.html_url, true)),
                // Another run, or a try whose answer was lost, may have opened it meanwhile.
                Err(problem) if matches!(problem.class, Class::Refused(409 | 422)) => {
                    forge.find_pull(path, proposal).await?.ok_or(problem)?
                }
                Err(problem) => return Err(problem),
            },
        };
        if pull.title != proposal.title {
            forge.edit_pull(path, pull.number, proposal).await?;
        }
        Ok((pull.html_url, false))
    }
}
