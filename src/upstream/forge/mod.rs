//! The services that host repositories and their releases.

mod api;
mod forges;
mod gitea;
mod github;
mod gitlab;
mod host;
mod project;
mod site;
mod types;

use async_trait::async_trait;
use url::Url;

use crate::error::Result;
use crate::net::Reply;
use crate::upstream::resume::ByteRange;
use api::Api;
pub use forges::Forges;
pub use project::Project;
pub(super) use project::public_or;
pub use site::{ForgeKind, Site, Sites, same_repository};
use types::Pull;
pub use types::{Asset, Proposal, Release, Repository};

/// What differs between the APIs of forges. A `path` names a repository, as in `OWNER/NAME`.
#[async_trait]
trait Forge: Send + Sync {
    fn api(&self) -> &Api;

    /// The release of `tag`, or `None` if it is not published yet. A missing one is a failure.
    async fn release(&self, path: &str, tag: &str) -> Result<Option<Release>>;

    /// The published releases on the first page or on `page`, and the URL of the next.
    async fn releases(&self, path: &str, page: Option<Url>) -> Result<(Vec<Release>, Option<Url>)>;

    /// Asks once with the token for a release's file. `None` if `url` is not such a file.
    async fn private_file(&self, url: &Url, range: &ByteRange) -> Option<Result<Reply>>;

    async fn repository(&self, path: &str) -> Result<Repository>;

    /// The account's fork, which is made if need be. Git may not find a new one at once.
    async fn fork(&self, path: &str) -> Result<Repository>;

    async fn find_pull(&self, path: &str, of: &Proposal<'_>) -> Result<Option<Pull>>;

    async fn create_pull(&self, path: &str, of: &Proposal<'_>) -> Result<Pull>;

    /// Gives an open pull request the proposal's title and body.
    async fn edit_pull(&self, path: &str, number: u64, to: &Proposal<'_>) -> Result<Pull>;
}
