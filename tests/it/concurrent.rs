//! Pushes that meet each other, or meet what an earlier one took back, on a real registry.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::json;

use crate::support::*;

/// A tree with `acme/net/aws` 1.0.0 and one more version of it.
fn with_version(sandbox: &Sandbox, folder: &str, version: &str) {
    let tree = Tree::new(sandbox, folder);
    tree.module("acme/net/aws", "1.0.0");
    tree.module("acme/net/aws", version);
}

#[test]
#[ignore = "needs a registry"]
fn a_push_waits_for_the_one_under_way_and_then_neither_prunes_nor_moves_its_tags() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    for (folder, version) in [("base", "1.0.0"), ("first", "2.0.0"), ("second", "3.0.0")] {
        with_version(&sandbox, folder, version);
    }
    sandbox.linkspan(&format!("push base {}", registry.tofu())).ok();
    let late = Mock::proxy(&registry.url, |request, forward| forward(request));
    let (entered, may_go) = (AtomicBool::new(false), AtomicBool::new(false));
    let gates = std::sync::Arc::new((entered, may_go));
    let shared = gates.clone();
    let early = Mock::proxy(&registry.url, move |request, forward| {
        if request.method == "PUT" && request.path().ends_with("aws/manifests/entry") {
            shared.0.store(true, Ordering::SeqCst);
            eventually("the second push waits", || shared.1.load(Ordering::SeqCst));
        }
        forward(request)
    });
    let mut seen = Vec::new();
    let winner = std::thread::scope(|scope| {
        let first = scope.spawn(|| sandbox.linkspan(&format!("push first {}", early.tofu())));
        eventually("the first push has the lock", || gates.0.load(Ordering::SeqCst));
        let second =
            scope.spawn(|| sandbox.linkspan(&format!("push second {} --prune", late.tofu())));
        eventually("the second push looks at the lock again", || {
            seen.extend(late.take());
            seen.iter().filter(|each| is_for_lock(each) && each.method == "GET").count() > 1
        });
        gates.1.store(true, Ordering::SeqCst);
        second
            .join()
            .unwrap()
            .fails("error[race]")
            .says("Waiting for another push")
            .says("aws 2.0.0");
        first.join().unwrap().digest()
    });
    seen.extend(late.take());
    assert!(seen.iter().all(|each| is_for_lock(each) || ["GET", "HEAD"].contains(&&*each.method)));
    registry.collect_garbage();
    assert_eq!(sandbox.linkspan(&format!("verify {}", registry.tofu())).digest(), winner);
}

#[test]
#[ignore = "needs a registry"]
fn of_pushes_that_start_together_the_one_that_exits_0_survives_garbage_collection() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    let folders = ["2.0.0", "3.0.0", "4.0.0"];
    folders.iter().for_each(|version| with_version(&sandbox, version, version));
    let push = |folder: &str| sandbox.linkspan(&format!("push {folder} {}", registry.tofu()));
    let runs = std::thread::scope(|scope| {
        folders.map(|folder| scope.spawn(move || push(folder))).map(|run| run.join().unwrap())
    });
    let (mut won, lost): (Vec<Run>, Vec<Run>) = runs.into_iter().partition(|run| run.code == 0);
    assert_eq!(won.len(), 1, "{lost:?}");
    lost.into_iter().for_each(|run| drop(run.fails("would drop")));
    registry.collect_garbage();
    let published = sandbox.linkspan(&format!("verify {}", registry.tofu())).digest();
    assert_eq!(published, won.remove(0).digest());
    assert_eq!(registry.tags("tofu/modules/acme/net/aws").len(), 4);
}

#[test]
#[ignore = "needs a registry"]
fn pushes_take_turns_where_only_entry_and_latest_move_and_nothing_is_deleted() {
    for shape in ["", "--single-repository"] {
        let (sandbox, registry) = (Sandbox::new(), Registry::start());
        let written = Mutex::new(std::collections::HashSet::new());
        let harbor = Mock::proxy(&registry.url, move |request, forward| {
            let path = request.path().to_owned();
            let ends = if shape.is_empty() { ["/latest", "/entry"] } else { ["latest", "entry"] };
            let is_fixed =
                path.contains("/manifests/") && !ends.iter().any(|end| path.ends_with(end));
            match request.method.as_str() {
                "DELETE" if path.contains("sha256:") => {
                    refusal(412, "PRECONDITION", "configured as immutable, cannot be deleted")
                }
                "DELETE" => refusal(400, "UNSUPPORTED", "unsupported digest"),
                "PUT" if is_fixed && !written.lock().unwrap().insert(path) => {
                    refusal(412, "PRECONDITION", "configured as immutable")
                }
                _ => forward(request),
            }
        });
        let tree = Tree::small(&sandbox);
        let push =
            |flags: &str| sandbox.linkspan(&format!("push tree {} {shape} {flags}", harbor.tofu()));
        for version in ["2.0.0", "3.0.0"] {
            tree.module("acme/net/aws", version);
            push("").ok().never_says("Waiting");
        }
        for version in ["2.0.0", "3.0.0"] {
            tree.drop_version("acme/net/aws", version);
            push("--prune").ok().says("an immutability rule covers").says("cannot be deleted");
        }
        tree.module("acme/net/aws", "2.0.0");
        push("").fails("would-restore");
        sandbox.linkspan(&format!("verify {}", registry.tofu())).ok();
    }
}

