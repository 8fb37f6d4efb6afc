//! GitHub's REST API.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use async_trait::async_trait;
use http::Method;
use http::header::ACCEPT;
use reqwest::RequestBuilder;
use serde_json::json;
use url::Url;

use super::api::decoded;
use super::host::GITHUB;
use super::{Api, Forge, Proposal, Pull, Release, Repository};
use crate::error::{Class, Problem, Result, found};
use crate::net::{self, Reply};
use crate::upstream::resume::ByteRange;

/// A file's repository, tag and name.
type FileName = (String, String, String);

pub(super) struct GitHub {
    api: Api,
    /// The id of each file that has been seen. It spares a private release one lookup a file.
    asset_ids: Mutex<BTreeMap<FileName, u64>>,
}

impl GitHub {
    pub fn new(api: Api) -> Self {
        Self { api, asset_ids: Mutex::default() }
    }

    /// `release` unless it is a draft, with the ids of its files noted.
    fn published(&self, path: &str, release: Release) -> Option<Release> {
        let release = release.unless_draft()?;
        let mut ids = self.asset_ids.lock().unwrap_or_else(PoisonError::into_inner);
        for asset in &release.assets {
            ids.insert((path.to_owned(), release.tag_name.clone(), asset.name.clone()), asset.id);
        }
        Some(release)
    }

    /// No token opens the file of a private release at its own URL, so it comes through the API.
    async fn file(&self, url: &Url, name: FileName, range: &ByteRange) -> Result<Reply> {
        // A public file costs none of the rate limit. An enterprise may answer with a login page.
        if self.api.host.site.to_string() == GITHUB {
            match self.api.download_public(url, range).await {
                Err(problem) if problem.class == Class::Missing => {}
                other => return other,
            }
        }
        let known =
            || self.asset_ids.lock().unwrap_or_else(PoisonError::into_inner).get(&name).copied();
        let (path, tag, _) = &name;
        if known().is_none() {
            found(self.release(path, tag).await)?;
        }
        let id = known().ok_or_else(|| {
            Problem::missing(format!("{} is not a file of a published release", net::shown(url)))
                .fix("check the URL, and that GITHUB_TOKEN can read it")
        })?;
        let content = |request: RequestBuilder| {
            range.apply(request.header(ACCEPT, "application/octet-stream"))
        };
        let url = self.api.repos(path, &["releases", "assets", &id.to_string()]);
        self.api.send(Method::GET, &url, content).await
    }
}

#[async_trait]
impl Forge for GitHub {
    fn api(&self) -> &Api {
        &self.api
    }

    async fn release(&self, path: &str, tag: &str) -> Result<Option<Release>> {
        let release = self.api.read(&self.api.repos(path, &["releases", "tags", tag])).await?;
        Ok(self.published(path, release))
    }

    async fn releases(&self, path: &str, page: Option<Url>) -> Result<(Vec<Release>, Option<Url>)> {
        let mut first = self.api.repos(path, &["releases"]);
        first.set_query(Some("per_page=100"));
        let (releases, next) = self.api.page(&page.unwrap_or(first)).await?;
        Ok((releases.into_iter().filter_map(|each| self.published(path, each)).collect(), next))
    }

    async fn private_file(&self, url: &Url, range: &ByteRange) -> Option<Result<Reply>> {
        let parts = self.api.host.parts_of(url)?;
        let [owner, repository, "releases", "download", tag @ .., name] = parts.as_slice() else {
            return None;
        };
        let name = (format!("{owner}/{repository}"), decoded(&tag.join("/")), decoded(name));
        Some(self.file(url, name, range).await)
    }

    async fn repository(&self, path: &str) -> Result<Repository> {
        self.api.read(&self.api.repos(path, &[])).await
    }

    async fn fork(&self, path: &str) -> Result<Repository> {
        let fields = json!({"default_branch_only": true});
        self.api.write(Method::POST, &self.api.repos(path, &["forks"]), &fields).await
    }

    async fn find_pull(&self, path: &str, of: &Proposal<'_>) -> Result<Option<Pull>> {
        let mut url = self.api.repos(path, &["pulls"]);
        let filter = [("state", "open"), ("head", &of.head()), ("base", &of.target.default_branch)];
        url.query_pairs_mut().extend_pairs(filter);
        Ok(self.api.read::<Vec<Pull>>(&url).await?.into_iter().next())
    }

    async fn create_pull(&self, path: &str, of: &Proposal<'_>) -> Result<Pull> {
        create_pull(&self.api, path, of).await
    }

    async fn edit_pull(&self, path: &str, number: u64, to: &Proposal<'_>) -> Result<Pull> {
        edit_pull(&self.api, path, number, to).await
    }
}

/// Gitea takes the same request.
pub(super) async fn create_pull(api: &Api, path: &str, of: &Proposal<'_>) -> Result<Pull> {
    let base = &of.target.default_branch;
    let fields = json!({"head": of.head(), "base": base, "title": of.title, "body": of.body});
    api.write(Method::POST, &api.repos(path, &["pulls"]), &fields).await
}

/// Gitea takes the same request.
pub(super) async fn edit_pull(
    api: &Api,
    path: &str,
    number: u64,
    to: &Proposal<'_>,
) -> Result<Pull> {
    let url = api.repos(path, &["pulls", &number.to_string()]);
    api.write(Method::PATCH, &url, &json!({"title": to.title, "body": to.body})).await
}
