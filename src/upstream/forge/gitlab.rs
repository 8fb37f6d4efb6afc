//! GitLab's REST API. A release there holds no files, only links to them.

use async_trait::async_trait;
use http::Method;
use serde::Deserialize;
use serde_json::json;
use url::Url;

use super::api::decoded;
use super::types::{Account, Permissions};
use super::{Api, Asset, Forge, Proposal, Pull, Release, Repository, public_or};
use crate::error::{Class, Result};
use crate::net::{self, Reply};
use crate::upstream::resume::ByteRange;

/// The lowest role that may push.
const DEVELOPER: u32 = 30;

pub(super) struct GitLab(pub Api);

#[derive(Deserialize)]
struct ReleaseJson {
    tag_name: String,
    released_at: Option<String>,
    #[serde(default)]
    upcoming_release: bool,
    assets: Assets,
}

#[derive(Deserialize)]
struct Assets {
    #[serde(default)]
    links: Vec<Link>,
}

/// Its `direct_asset_url` is not used, since that leads to another host by way of a web page.
#[derive(Deserialize)]
struct Link {
    id: u64,
    name: String,
    url: String,
}

impl ReleaseJson {
    fn published(self) -> Option<Release> {
        let asset =
            |Link { id, name, url }: Link| Asset { id, name, url, digest: None, state: None };
        let links = self.assets.links.into_iter().filter(|link| net::is_http(&link.url));
        let (tag_name, draft) = (self.tag_name, self.upcoming_release);
        let assets = links.map(asset).collect();
        Release { tag_name, draft, published_at: self.released_at, assets }.unless_draft()
    }
}

#[derive(Deserialize)]
struct ProjectJson {
    id: u64,
    http_url_to_repo: String,
    /// A fork has none until it is filled.
    default_branch: Option<String>,
    namespace: Namespace,
    permissions: Option<Roles>,
}

#[derive(Deserialize)]
struct Namespace {
    full_path: String,
}

#[derive(Deserialize)]
struct Roles {
    project_access: Option<Role>,
    group_access: Option<Role>,
}

#[derive(Deserialize)]
struct Role {
    access_level: u32,
}

impl From<ProjectJson> for Repository {
    fn from(project: ProjectJson) -> Self {
        let roles = project.permissions.into_iter();
        let mut roles = roles.flat_map(|each| [each.project_access, each.group_access]).flatten();
        Self {
            id: project.id,
            clone_url: project.http_url_to_repo,
            default_branch: project.default_branch.unwrap_or_default(),
            owner: Account { login: project.namespace.full_path },
            permissions: Permissions { push: roles.any(|role| role.access_level >= DEVELOPER) },
        }
    }
}

#[derive(Deserialize)]
struct MergeRequest {
    iid: u64,
    web_url: String,
    title: String,
    source_project_id: Option<u64>,
}

impl From<MergeRequest> for Pull {
    fn from(request: MergeRequest) -> Self {
        Self { number: request.iid, html_url: request.web_url, title: request.title }
    }
}

impl GitLab {
    /// `project` is a path or an id. A path is one part of the URL, with its slashes escaped.
    fn endpoint(&self, project: &str, parts: &[&str]) -> Url {
        self.0.host.endpoint(["projects", project].into_iter().chain(parts.iter().copied()))
    }

    /// Where the API has the file that a link leads to. The site's own URLs take no token.
    fn in_api(&self, url: &Url) -> Option<Url> {
        let parts: Vec<String> = self.0.host.parts_of(url)?.into_iter().map(decoded).collect();
        let parts: Vec<&str> = parts.iter().map(String::as_str).collect();
        match parts.as_slice() {
            ["api", "v4", "projects", _, "packages", "generic", ..]
            | ["api", "v4", "projects", _, "jobs", _, "artifacts", ..]
            | ["api", "v4", "projects", _, "releases", _, "downloads", ..]
            | ["api", "v4", "projects", _, "uploads", _, _] => Some(url.clone()),
            ["api", ..] => None,
            ["-", "project", id, "uploads", secret, name] => {
                Some(self.endpoint(id, &["uploads", secret, name]))
            }
            [project @ .., "uploads", secret, name] => {
                let project = project.strip_suffix(&["-"]).unwrap_or(project);
                Some(self.endpoint(&project.join("/"), &["uploads", secret, name]))
            }
            _ => {
                let (project, rest) = parts.split_at(parts.iter().position(|part| *part == "-")?);
                let rest: Vec<&str> = match &rest[1..] {
                    rest @ ["releases", _, "downloads", ..] => rest.to_vec(),
                    ["jobs", job, "artifacts", "raw" | "file", file @ ..] => {
                        [&["jobs", *job, "artifacts"], file].concat()
                    }
                    _ => return None,
                };
                Some(self.endpoint(&project.join("/"), &rest))
            }
        }
    }
}

