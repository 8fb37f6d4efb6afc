//! `push` to a real registry: what it sends, in which order, and what it refuses.

use serde_json::json;

use crate::support::*;

/// A proxy that only watches, and the arguments that name the prefix `tofu` through it.
fn watched(registry: &Registry) -> (Mock, String) {
    let proxy = Mock::proxy(&registry.url, |request, forward| forward(request));
    let prefix = proxy.tofu();
    (proxy, prefix)
}

#[test]
#[ignore = "needs a registry"]
fn an_unchanged_push_is_at_most_3_requests_and_a_one_entry_change_at_most_30() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    let (proxy, prefix) = watched(&registry);
    let tree = Tree::small(&sandbox);
    for number in 0..40 {
        tree.list(&format!("acme/m{number}/aws"), json!({"version": "1.0.0"}));
    }
    let requests = || {
        sandbox.linkspan(&format!("push tree {prefix}")).ok();
        proxy.take().len()
    };
    assert!(requests() > 100);
    assert!(requests() <= 3);
    let changes: [&dyn Fn(); 3] = [
        &|| tree.list("acme/m7/aws", json!({"version": "2.0.0"})),
        &|| tree.module("acme/net/aws", "2.0.0"),
        &|| drop(tree.provider("acme/demo", "2.0.0")),
    ];
    for change in changes {
        change();
        let count = requests();
        assert!(count <= 30, "{count}");
    }
}

#[test]
#[ignore = "needs a registry"]
fn children_go_first_then_versions_entries_and_the_index_last() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    let (proxy, prefix) = watched(&registry);
    Tree::small(&sandbox);
    sandbox
        .linkspan(&format!("push tree {prefix} --dry-run"))
        .ok()
        .says("tofu/providers/acme/demo:1.0.0");
    assert_each(proxy.take(), |request| request.method == "HEAD");

    sandbox.linkspan(&format!("push tree {prefix}")).ok();
    let step = |request: &Request| match request.path().rsplit_once("/manifests/") {
        None => None,
        Some(("/v2/tofu/lock", _)) => None,
        Some(("/v2/tofu/index", _)) => Some(4),
        Some((_, "entry" | "latest")) => Some(3),
        Some((_, tag)) => Some(2 - u8::from(tag.starts_with("pkg-"))),
    };
    let mut steps: Vec<u8> =
        proxy.take().iter().filter(|request| request.method == "PUT").filter_map(step).collect();
    steps.dedup();
    assert_eq!(steps, [1, 2, 3, 4]);
}

#[test]
#[ignore = "needs a registry"]
fn dropping_needs_prune_and_changing_needs_force() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    let (proxy, prefix) = watched(&registry);
    let push = |flags: &str| sandbox.linkspan(&format!("push tree {prefix} {flags}"));
    let tree = Tree::small(&sandbox);
    tree.provider("acme/demo", "2.0.0");
    tree.list("acme/old/aws", json!({"version": "1.0.0"}));
    push("").ok();
    proxy.take();

    tree.drop_version("acme/demo", "2.0.0");
    sandbox.remove("tree/providers/a/acme/demo/2.0.0");
    sandbox.remove("tree/modules/a/acme/old");
    push("")
        .fails("provider acme/demo 2.0.0")
        .says("module acme/old/aws: every version")
        .says("--prune")
        .never_says("--force");
    tree.release("acme/demo", &Release::sized("demo", "1.0.0", &tree.key, 9));
    tree.write("modules/a/acme/net/aws/1.0.0/main.tf", "# changed");
    push("--prune")
        .fails("provider acme/demo 1.0.0 for freebsd_arm")
        .says("module acme/net/aws 1.0.0: h1:")
        .says("--force");
    push("--force").fails("--prune");
    assert_each(proxy.take(), |request| ["GET", "HEAD"].contains(&request.method.as_str()));

    push("--prune --force").ok();
    sandbox.linkspan(&format!("verify {prefix}")).ok();
    assert!(!registry.tags("tofu/providers/acme/demo").contains(&"2.0.0".to_owned()));
    assert_eq!(registry.tags("tofu/modules/acme/old/aws"), [""; 0]);
}

