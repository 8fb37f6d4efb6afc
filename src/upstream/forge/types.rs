//! What all forges have. The fields are named as GitHub and Gitea send them.

use std::time::{Duration, SystemTime};

use serde::Deserialize;

#[derive(Deserialize)]
pub struct Release {
    pub(super) tag_name: String,
    #[serde(default)]
    pub(super) draft: bool,
    pub(super) published_at: Option<String>,
    pub assets: Vec<Asset>,
}

#[derive(Deserialize)]
pub struct Asset {
    pub(super) id: u64,
    pub name: String,
    #[serde(rename = "browser_download_url")]
    pub url: String,
    /// `sha256:…`, for files that were uploaded since GitHub began to record it.
    pub digest: Option<String>,
    pub(super) state: Option<String>,
}

impl Release {
    /// The file of this name, once its upload is complete.
    pub fn asset(&self, name: &str) -> Option<&Asset> {
        let uploaded =
            |asset: &&Asset| asset.state.as_ref().is_none_or(|state| state == "uploaded");
        self.assets.iter().filter(uploaded).find(|asset| asset.name.eq_ignore_ascii_case(name))
    }

    pub fn age(&self) -> Option<Duration> {
        let published = chrono::DateTime::parse_from_rfc3339(self.published_at.as_ref()?).ok()?;
        SystemTime::now().duration_since(published.into()).ok()
    }

    pub(super) fn unless_draft(self) -> Option<Self> {
        (!self.draft).then_some(self)
    }
}

#[derive(Deserialize)]
pub struct Repository {
    pub(super) id: u64,
    pub clone_url: String,
    pub default_branch: String,
    pub(super) owner: Account,
    #[serde(default)]
    pub permissions: Permissions,
}

#[derive(Deserialize)]
pub(super) struct Account {
    pub login: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Permissions {
    pub push: bool,
}

/// What a pull request asks for: to merge `branch` of `source` into the default branch of `target`.
pub struct Proposal<'a> {
    pub source: &'a Repository,
    pub branch: &'a str,
    pub target: &'a Repository,
    pub title: &'a str,
    pub body: &'a str,
}

impl Proposal<'_> {
    /// `OWNER:BRANCH`
    pub(super) fn head(&self) -> String {
        format!("{}:{}", self.source.owner.login, self.branch)
    }
}

/// A pull request, or on GitLab a merge request.
#[derive(Deserialize)]
pub(super) struct Pull {
    pub number: u64,
    pub html_url: String,
    pub title: String,
}
