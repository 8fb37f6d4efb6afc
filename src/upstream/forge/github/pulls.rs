//! Repositories, forks and pull requests.

use http::Method;
use serde::Deserialize;
use serde_json::json;

use super::{GitHub, Slug};
use crate::error::{Failure, Fault};

#[derive(Deserialize)]
pub struct Repository {
    pub clone_url: String,
    pub default_branch: String,
    pub owner: Owner,
    #[serde(default)]
    pub permissions: Permissions,
}

#[derive(Deserialize)]
pub struct Owner {
    pub login: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Permissions {
    pub push: bool,
}

/// What a pull request asks for.
pub struct Proposal<'a> {
    /// `OWNER:BRANCH`
    pub head: &'a str,
    pub base: &'a str,
    pub title: &'a str,
    pub body: &'a str,
}

#[derive(Deserialize)]
struct Pull {
    number: u64,
    html_url: String,
    title: String,
}

impl GitHub {
    pub async fn repository(&self, slug: &Slug) -> Result<Repository, Failure> {
        self.read(&slug.endpoint(&[])).await
    }

    /// The account's fork, which is made if need be. Git may not find a new one at once.
    pub async fn fork(&self, slug: &Slug) -> Result<Repository, Failure> {
        self.write(Method::POST, &slug.endpoint(&["forks"]), &json!({"default_branch_only": true}))
            .await
    }

    /// The URL of the open pull request for this head, and whether it is new.
    pub async fn pull_request(
        &self,
        slug: &Slug,
        proposal: &Proposal<'_>,
    ) -> Result<(String, bool), Failure> {
        let Proposal { head, base, title, body } = proposal;
        let pull = match self.open_pull(slug, proposal).await? {
            Some(pull) => pull,
            None => {
                let fields = json!({"head": head, "base": base, "title": title, "body": body});
                match self.write::<Pull>(Method::POST, &slug.endpoint(&["pulls"]), &fields).await {
                    Ok(pull) => return Ok((pull.html_url, true)),
                    // Another run, or a try whose answer was lost, may have opened it meanwhile.
                    Err(failure) if failure.fault == Fault::Refused(422) => {
                        self.open_pull(slug, proposal).await?.ok_or(failure)?
                    }
                    Err(failure) => return Err(failure),
                }
            }
        };
        if pull.title != *title {
            let url = slug.endpoint(&["pulls", &pull.number.to_string()]);
            self.write::<Pull>(Method::PATCH, &url, &json!({"title": title, "body": body})).await?;
        }
        Ok((pull.html_url, false))
    }

    async fn open_pull(&self, slug: &Slug, of: &Proposal<'_>) -> Result<Option<Pull>, Failure> {
        let mut url = slug.endpoint(&["pulls"]);
        url.query_pairs_mut().extend_pairs([
            ("state", "open"),
            ("head", of.head),
            ("base", of.base),
        ]);
        Ok(self.read::<Vec<Pull>>(&url).await?.into_iter().next())
    }
}
