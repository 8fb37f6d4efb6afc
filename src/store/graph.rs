//! Walks from an image index to all the manifests below it.
//!
//! Copying, verifying and pruning share this walk, so they agree on what belongs to an artifact.

use std::collections::HashMap;

use super::Fetch;
use crate::error::{Result, limits};
use crate::model::Digest;
use crate::oci::{Descriptor, Manifest, Repository};

/// A manifest below an image index.
pub struct Descendant {
    pub descriptor: Descriptor,
    /// How many levels of manifests are below it in turn.
    pub height: u8,
}

/// The manifests below `parent`, to any depth. Each is listed once, and after those below it.
///
/// Only image indexes are fetched. `is_wanted` is asked once for each manifest, and one that it
/// refuses is left out with all that is below it.
pub async fn descendants(
    store: &dyn Fetch,
    repository: &Repository,
    parent: &Manifest,
    is_wanted: &mut (dyn FnMut(Digest) -> bool + Send),
) -> Result<Vec<Descendant>> {
    let mut walk =
        Walk { store, repository, is_wanted, heights: HashMap::new(), found: Vec::new() };
    walk.children(parent, 0).await?;
    Ok(walk.found)
}

struct Walk<'a> {
    store: &'a dyn Fetch,
    repository: &'a Repository,
    is_wanted: &'a mut (dyn FnMut(Digest) -> bool + Send),
    heights: HashMap<Digest, u8>,
    found: Vec<Descendant>,
}

impl Walk<'_> {
    /// Visits the children of `parent`, and gives the height of `parent`.
    async fn children(&mut self, parent: &Manifest, depth: usize) -> Result<u8> {
        limits::check_depth(depth)?;
        let mut parent_height: u8 = 0;
        for child in &parent.manifests {
            let height = match self.heights.get(&child.digest) {
                Some(height) => *height,
                None => self.visit(child, depth).await?,
            };
            self.heights.insert(child.digest, height);
            parent_height = parent_height.max(height.saturating_add(1));
        }
        Ok(parent_height)
    }

    async fn visit(&mut self, child: &Descriptor, depth: usize) -> Result<u8> {
        let mut height: u8 = 0;
        if (self.is_wanted)(child.digest) {
            if child.is_index() {
                let index = self.store.manifest(self.repository, child.digest).await?;
                height = Box::pin(self.children(&index.manifest, depth + 1)).await?;
            }
            self.found.push(Descendant { descriptor: child.clone(), height });
        }
        Ok(height)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::oci::media;
    use crate::store::Staged;

    #[tokio::test]
    async fn nested_indexes_of_either_media_type_are_listed_children_first() {
        let store = Staged::default();
        let put = |media_type: &'static str, children: Vec<Descriptor>| {
            let json = String::from_utf8(Manifest::list(None, children).to_json()).unwrap();
            let stated = format!("\"mediaType\":\"{}\",\"schema", media::MANIFEST_LIST);
            let json = json.replace(&stated, &stated.replace(media::MANIFEST_LIST, media_type));
            store.put_bytes(Digest::of(&json), json.as_bytes());
            Descriptor::of(media_type, json.as_bytes())
        };
        // This is not in the store, so the walk must not ask for it.
        let image = Descriptor::of(media::DOCKER_MANIFEST, b"image");
        let inner = put(media::DOCKER_MANIFEST_LIST, vec![image.clone()]);
        let outer = put(media::MANIFEST_LIST, vec![inner.clone(), image.clone()]);
        let top = Manifest::list(None, vec![image.clone(), outer.clone(), inner.clone()]);

        let (store, repository): (&dyn Fetch, _) = (&store, Repository::index());
        let found = descendants(store, &repository, &top, &mut |_| true).await.unwrap();
        let found: Vec<_> = found.iter().map(|it| (it.descriptor.digest, it.height)).collect();
        assert_eq!(found, [(image.digest, 0), (inner.digest, 1), (outer.digest, 2)]);
        let read = store.manifest(&repository, inner.digest).await.unwrap();
        assert_eq!(read.descriptor(), inner);
    }
}
