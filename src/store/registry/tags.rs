//! Lists and deletes a registry's tags.

use std::collections::BTreeSet;

use async_trait::async_trait;
use bytes::Bytes;
use http::Method;
use oci_client::client::TagResponse;

use super::{Registry, Shape, accept};
use crate::error::{Class, Code, Problem, Result, found};
use crate::model::Digest;
use crate::oci::Repository;
use crate::store::Destination;
use crate::store::registry::Tag;

/// The most characters of a host and a repository's name that clients and registries take.
const MAX_NAME: usize = 255;

#[async_trait]
impl Destination for Registry {
    fn shape(&self) -> Shape {
        self.0.shape.get().copied().unwrap_or(self.0.access.shape)
    }

    fn name(&self, repository: &Repository) -> String {
        self.shape().name(&self.0.reference.prefix, repository)
    }

    fn check_name(&self, repository: &Repository) -> Result<()> {
        if self.0.reference.host.len() + 1 + self.name(repository).len() <= MAX_NAME {
            return Ok(());
        }
        let message = format!("{self}/{repository} is over OCI's {MAX_NAME} characters");
        Err(Problem::error(Code::BadName, message)
            .fix("use a shorter prefix or address, or --single-repository"))
    }

    async fn resolve_raw(&self, name: &str, tag: &str) -> Result<Option<Digest>> {
        let attempt = || async {
            let call = self.call(Method::HEAD, name, &format!("manifests/{tag}"));
            let reply = match self.send(&call, accept).await {
                // The answer to a HEAD has no body, so only a GET tells the registry's reason.
                Err(refusal @ Problem { class: Class::Refused(_), .. })
                    if refusal.error_body().is_some_and(|body| body.text.is_empty()) =>
                {
                    return self.get_manifest(name, tag).await.map(Digest::of);
                }
                reply => reply?,
            };
            match reply.header("docker-content-digest").and_then(|digest| digest.parse().ok()) {
                Some(digest) => Ok(digest),
                None => self.get_manifest(name, tag).await.map(Digest::of),
            }
        };
        found(self.0.http.retry(attempt).await)
    }

    async fn tagged_manifest(&self, repository: &Repository, tag: &Tag) -> Result<Option<Bytes>> {
        let (name, tag) = (&self.name(repository), &self.shape().tag(repository, tag));
        found(self.0.http.retry(|| self.get_manifest(name, tag)).await)
    }

    async fn raw_tags(&self, name: &str) -> Result<BTreeSet<String>> {
        let mut call = self.call(Method::GET, name, "tags/list");
        let mut tags: BTreeSet<String> = BTreeSet::new();
        loop {
            let read = || async {
                let reply = self.send(&call, |request| request).await?;
                Ok((reply.next_page(), reply.json::<TagResponse>().await?))
            };
            let Some((next, page)) = found(self.0.http.retry(read).await)? else { return Ok(tags) };
            let before = tags.len();
            tags.extend(page.tags);
            match next {
                Some(next) if tags.len() > before => call.url = next,
                _ => return Ok(tags),
            }
        }
    }

    /// registry:2 and Harbor delete only by digest, and some others only by tag.
    async fn delete(&self, name: &str, tag: &str, digest: Digest) -> Result<()> {
        let delete = async |reference: &str| {
            let call = self.call(Method::DELETE, name, &format!("manifests/{reference}"));
            found(self.0.http.retry(|| self.send(&call, |request| request)).await).map(drop)
        };
        match delete(&digest.to_string()).await {
            // If both are refused, the first answer tells why: Harbor's second is always a 400.
            Err(first @ Problem { class: Class::Refused(_), .. }) => match delete(tag).await {
                Err(Problem { class: Class::Refused(400 | 405), .. }) => Err(first),
                deleted => deleted,
            },
            deleted => deleted,
        }
    }
}
