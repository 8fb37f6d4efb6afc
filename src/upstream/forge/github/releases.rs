//! Releases and their files, public or private.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, SystemTime};

use async_trait::async_trait;
use http::Method;
use http::header::ACCEPT;
use percent_encoding::percent_decode_str;
use reqwest::RequestBuilder;
use serde::Deserialize;
use url::Url;

use super::{GitHub, Host, Slug};
use crate::error::{Failure, Fault, limits};
use crate::net::{self, Reply, parse_url, starting_at};
use crate::upstream::PrivateFiles;

/// With more tags than this to look up, pages of 100 releases cost fewer requests.
const FEW_TAGS: usize = 3;
/// Tags that are not on these pages are looked up one by one.
const MOST_PAGES: usize = 10;

#[derive(Deserialize)]
pub struct Release {
    tag_name: String,
    #[serde(default)]
    draft: bool,
    published_at: Option<String>,
    pub assets: Vec<Asset>,
}

#[derive(Deserialize)]
pub struct Asset {
    id: u64,
    pub name: String,
    #[serde(rename = "browser_download_url")]
    pub url: String,
    /// `sha256:…`, for files that were uploaded since GitHub began to record it.
    pub digest: Option<String>,
    state: Option<String>,
}

impl Release {
    /// The file of this name, once its upload is complete.
    pub fn asset(&self, name: &str) -> Option<&Asset> {
        let uploaded =
            |asset: &&Asset| asset.state.as_ref().is_none_or(|state| state == "uploaded");
        self.assets.iter().filter(uploaded).find(|asset| asset.name.eq_ignore_ascii_case(name))
    }

    pub fn age(&self) -> Option<Duration> {
        let published = humantime::parse_rfc3339_weak(self.published_at.as_ref()?).ok()?;
        SystemTime::now().duration_since(published).ok()
    }
}

/// The id of each file that has been seen in a release, by its repository, its tag and its name.
/// It spares a private release one lookup a file.
pub(super) type AssetIds = Mutex<BTreeMap<(Url, String, String), u64>>;

fn key(slug: &Slug, tag: &str, name: &str) -> (Url, String, String) {
    (slug.endpoint(&[]), tag.to_owned(), name.to_owned())
}

impl GitHub {
    /// `release` unless it is a draft, with the ids of its files noted.
    fn published(&self, slug: &Slug, release: Release) -> Option<Release> {
        if release.draft {
            return None;
        }
        let ids = release
            .assets
            .iter()
            .map(|asset| (key(slug, &release.tag_name, &asset.name), asset.id));
        self.asset_ids.lock().unwrap_or_else(PoisonError::into_inner).extend(ids);
        Some(release)
    }

    /// The published release of `tag`, if there is one.
    pub async fn release(&self, slug: &Slug, tag: &str) -> Result<Option<Release>, Failure> {
        match self.read::<Release>(&slug.endpoint(&["releases", "tags", tag])).await {
            Ok(release) => Ok(self.published(slug, release)),
            Err(failure) if failure.fault == Fault::Missing => Ok(None),
            Err(failure) => Err(failure),
        }
    }

    /// What a listing tells about many `tags`: `None` for one that has no published release.
    /// Those that it leaves out are for [`GitHub::release`].
    pub async fn survey(
        &self,
        slug: &Slug,
        tags: &[&str],
    ) -> Result<BTreeMap<String, Option<Release>>, Failure> {
        let mut found: BTreeMap<String, Option<Release>> = BTreeMap::new();
        let mut url = slug.endpoint(&["releases"]);
        url.set_query(Some("per_page=100"));
        for _ in 0..MOST_PAGES {
            if tags.len() - found.len() <= FEW_TAGS {
                break;
            }
            let page = || async {
                let reply = self.get(&url).await?;
                Ok((reply.next_page(), reply.json::<Vec<Release>>().await?))
            };
            let (next, releases) = self.http.retry(page).await?;
            let wanted = releases.into_iter().filter(|each| tags.contains(&each.tag_name.as_str()));
            let published = wanted.filter_map(|release| self.published(slug, release));
            found.extend(published.map(|release| (release.tag_name.clone(), Some(release))));
            let Some(next) = next else {
                for tag in tags {
                    found.entry((*tag).to_owned()).or_default();
                }
                break;
            };
            url = next;
        }
        Ok(found)
    }

    /// A small file of a release.
    pub async fn document(&self, asset: &Asset) -> Result<Vec<u8>, Failure> {
        let url = parse_url(&asset.url)?;
        let attempt = || async { self.file(&url, 0).await?.bytes(limits::SMALL_FILE).await };
        Ok(self.http.retry(attempt).await?.into())
    }

    async fn file(&self, url: &Url, offset: u64) -> Result<Reply, Failure> {
        let Some((slug, tag, name)) = private_candidate(&self.host, url) else {
            return self.http.get_from(url, offset).await;
        };
        // A public file costs none of the rate limit. An enterprise may answer with a login page.
        if !self.host.is_enterprise() {
            match self.http.get_from(url, offset).await {
                Err(failure) if failure.fault == Fault::Missing => {}
                other => return other,
            }
        }
        let known = || {
            let ids = self.asset_ids.lock().unwrap_or_else(PoisonError::into_inner);
            ids.get(&key(&slug, &tag, &name)).copied()
        };
        if known().is_none() {
            self.release(&slug, &tag).await?;
        }
        let id = known().ok_or_else(|| {
            Failure::missing(format!("{} is not a file of a published release", net::shown(url)))
                .map(|problem| problem.fix("check the URL, and that GITHUB_TOKEN can read it"))
        })?;
        let content = |request: RequestBuilder| {
            starting_at(request.header(ACCEPT, "application/octet-stream"), offset)
        };
        self.send(Method::GET, &slug.endpoint(&["releases", "assets", &id.to_string()]), content)
            .await
    }
}

/// The repository, tag and name of a release's file that the token might open.
fn private_candidate(host: &Host, url: &Url) -> Option<(Slug, String, String)> {
    let parts: Vec<&str> = url.path_segments()?.collect();
    let [owner, repository, "releases", "download", tag @ .., name] = parts.as_slice() else {
        return None;
    };
    let slug = host.slug_at(url, owner, repository)?;
    host.token_for(&slug.endpoint(&[]))?;
    let decoded = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
    Some((slug, decoded(&tag.join("/")), decoded(name)))
}

/// No token opens the file of a private release at its own URL, so it comes through the API.
#[async_trait]
impl PrivateFiles for GitHub {
    async fn open(&self, url: &Url, offset: u64) -> Option<Result<Reply, Failure>> {
        private_candidate(&self.host, url)?;
        Some(self.file(url, offset).await)
    }
}
