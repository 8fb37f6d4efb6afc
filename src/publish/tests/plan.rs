//! Tests of what a push plans to copy.

use super::*;
use crate::publish::plan::{Base, Plan};

fn tags(plan: &Plan) -> Vec<String> {
    let name = |tag: &crate::oci::Tag| if tag.is_was() { "was".into() } else { tag.to_string() };
    plan.manifests.iter().map(|each| format!("{}:{}", each.repository, name(&each.tag))).collect()
}

#[tokio::test]
async fn versions_come_before_the_tags_that_move_and_the_index_comes_last() {
    let plan = Plan::new(&tree(&["net 1.0.0"]).await, Base::Nothing).await.unwrap();
    let net = |tag| format!("modules/acme/net/aws:{tag}");
    assert_eq!(tags(&plan), [net("1.0.0"), net("entry"), net("latest"), "index:latest".into()]);
}

#[tokio::test]
async fn an_unchanged_tree_plans_nothing() {
    let (registry, same) = (published(&["net 1.0.0"]).await, tree(&["net 1.0.0"]).await);
    let push = PreparedPush::prepare(&same, registry, Consent::default()).await.unwrap();
    assert!(push.plan.manifests.is_empty() && push.plan.blobs.is_empty());
}

#[tokio::test]
async fn a_new_version_touches_only_its_entry_and_keeps_the_old_index_whole() {
    let registry = published(&["net 1.0.0", "dns 1.0.0"]).await;
    let new = tree(&["net 1.0.0", "net 1.1.0", "dns 1.0.0"]).await;
    let planned = PreparedPush::prepare(&new, registry.clone(), Consent::default()).await.unwrap();
    assert!(tags(&planned.plan).iter().all(|tag| !tag.contains("dns") && !tag.ends_with("1.0.0")));

    let old = push(&new, &registry, Consent::default()).await.unwrap().unwrap();
    assert!(is_whole(&registry, &new).await && is_whole(&registry, &old).await);
}

#[tokio::test]
async fn a_delta_leaves_out_what_the_other_side_has() {
    let (old, new) = (tree(&["net 1.0.0"]).await, tree(&["net 1.0.0", "dns 1.0.0"]).await);
    let plan = Plan::new(&new, Base::Index(&old.index)).await.unwrap();
    assert!(tags(&plan).iter().all(|tag| !tag.contains("net")));
    assert!(tags(&plan).contains(&"modules/acme/dns/aws:1.0.0".to_owned()));
}
