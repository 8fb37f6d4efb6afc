//! The API of Gitea and Forgejo, which is close to GitHub's.

use async_trait::async_trait;
use http::Method;
use serde::Deserialize;
use serde_json::json;
use url::Url;

use super::types::Account;
use super::{Api, Forge, Proposal, Pull, Release, Repository, github};
use crate::error::{Class, Result};
use crate::net::Reply;
use crate::upstream::resume::ByteRange;

/// The longest page that a server gives by default.
const PAGE: &str = "limit=50";

pub(super) struct Gitea(pub Api);

#[derive(Deserialize)]
struct ListedPull {
    #[serde(flatten)]
    pull: Pull,
    head: Branch,
    base: Branch,
}

#[derive(Deserialize)]
struct Branch {
    #[serde(rename = "ref")]
    name: String,
    /// Negative if the repository has been deleted.
    repo_id: i64,
}

impl Gitea {
    fn listing(&self, path: &str, of: &str) -> Url {
        let mut url = self.0.repos(path, &[of]);
        url.set_query(Some(PAGE));
        url
    }
}

#[async_trait]
impl Forge for Gitea {
    fn api(&self) -> &Api {
        &self.0
    }

    async fn release(&self, path: &str, tag: &str) -> Result<Option<Release>> {
        let url = self.0.repos(path, &["releases", "tags", tag]);
        Ok(self.0.read::<Release>(&url).await?.unless_draft())
    }

    async fn releases(&self, path: &str, page: Option<Url>) -> Result<(Vec<Release>, Option<Url>)> {
        let url = page.unwrap_or_else(|| self.listing(path, "releases"));
        let (releases, next) = self.0.page(&url).await?;
        Ok((releases.into_iter().filter_map(Release::unless_draft).collect(), next))
    }

    async fn private_file(&self, url: &Url, range: &ByteRange) -> Option<Result<Reply>> {
        match self.0.host.parts_of(url)?.as_slice() {
            [_, _, "releases", "download", _, _, ..] | ["attachments", _] => {
                Some(self.0.download(url, range).await)
            }
            _ => None,
        }
    }

    async fn repository(&self, path: &str) -> Result<Repository> {
        self.0.read(&self.0.repos(path, &[])).await
    }

    async fn fork(&self, path: &str) -> Result<Repository> {
        match self.0.write(Method::POST, &self.0.repos(path, &["forks"]), &json!({})).await {
            // Unlike GitHub, Gitea does not answer with the fork that is there already.
            Err(problem) if problem.class == Class::Refused(409) => {
                let user: Account = self.0.read(&self.0.host.endpoint(["user"])).await?;
                let is_own = |fork: &Repository| fork.owner.login == user.login;
                self.0.find(self.listing(path, "forks"), is_own).await?.ok_or(problem)
            }
            fork => fork,
        }
    }

    /// The listing has no filter for the head.
    async fn find_pull(&self, path: &str, of: &Proposal<'_>) -> Result<Option<Pull>> {
        let mut url = self.listing(path, "pulls");
        url.query_pairs_mut().append_pair("state", "open");
        let is_it = |ListedPull { head, base, .. }: &ListedPull| {
            u64::try_from(head.repo_id) == Ok(of.source.id)
                && head.name == of.branch
                && base.name == of.target.default_branch
        };
        Ok(self.0.find(url, is_it).await?.map(|listed| listed.pull))
    }

    async fn create_pull(&self, path: &str, of: &Proposal<'_>) -> Result<Pull> {
        github::create_pull(&self.0, path, of).await
    }

    async fn edit_pull(&self, path: &str, number: u64, to: &Proposal<'_>) -> Result<Pull> {
        github::edit_pull(&self.0, path, number, to).await
    }
}
