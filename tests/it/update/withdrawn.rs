//! `bump` and `check --base` on withdrawals and deprecations.

use super::world::{MODULE_FILE, PROVIDER_FILE, World};

#[test]
#[ignore = "needs git"]
fn bump_does_not_bring_back_a_withdrawn_version_that_is_no_longer_listed() {
    let world = World::listed();
    for (address, file) in [("acme/demo", PROVIDER_FILE), ("acme/net/aws", MODULE_FILE)] {
        world.linkspan(&format!("withdraw {address}@1.0.0 --reason Leaks --tree tree")).ok();
        world.edit(file, |entry| entry["versions"] = serde_json::json!([]));
        world.linkspan("bump tree").ok();
        assert!(world.versions(file).is_empty());
    }
}

#[test]
#[ignore = "needs git"]
fn each_record_and_its_undoing_needs_a_person() {
    let world = World::listed();
    for (command, field) in [("withdraw", "withdrawn"), ("deprecate", "deprecated")] {
        for flags in ["--reason Leaks", "--undo"] {
            world.linkspan(&format!("{command} acme/demo@1.0.0 {flags} --tree tree")).ok();
            world.linkspan("check tree --base HEAD").fails(&format!("`{field}` is changed"));
            world.tree.commit(&[]);
        }
    }
}
