//! `bundle`, `pull`, `verify` and `list`.

mod media;

use serde_json::json;

use crate::support::*;

#[test]
#[ignore = "needs tar and a registry"]
fn every_kind_of_source_gives_the_same_build_folder() {
    let (sandbox, first, second) = (Sandbox::new(), Registry::start(), Registry::start());
    Tree::small(&sandbox).provider("one.test:8443/acme-/tags", "1.0.0");
    let digest = sandbox.linkspan("build tree").digest();
    assert_eq!(sandbox.linkspan("bundle tree --out all.tar").digest(), digest);
    assert_eq!(sandbox.linkspan(&format!("push all.tar {}", first.tofu())).digest(), digest);
    assert_eq!(
        sandbox
            .linkspan(&format!(
                "push oci://{}/tofu {} --single-repository",
                first.host,
                second.tofu()
            ))
            .digest(),
        digest
    );
    for (number, source) in
        ["tree", "dist", "all.tar", &first.tofu(), &second.tofu()].into_iter().enumerate()
    {
        sandbox.linkspan(&format!("pull {source} --out pulled{number}")).ok();
        assert!(
            files_in(&sandbox.path(&format!("pulled{number}"))) == files_in(&sandbox.path("dist")),
            "{source}"
        );
        sandbox.linkspan(&format!("bundle {source} --out again.tar")).ok();
        assert!(sandbox.bytes("again.tar") == sandbox.bytes("all.tar"), "{source}");
    }
    sandbox.run("tar", "xf all.tar -C home").ok();
    assert!(files_in(&sandbox.path("home")) == files_in(&sandbox.path("dist")));
    sandbox.run("tar", "cf by-hand.tar -C dist .").ok();
    assert_eq!(sandbox.linkspan("verify by-hand.tar").digest(), digest);
}

#[test]
fn linked_versions_are_refused_unless_allowed() {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox).list("acme/net/aws", json!({"version": "2.0.0"}));
    sandbox
        .linkspan("bundle tree --out all.tar")
        .fails("module acme/net/aws: 1 version")
        .says("--allow-linked");
    assert!(!sandbox.path("all.tar").exists());
    sandbox.linkspan("bundle tree --out all.tar --allow-linked").ok();
}

#[test]
#[ignore = "needs a registry"]
fn a_delta_needs_the_rest_and_changes_nothing_without_it() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    let proxy = Mock::proxy(&registry.url, |request, forward| forward(request));
    let tree = Tree::small(&sandbox);
    sandbox.linkspan("bundle tree --out first.tar").ok();
    let index = sandbox.linkspan("list first.tar --index").ok().stdout;
    sandbox.write("theirs.json", format!("\u{feff}{}", index.replace('\n', "\r\n")));
    tree.provider("acme/demo", "2.0.0");
    let digest = sandbox.linkspan("bundle tree --since theirs.json --out delta.tar").digest();
    sandbox.linkspan("verify delta.tar").ok().says("1 signature").says("This is a delta");
    for command in
        ["serve delta.tar", "export delta.tar --out site", "bundle delta.tar --out more.tar"]
    {
        sandbox.linkspan(command).fails("is a delta");
    }

    for command in
        [format!("push delta.tar {}", proxy.tofu()), "pull delta.tar --out pulled".to_owned()]
    {
        sandbox
            .linkspan(&command)
            .fails("providers/acme/demo:1.0.0")
            .says("modules/acme/net/aws:entry");
        assert!(
            proxy.take().iter().all(|request| request.method == "HEAD")
                && !sandbox.path("pulled").exists()
        );
        sandbox.linkspan(&command.replace("delta", "first")).ok();
        sandbox.linkspan(&command).ok();
        proxy.take();
    }
    for source in [&registry.tofu(), "pulled"] {
        assert_eq!(
            sandbox.linkspan(&format!("verify {source}")).says("2 signatures").digest(),
            digest
        );
    }
}

#[test]
fn a_cut_or_altered_bundle_is_refused_with_the_cause() {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox);
    sandbox.linkspan("bundle tree --out all.tar").ok();
    let whole = sandbox.bytes("all.tar");
    let verify = |bytes: &[u8]| {
        sandbox.write("bad.tar", bytes);
        sandbox.linkspan("verify bad.tar")
    };
    for end in [600, 1024, whole.len() / 2, whole.len() - 1024, whole.len() - 1] {
        verify(&whole[..end]).fails("cut short");
    }
    for (marker, cause) in [
        ("demo_1.0.0 freebsd_arm", "was altered: it hashes to"),
        ("\"protocols\"", "was altered: it hashes to"),
        ("dev.linkspan.platform", "was altered: it hashes to"),
        ("\"packages\"", "its index.json was altered"),
        ("demo:1.0.0", "the tag providers/acme/demo:1.0.0 of"),
        ("oci/blobs/sha256", "is damaged"),
    ] {
        let mut altered = whole.clone();
        altered[whole
            .windows(marker.len())
            .position(|bytes| bytes == marker.as_bytes())
            .unwrap()
            + 1] ^= 1;
        verify(&altered).fails(cause).says("bad.tar");
    }
    verify(b"\x1f\x8b\x08").fails("gunzip");
    verify(&noise(1, 5000)).fails("not a bundle");
}

#[test]
fn list_shows_the_entries_and_their_repositories() {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    tree.provider("acme/demo", "1.10.0");
    tree.list("acme/net/aws", json!({"version": "2.0.0"}));
    tree.provider("one.test/acme-/demo", "1.0.0");
    insta::assert_snapshot!(sandbox.linkspan("list tree").ok().stdout);
    let listed = sandbox.linkspan("list tree --json").ok().json();
    let repositories = [
        "index",
        "mirrors/one.test/providers/xacme_2d__x/demo",
        "modules/acme/net/aws",
        "providers/acme/demo",
    ];
    assert_eq!(listed["repositories"], json!(repositories));
    assert_eq!(listed["entries"][2]["carried"], json!(["1.10.0", "1.0.0"]));
}

#[test]
fn a_delta_that_only_drops_the_newest_version_verifies() {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    tree.module("acme/net/aws", "2.0.0");
    sandbox.linkspan("build tree").ok();
    tree.drop_version("acme/net/aws", "2.0.0");
    let digest = sandbox.linkspan("bundle tree --since dist/index.json --out delta.tar").digest();
    assert_eq!(sandbox.linkspan("verify delta.tar").digest(), digest);
}
