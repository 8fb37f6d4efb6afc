//! Finds the manifests that a registry's tags are on, and with the index the shape of its prefix.

use async_trait::async_trait;

use super::{Access, Reference, Registry, Shape, explain};
use crate::error::{Class, Result};
use crate::model::Digest;
use crate::oci::{Repository, Tag};
use crate::store::{Destination, ListTags, Tags};

#[async_trait]
impl Tags for Registry {
    async fn resolve(&self, repository: &Repository, tag: &Tag) -> Result<Option<Digest>> {
        self.resolve_raw(&self.name(repository), &self.shape().tag(repository, tag)).await
    }

    async fn head(&self) -> Result<Option<Digest>> {
        if let Some(shape) = self.0.shape.get() {
            return self.probe(*shape).await;
        }
        let Access { shape: likely, write, .. } = self.0.access;
        // Registries that do not nest refuse a nested name in all sorts of ways.
        let first = match self.probe(likely).await {
            Ok(Some(digest)) => {
                self.fix_shape(likely);
                return Ok(Some(digest));
            }
            Err(problem) if !matches!(problem.class, Class::Refused(_)) => return Err(problem),
            first => first,
        };
        match self.probe(likely.other()).await {
            Ok(Some(_)) if write && likely == Shape::Single => Err(explain::already_nested(self)),
            Ok(Some(digest)) => {
                self.fix_shape(likely.other());
                Ok(Some(digest))
            }
            Err(problem) if problem.is_transient() => Err(problem),
            _ => {
                // A push decides the shape of an empty prefix. A reader waits for one.
                if write && first.is_ok() {
                    self.fix_shape(likely);
                }
                first
            }
        }
    }

    async fn listed_referrers(&self, subject: Digest) -> Result<Vec<Digest>> {
        self.ask_referrers(subject).await
    }
}

#[async_trait]
impl ListTags for Registry {
    async fn tags(&self, repository: &Repository) -> Result<Vec<Tag>> {
        let raw_tags = self.raw_tags(&self.name(repository)).await?;
        Ok(raw_tags.iter().filter_map(|tag| Tag::parse(tag)).collect())
    }
}

impl Registry {
    fn fix_shape(&self, shape: Shape) {
        self.0.shape.get_or_init(|| shape);
    }

    /// The index's digest if the prefix has this shape.
    async fn probe(&self, shape: Shape) -> Result<Option<Digest>> {
        let (Reference { prefix, pin, .. }, index) = (&self.0.reference, Repository::index());
        let tag = pin.map_or_else(|| shape.tag(&index, &Tag::latest()), |pin| pin.to_string());
        match shape.name(prefix, &index) {
            name if name.is_empty() => Ok(None),
            name => Ok(self.resolve_raw(&name, &tag).await?.map(|digest| pin.unwrap_or(digest))),
        }
    }
}
