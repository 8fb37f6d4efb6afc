//! Tests of the changes that a push refuses without consent.

use super::*;
use crate::error::Code;
use crate::store::Tags;

async fn refusals(registry: &Arc<Memory>, modules: &[&str], consent: Consent) -> Vec<Code> {
    let refused = push(&tree(modules).await, registry, consent).await.err();
    refused.into_iter().flatten().map(|problem| problem.code).collect()
}

#[tokio::test]
async fn dropping_a_version_or_an_entry_needs_prune() {
    for rest in [["net 1.0.0", "dns 1.0.0"], ["net 1.0.0", "net 1.1.0"]] {
        let registry = published(&["net 1.0.0", "net 1.1.0", "dns 1.0.0"]).await;
        let head = registry.head().await.unwrap();
        assert_eq!(refusals(&registry, &rest, FORCE).await, [Code::WouldDrop]);
        assert_eq!(registry.head().await.unwrap(), head);
        assert_eq!(refusals(&registry, &rest, PRUNE).await, []);
    }
}

#[tokio::test]
async fn changing_a_version_needs_force() {
    let registry = published(&["net 1.0.0 first"]).await;
    assert_eq!(refusals(&registry, &["net 1.0.0 second"], PRUNE).await, [Code::WouldChange]);
    assert_eq!(refusals(&registry, &["net 1.0.0 second"], FORCE).await, []);
}

#[tokio::test]
async fn what_was_taken_back_stays_away_through_later_prunes_until_someone_consents() {
    let all = ["net 1.0.0", "net 1.1.0", "dns 1.0.0"];
    for rest in [["net 1.0.0", "dns 1.0.0"], ["net 1.0.0", "net 1.1.0"]] {
        let registry = Arc::new(Memory::new(crate::store::registry::Shape::Single));
        assert_eq!(refusals(&registry, &all, PRUNE).await, []);
        assert_eq!(refusals(&registry, &rest, PRUNE).await, []);
        assert_eq!(refusals(&registry, &all, Consent::default()).await, [Code::WouldRestore]);
        assert_eq!(refusals(&registry, &[rest[0], rest[1], "vpc 1.0.0"], PRUNE).await, []);
        assert_eq!(refusals(&registry, &all, PRUNE).await, [Code::WouldRestore]);
        assert_eq!(refusals(&registry, &all, Consent { restore: true, ..PRUNE }).await, []);
        let later = [all.as_slice(), &["net 2.0.0", "dns 2.0.0"]].concat();
        assert_eq!(refusals(&registry, &later, Consent::default()).await, []);
    }
}