#[async_trait]
impl Forge for GitLab {
    fn api(&self) -> &Api {
        &self.0
    }

    async fn release(&self, path: &str, tag: &str) -> Result<Option<Release>> {
        Ok(self.0.read::<ReleaseJson>(&self.endpoint(path, &["releases", tag])).await?.published())
    }

    async fn releases(&self, path: &str, page: Option<Url>) -> Result<(Vec<Release>, Option<Url>)> {
        let mut first = self.endpoint(path, &["releases"]);
        first.set_query(Some("per_page=100"));
        let (releases, next) = self.0.page(&page.unwrap_or(first)).await?;
        Ok((releases.into_iter().filter_map(ReleaseJson::published).collect(), next))
    }

    async fn private_file(&self, url: &Url, range: &ByteRange) -> Option<Result<Reply>> {
        let in_api = self.in_api(url)?;
        Some(match self.0.download(&in_api, range).await {
            // Before 17.4 the API has no uploads, but a public project's are at their own URLs.
            Err(problem) if problem.class == Class::Missing && in_api != *url => {
                public_or(self.0.download_public(url, range).await, problem)
            }
            reply => reply,
        })
    }

    async fn repository(&self, path: &str) -> Result<Repository> {
        Ok(self.0.read::<ProjectJson>(&self.endpoint(path, &[])).await?.into())
    }

    async fn fork(&self, path: &str) -> Result<Repository> {
        let mut owned = self.endpoint(path, &["forks"]);
        owned.set_query(Some("owned=true"));
        let fork: ProjectJson = match self.0.read::<Vec<ProjectJson>>(&owned).await?.pop() {
            Some(fork) => fork,
            None => self.0.write(Method::POST, &self.endpoint(path, &["fork"]), &json!({})).await?,
        };
        Ok(fork.into())
    }

    async fn find_pull(&self, path: &str, of: &Proposal<'_>) -> Result<Option<Pull>> {
        let mut url = self.endpoint(path, &["merge_requests"]);
        url.query_pairs_mut().extend_pairs([
            ("state", "opened"),
            ("source_branch", of.branch),
            ("target_branch", &of.target.default_branch),
        ]);
        // Anybody's fork may have a branch of this name.
        let is_ours = |request: &MergeRequest| request.source_project_id == Some(of.source.id);
        Ok(self.0.find(url, is_ours).await?.map(Pull::from))
    }

    /// The request goes to the project that has the branch.
    async fn create_pull(&self, _: &str, of: &Proposal<'_>) -> Result<Pull> {
        let fields = json!({
            "source_branch": of.branch,
            "target_branch": of.target.default_branch,
            "target_project_id": of.target.id,
            "title": of.title,
            "description": of.body,
            "remove_source_branch": true,
        });
        let url = self.endpoint(&of.source.id.to_string(), &["merge_requests"]);
        Ok(self.0.write::<MergeRequest>(Method::POST, &url, &fields).await?.into())
    }

    async fn edit_pull(&self, path: &str, number: u64, to: &Proposal<'_>) -> Result<Pull> {
        let url = self.endpoint(path, &["merge_requests", &number.to_string()]);
        let fields = json!({"title": to.title, "description": to.body});
        Ok(self.0.write::<MergeRequest>(Method::PUT, &url, &fields).await?.into())
    }
}
