//! `withdraw` and `deprecate`.

use serde_json::json;

use crate::support::*;

const ENTRIES: [&str; 2] = ["acme/demo", "acme/net/aws"];

fn two_versions(sandbox: &Sandbox) -> Tree {
    let tree = Tree::small(sandbox);
    tree.provider("acme/demo", "2.0.0");
    tree.module("acme/net/aws", "2.0.0");
    tree
}

fn on_both(sandbox: &Sandbox, command: &str) {
    for address in ENTRIES {
        sandbox.linkspan(&format!("{command} {address}@2.0.0 --tree tree")).ok();
    }
}

fn configuration(host: &str) -> String {
    let module = format!("module \"m\" {{\n  source = \"{host}/acme/net/aws\"\n}}\n");
    needing_provider(&format!("{host}/acme/demo"), ">= 1.0.0") + &module
}

client_test!(a_withdrawn_version_leaves_with_an_ordinary_push_and_stays_out);
fn a_withdrawn_version_leaves_with_an_ordinary_push_and_stays_out(client: Client) {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    two_versions(&sandbox);
    let run = |command: &str| sandbox.linkspan(&format!("{command} {}", registry.tofu()));
    let first = sandbox.linkspan("build tree --out stale").digest();
    run("push stale").ok();
    on_both(&sandbox, "withdraw --reason Leaks");
    sandbox.linkspan("bundle tree --since stale/index.json --out delta.tar").ok();
    sandbox.linkspan("verify delta.tar").ok();
    run("push delta.tar").ok();
    run("verify").ok().says("providers/acme/demo:2.0.0");

    let resolver = Resolver::start(&sandbox, &registry.tofu());
    let workdir = client.workdir(&sandbox, &resolver.stdout(), &configuration(&resolver.host));
    workdir.init().ok().says("acme/demo v1.0.0").says("acme/net/aws 1.0.0");
    for page in ["providers/acme/demo/", "modules/acme/net/aws/", "modules/acme/net/aws/2.0.0/"] {
        assert!(resolver.get(&format!("/browse/{page}")).ok().text().contains("Leaks"), "{page}");
    }

    run("push stale").fails("module acme/net/aws 2.0.0").says("provider acme/demo 2.0.0");
    on_both(&sandbox, "withdraw --undo");
    assert_eq!(run("push --restore tree").digest(), first);
}

#[test]
#[ignore = "needs a registry"]
fn a_registry_that_never_had_the_version_refuses_it_too() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    two_versions(&sandbox);
    sandbox.linkspan("build tree --out stale").ok();
    on_both(&sandbox, "withdraw --reason Leaks");
    sandbox.linkspan(&format!("push tree {}", registry.tofu())).ok();
    sandbox.linkspan(&format!("push stale {}", registry.tofu())).fails("--restore");
}

#[test]
fn the_files_of_a_withdrawn_version_are_not_published_and_need_not_be_there() {
    let sandbox = Sandbox::new();
    two_versions(&sandbox);
    on_both(&sandbox, "withdraw --reason Leaks");
    let digest = sandbox.linkspan("build tree").digest();
    sandbox.remove("tree/modules/a/acme/net/aws/2.0.0");
    sandbox.remove("tree/providers/a/acme/demo/2.0.0");
    assert_eq!(sandbox.linkspan("build tree").digest(), digest);
}

client_test!(a_deprecated_version_installs_with_a_warning);
fn a_deprecated_version_installs_with_a_warning(client: Client) {
    let sandbox = Sandbox::new();
    two_versions(&sandbox);
    sandbox.linkspan("deprecate acme/demo@2.0.0 --reason Slow --tree tree").ok();
    sandbox.linkspan("deprecate acme/net/aws --reason Superseded --tree tree").ok();
    let resolver = Resolver::start(&sandbox, "tree");
    let workdir = client.workdir(&sandbox, &resolver.stdout(), &configuration(&resolver.host));
    workdir.init().ok().says("acme/demo v2.0.0").says("2.0.0 is deprecated: Slow");
    assert!(resolver.get("/browse/modules/acme/net/aws/1.0.0/").text().contains("Superseded"));
    assert!(!resolver.get("/browse/providers/acme/demo/1.0.0/").text().contains("Slow"));
}

#[test]
fn a_mistaken_command_changes_nothing_and_a_mistaken_record_stops_the_build() {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    let before = files_in(&sandbox.path("tree/modules"));
    let withdraw = |what: &str| sandbox.linkspan(&format!("withdraw {what} --tree tree"));
    withdraw("acme/net/aws --reason x").exits(2).says("one version");
    withdraw("acme/net/aws@1.0.0").exits(2).says("--reason");
    withdraw("acme/net/aws@3.0.0 --reason x").fails("there is no acme/net/aws 3.0.0");
    withdraw("acme/nat/aws@1.0.0 --reason x").fails("no provider or module");
    withdraw(&format!("acme/net/aws@1.0.0 --reason {}", "x".repeat(5000))).fails("4096");
    withdraw("acme/net/aws@1.0.0 --undo").ok().says("Nothing changed");
    assert!(files_in(&sandbox.path("tree/modules")) == before);

    let digest = sandbox.linkspan("build tree").digest();
    tree.edit("acme/demo", |entry| entry["deprecated"] = true.into());
    assert_eq!(sandbox.linkspan("build tree").says("is ignored").digest(), digest);
    tree.edit("acme/demo", |entry| entry["withdrawn"] = json!({"one": "x"}));
    sandbox.linkspan("build tree").fails("demo.json").says("`withdrawn`");
}

/// `tests/fixtures/withdrawn-1.tar` is never made again.
#[test]
fn a_stored_bundle_with_a_withdrawal_and_a_deprecation_stays_readable() {
    let sandbox = Sandbox::new();
    sandbox.write("old.tar", std::fs::read(project("tests/fixtures/withdrawn-1.tar")).unwrap());
    sandbox.linkspan("verify old.tar").ok();
    let resolver = Resolver::start(&sandbox, "old.tar");
    assert_eq!(
        resolver.get("/v1/modules/acme/net/aws/versions").json()["modules"][0]["versions"],
        json!([{"version": "1.0.0", "deprecation": {"reason": "Use acme/vpc/aws.", "link": ""}}])
    );
    assert!(resolver.get("/browse/modules/acme/net/aws/").text().contains("It opens port 22."));
}
