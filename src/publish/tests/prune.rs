//! Tests of what a prune deletes and keeps.

use super::*;
use crate::store::Destination;
use crate::store::registry::Shape;

#[tokio::test]
async fn a_dropped_version_loses_its_tag_and_the_rest_stays_whole() {
    for shape in [Shape::Nested, Shape::Single] {
        let registry = Arc::new(Memory::new(shape));
        let old = tree(&["net 1.0.0", "net 1.1.0", "dns 1.0.0"]).await;
        push(&old, &registry, Consent::default()).await.unwrap();
        let new = tree(&["net 1.0.0"]).await;
        push(&new, &registry, PRUNE).await.unwrap();

        let mut tags = Vec::new();
        for element in old.index.elements() {
            tags.extend(
                registry.raw_tags(&registry.name(&Repository::of(&element.address))).await.unwrap(),
            );
        }
        assert!(tags.iter().any(|tag| tag.ends_with("1.0.0")), "{tags:?}");
        assert!(tags.iter().all(|tag| !tag.ends_with("1.1.0") && !tag.contains("dns")), "{tags:?}");
        assert!(is_whole(&registry, &new).await);
    }
}

#[tokio::test]
async fn a_prune_keeps_the_index_before_it_and_forgets_older_ones() {
    let first = tree(&["net 1.0.0"]).await;
    let second = tree(&["net 1.0.0", "net 1.1.0"]).await;
    let third = tree(&["net 1.0.0", "net 1.1.0", "net 1.2.0"]).await;
    let registry = Arc::new(Memory::default());
    for (snapshot, consent) in
        [(&first, Consent::default()), (&second, Consent::default()), (&third, PRUNE)]
    {
        push(snapshot, &registry, consent).await.unwrap();
    }
    assert!(is_whole(&registry, &third).await && is_whole(&registry, &second).await);
    assert!(!is_whole(&registry, &first).await);
}