#[test]
#[ignore = "needs a registry"]
fn a_version_and_a_key_that_were_taken_back_need_consent_to_return() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    let push = |arguments: &str| sandbox.linkspan(&format!("push {arguments} {}", registry.tofu()));
    let tree = Tree::small(&sandbox);
    let leaked = Key::new();
    tree.write("keys/a/acme/leaked.asc", leaked.armor());
    tree.release("acme/demo", &Release::new("demo", "2.0.0", &leaked));
    tree.list("acme/linked/aws", json!({"version": "1.0.0"}));
    let stale = sandbox.linkspan("build tree --out stale").digest();
    push("stale").ok();

    tree.drop_version("acme/demo", "2.0.0");
    for path in ["keys/a/acme/leaked.asc", "providers/a/acme/demo/2.0.0", "modules/a/acme/linked"] {
        sandbox.remove(&format!("tree/{path}"));
    }
    let built = sandbox.linkspan("build tree").digest();
    assert_eq!(push("tree --prune").digest(), built);
    tree.edit("acme/net/aws", |entry| entry["description"] = json!("Later"));
    push("tree --prune").ok();
    registry.collect_garbage();

    for flags in ["", "--prune", "--dry-run"] {
        push(&format!("stale {flags}"))
            .fails("provider acme/demo 2.0.0")
            .says(&format!("signing key {}", leaked.id()))
            .says("module acme/linked/aws 1.0.0")
            .says("--restore");
    }
    let resolver = Resolver::start(&sandbox, &format!("{} --bootstrap stale", registry.tofu()));
    eventually("the bootstrap is left out", || resolver.log().contains("taken back"));
    assert_eq!(resolver.versions("acme/demo"), ["1.0.0"]);
    assert_eq!(push("stale --restore").says("Restoring").digest(), stale);
}

#[test]
#[ignore = "needs a registry"]
fn a_modules_own_folder_does_not_empty_the_registry() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    Tree::small(&sandbox);
    let digest = sandbox.linkspan(&format!("push tree {}", registry.tofu())).digest();
    sandbox.write("module/main.tf", "");
    sandbox.write("module/modules/inner/main.tf", "");
    sandbox.linkspan(&format!("push module {} --prune", registry.tofu())).fails("has no entries");
    assert_eq!(sandbox.linkspan(&format!("verify {}", registry.tofu())).digest(), digest);
}

#[test]
#[ignore = "needs a registry"]
fn a_prune_that_could_not_delete_takes_the_platforms_tags_when_it_is_run_again() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    let proxy = Mock::proxy(&registry.url, |request, forward| match request.method.as_str() {
        "DELETE" => Response::new(405, ""),
        _ => forward(request),
    });
    let tree = Tree::small(&sandbox);
    let packages = || {
        let tags = registry.tags("tofu/providers/acme/demo").into_iter();
        tags.filter(|tag| tag.starts_with("pkg-")).collect::<Vec<_>>()
    };
    sandbox.linkspan(&format!("push tree {}", registry.tofu())).ok();
    let before = packages();
    tree.provider("acme/demo", "2.0.0");
    sandbox.linkspan(&format!("push tree {}", registry.tofu())).ok();
    tree.drop_version("acme/demo", "2.0.0");
    sandbox.remove("tree/providers/a/acme/demo/2.0.0");
    sandbox.linkspan(&format!("push tree {} --prune", proxy.tofu())).ok().says("DELETE_ENABLED");
    assert_ne!(packages(), before);

    sandbox.linkspan(&format!("push tree {} --prune", registry.tofu())).ok();
    assert_eq!(packages(), before);
    registry.collect_garbage();
    sandbox.linkspan(&format!("verify {}", registry.tofu())).ok();
}