#[test]
#[ignore = "needs a registry"]
fn pruning_keeps_what_the_last_two_indexes_need_in_either_shape() {
    for shape in ["", "--single-repository"] {
        let (sandbox, registry) = (Sandbox::new(), Registry::start());
        let tree = Tree::small(&sandbox);
        let mut digests = Vec::new();
        for (version, flags) in [("2.0.0", ""), ("3.0.0", ""), ("4.0.0", "--prune")] {
            tree.provider("acme/demo", version);
            digests.push(
                sandbox
                    .linkspan(&format!("push tree {} {shape} {flags}", registry.tofu()))
                    .digest(),
            );
        }
        registry.collect_garbage();
        let verify = |digest: &String| {
            sandbox
                .linkspan(&format!("verify oci://{}/tofu@{digest} --plain-http", registry.host))
                .code
        };
        assert_eq!(digests.iter().map(verify).collect::<Vec<_>>(), [1, 0, 0], "{shape}");
    }
}

#[test]
#[ignore = "needs a registry"]
fn a_registry_that_cannot_delete_is_pruned_in_the_index_with_a_warning() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    let proxy = Mock::proxy(&registry.url, |request, forward| match request.method.as_str() {
        "DELETE" => Response::new(405, ""),
        _ => forward(request),
    });
    let tree = Tree::small(&sandbox);
    tree.module("acme/net/aws", "2.0.0");
    sandbox.linkspan(&format!("push tree {}", proxy.tofu())).ok();
    tree.drop_version("acme/net/aws", "2.0.0");
    sandbox.remove("tree/providers");
    sandbox
        .linkspan(&format!("push tree {} --prune", proxy.tofu()))
        .ok()
        .says("warning[cannot-delete]");
    assert_eq!(Resolver::start(&sandbox, &registry.tofu()).versions("acme/net/aws"), ["1.0.0"]);

    sandbox.linkspan(&format!("push tree {} --prune", registry.tofu())).ok();
    assert!(registry.tags("tofu/providers/acme/demo").is_empty());
    assert!(!registry.tags("tofu/modules/acme/net/aws").contains(&"2.0.0".to_owned()));
}

client_test!(a_single_repository_holds_everything_and_is_detected);
fn a_single_repository_holds_everything_and_is_detected(client: Client) {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    let flat =
        Mock::proxy(&registry.url, |request, forward| match request.path().split('/').nth(3) {
            Some("manifests" | "blobs" | "tags") => forward(request),
            _ => Response::new(404, json!({"errors": [{"code": "NAME_UNKNOWN"}]}).to_string()),
        });
    let tree = Tree::small(&sandbox);
    sandbox.linkspan(&format!("push tree {}", flat.tofu())).fails("--single-repository");
    sandbox.linkspan(&format!("push tree {} --single-repository", flat.tofu())).ok();
    tree.provider("acme/demo", "1.0.1");
    sandbox.linkspan(&format!("push tree {}", flat.tofu())).ok();
    assert_eq!(registry.get("_catalog").json()["repositories"], json!(["tofu"]));
    assert_eq!(
        sandbox.linkspan(&format!("list {} --json", flat.tofu())).json()["repositories"],
        json!(["tofu"])
    );
    let resolver = Resolver::start(&sandbox, &flat.tofu());
    client
        .workdir(&sandbox, &resolver.stdout(), &needing(&resolver.host, "~> 1.0"))
        .init()
        .ok()
        .says("v1.0.1");
}

#[test]
#[ignore = "needs a registry"]
fn repair_sends_what_the_registry_has_lost() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    let release = Tree::small(&sandbox).provider("acme/demo", "1.0.0");
    sandbox.linkspan(&format!("push tree {}", registry.tofu())).ok();
    let zip = sha256(&release.files[&release.zip_name("freebsd_arm")]);
    Request::new(
        "DELETE",
        &format!("{}/v2/tofu/providers/acme/demo/blobs/sha256:{zip}", registry.url),
    )
    .send();
    sandbox.linkspan(&format!("verify {}", registry.tofu())).fails("--repair");
    sandbox
        .linkspan(&format!("push tree {} --repair", registry.tofu()))
        .ok()
        .says("sending 1 blob");
    sandbox.linkspan(&format!("verify {}", registry.tofu())).ok();
}

