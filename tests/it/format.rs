//! What users have stored stays readable, and what this project publishes stays current.

use crate::support::*;

#[test]
fn the_published_index_of_the_example_is_current() {
    let sandbox = Sandbox::new();
    Run::of(sandbox.command("check --strict").arg(project("stacks-example"))).ok();
    Run::of(sandbox.command("build").arg(project("stacks-example"))).ok();
    let (path, built) = (project("index/index.json"), sandbox.read("dist/index.json"));
    if std::env::var("INSTA_UPDATE").is_ok_and(|mode| mode == "always") {
        std::fs::write(&path, &built).unwrap();
    }
    assert_eq!(std::fs::read_to_string(path).unwrap(), built, "run INSTA_UPDATE=always cargo test");
}

/// `tests/fixtures/format-1.tar` is the example tree with a mirrored copy and a linked version.
/// It is never made again: users have bundles, folders and registries just like it.
const FORMAT_1: &str = "sha256:633b9f1133f11184b3d17d7b570512541eb111d8ad1578ff4096500fae529f4e";

fn with_format_1() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("old.tar", std::fs::read(project("tests/fixtures/format-1.tar")).unwrap());
    sandbox
}

#[test]
fn a_format_1_bundle_verifies_pulls_and_serves() {
    let sandbox = with_format_1();
    assert_eq!(sandbox.linkspan("verify old.tar").says("2 signatures").digest(), FORMAT_1);
    assert_eq!(sandbox.linkspan("pull old.tar --out dist").digest(), FORMAT_1);
    let resolver = Resolver::start(&sandbox, "dist");
    assert_eq!(resolver.versions("example/greeting/generic"), ["1.1.0", "1.0.0", "0.9.0"]);
    let linked = resolver.get("/v1/modules/example/greeting/generic/0.9.0/download").json();
    assert_eq!(linked["location"], "git::https://git.example.com/greeting.git?ref=v0.9");
    assert!(
        resolver
            .get("/browse/modules/example/greeting/generic/")
            .ok()
            .text()
            .contains("What ends the greeting.")
    );
    assert!(
        resolver
            .get("/browse/providers/example/hello/docs/resources/message/")
            .ok()
            .text()
            .contains("hello_message")
    );
    assert!(resolver.get("/devfiles/opentofu-module").ok().text().contains("schemaVersion"));
}

client_test!(a_format_1_bundle_installs_from_a_registry);
fn a_format_1_bundle_installs_from_a_registry(client: Client) {
    let (sandbox, registry) = (with_format_1(), Registry::start());
    assert_eq!(sandbox.linkspan(&format!("push old.tar {}", registry.tofu())).digest(), FORMAT_1);
    let resolver = Resolver::start(&sandbox, &registry.tofu());
    for host in ["registry.example.com", "upstream.example.com:8443"] {
        let module = format!(
            "module \"m\" {{\n  source = \"{host}/example/greeting/generic\"\n  name = \"m\"\n}}\n"
        );
        let main = needing_provider(&format!("{host}/example/hello"), "1.0.0") + &module;
        client.workdir(&sandbox, &resolver.stdout(), &main).init().ok().says("signed");
    }
}

/// `tests/fixtures/git-1.tar` has a repository in two packs, and a tree's annotations. It is never
/// made again.
#[test]
fn a_bundle_with_git_history_and_annotations_verifies_and_clones() {
    let sandbox = Sandbox::new();
    sandbox.write("old.tar", std::fs::read(project("tests/fixtures/git-1.tar")).unwrap());
    let digest = "sha256:5c3f73f7da2eb2847e8fc2a54b56c9674ee2846dcec85056caec34dcb4680695";
    assert_eq!(sandbox.linkspan("verify old.tar").digest(), digest);
    assert_eq!(sandbox.linkspan("pull old.tar --out dist").digest(), digest);
    let resolver = Resolver::start(&sandbox, "dist");
    let url = format!("{}/git/git.example.com/acme/net", resolver.url);
    sandbox.run("git", &format!("-c transfer.fsckObjects=true clone {url}")).ok();
    assert_eq!(
        sandbox.run("git", "-C net rev-parse v1^{} HEAD").ok().stdout,
        "e816f141ba1e5bf7c09e0bbd27ee651cef958fcc\n2a3b23cbbac64c70c71c5d27e04f20eb83e5ac1c\n"
    );
}