#[test]
#[ignore = "needs a registry"]
fn a_push_that_one_without_a_lock_has_overtaken_does_not_replace_its_index() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    Tree::small(&sandbox);
    Tree::new(&sandbox, "other").module("other/net/aws", "1.0.0");
    // The rival's lock is kept apart, so that it takes no turn, like the first release.
    let unlocked = Mock::proxy(&registry.url, |request, forward| {
        forward(&Request {
            url: request.url.replace("/tofu/lock/manifests/", "/tofu/lock/manifests/x"),
            ..request.clone()
        })
    });
    let (rival, arguments) = (sandbox.clone(), format!("push other {}", unlocked.tofu()));
    let proxy = Mock::proxy(&registry.url, move |request, forward| {
        if request.method == "PUT" && request.path().ends_with("demo/manifests/entry") {
            rival.linkspan(&arguments).ok();
        }
        forward(request)
    });
    sandbox.linkspan(&format!("push tree {}", proxy.tofu())).fails("another push changed");
    sandbox.linkspan(&format!("list {}", registry.tofu())).ok().says("other/net/aws");
}

#[test]
#[ignore = "needs oras and a registry"]
fn pruning_leaves_the_users_own_tags_and_the_indexes_that_they_are_on() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    let tree = Tree::small(&sandbox);
    let first = sandbox.linkspan(&format!("push tree {}", registry.tofu())).digest();
    sandbox
        .run("oras", &format!("tag --plain-http {}/tofu/index:latest prod 1.0.0", registry.host))
        .ok();
    sandbox
        .run(
            "oras",
            &format!("tag --plain-http {}/tofu/modules/acme/net/aws:1.0.0 v1", registry.host),
        )
        .ok();
    for version in ["2.0.0", "3.0.0", "4.0.0"] {
        tree.provider("acme/demo", version);
        sandbox.linkspan(&format!("push tree {} --prune", registry.tofu())).ok();
    }
    registry.collect_garbage();
    assert_eq!(registry.tags("tofu/index")[..3], ["1.0.0", "latest", "prod"]);
    assert!(registry.tags("tofu/modules/acme/net/aws").contains(&"v1".to_owned()));
    sandbox.linkspan(&format!("verify oci://{}/tofu@{first} --plain-http", registry.host)).ok();
}

#[test]
#[ignore = "needs a registry"]
fn a_lost_key_and_a_relinked_module_count_as_changes_to_what_is_published() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    let tree = Tree::small(&sandbox);
    let link = |source: &str| {
        tree.list(
            "acme/net/aws",
            json!({"version": "2.0.0", "commit": "a".repeat(40), "source": source}),
        )
    };
    let push = || sandbox.linkspan(&format!("push tree {}", registry.tofu()));
    for host in ["old", "new"] {
        link(&format!("git::https://{host}.test/net.git//a?ref=v2"));
        push().ok();
    }
    link("git::https://new.test/net.git//b?ref=v2");
    push().fails("--force");
    tree.module("acme/net/aws", "2.0.0");
    sandbox.remove("tree/keys");
    push().fails("files that are not from git").says(&format!("signing key {}", tree.key.id()));

    tree.list(&["long".repeat(23).as_str(); 3].join("/"), json!({"version": "1.0.0"}));
    push().fails("over OCI's 255 characters");
}

#[test]
#[ignore = "needs a registry"]
fn an_entry_whose_old_metadata_is_lost_can_be_replaced() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    let tree = Tree::small(&sandbox);
    sandbox.linkspan(&format!("push tree {}", registry.tofu())).ok();
    let entry = registry.get("tofu/modules/acme/net/aws/manifests/entry").json();
    let metadata = entry["layers"][0]["digest"].as_str().unwrap();
    Request::new(
        "DELETE",
        &format!("{}/v2/tofu/modules/acme/net/aws/blobs/{metadata}", registry.url),
    )
    .send();
    tree.module("acme/net/aws", "2.0.0");
    sandbox.linkspan(&format!("push tree {} --force --repair", registry.tofu())).ok();
    sandbox.linkspan(&format!("verify {}", registry.tofu())).ok();
}
