//! Signatures travel with every copy, add up, and last as long as their index.

use super::*;

#[test]
fn a_signature_leaves_the_digest_alone_and_survives_every_kind_of_copy() {
    let ((sandbox, _), registry) = (with_keys(), Registry::start());
    let digest = sandbox.linkspan("build tree --out plain").digest();
    assert_eq!(sandbox.linkspan("build tree --sign-key ann.key").digest(), digest);
    let single = format!("oci://{}/single --plain-http", registry.host);
    for copy in [
        "build tree".to_owned(),
        "bundle dist --out a.tar".to_owned(),
        format!("push a.tar {}", registry.tofu()),
        format!("push oci://{}/tofu {single} --single-repository", registry.host),
        format!("pull {single} --out pulled"),
    ] {
        assert_eq!(sandbox.linkspan(&copy).digest(), digest);
    }
    assert!(files_in(&sandbox.path("pulled")) == files_in(&sandbox.path("dist")));
    registry.collect_garbage();
    for source in ["dist", "a.tar", &registry.tofu(), &single] {
        assert_signed(&sandbox, source, &["ann"]);
    }
    sandbox.linkspan(&format!("push a.tar {}", registry.tofu())).ok().says("up to date");
    let streamed = sandbox.command("bundle tree --sign-key ann.key --out -").output().unwrap();
    assert!(streamed.stdout == sandbox.bytes("a.tar"));
    sandbox.linkspan("verify a.tar").ok().says("unchecked").never_says("is signed by");
}

#[test]
fn a_second_person_signs_a_folder_a_bundle_its_parts_a_delta_and_a_registry() {
    let ((sandbox, tree), registry) = (with_keys(), Registry::start());
    sandbox.linkspan("build tree --out old").ok();
    sandbox.linkspan(&format!("push old {}", registry.tofu())).ok();
    tree.module("acme/net/aws", "1.1.0");
    sandbox.linkspan("build tree --sign-key ann.key").ok();
    sandbox.linkspan("bundle dist --out a.tar").ok();
    sandbox.linkspan("bundle dist --out b.tar --split 16KiB").ok();
    sandbox.linkspan("bundle dist --out delta.tar --since old/index.json").ok();
    sandbox.linkspan(&format!("push delta.tar {} --trust ann.pub", registry.tofu())).ok();
    for source in ["dist", "a.tar", "b.tar.part001", "delta.tar", &registry.tofu()] {
        sandbox.linkspan(&format!("sign {source} --sign-key bob.key --trust ann.pub")).ok();
        assert_signed(&sandbox, source, &["ann", "bob"]);
    }
    sandbox.linkspan("verify delta.tar").ok().says("This is a delta");
    sandbox.linkspan("sign a.tar --sign-key bob.key").ok();
    sandbox.linkspan("bundle dist --out again.tar").ok();
    assert!(sandbox.bytes("a.tar") == sandbox.bytes("again.tar"));
    sandbox.linkspan("sign tree --sign-key bob.key").exits(2).says("pass --sign-key to");
}

#[test]
fn a_push_keeps_the_signatures_that_are_there_and_writes_its_own_before_the_index() {
    let ((sandbox, _), registry) = (with_keys(), Registry::start());
    let push = |flags: &str| sandbox.linkspan(&format!("push tree {} {flags}", registry.tofu()));
    let tags = push("--sign-key ann.key --dry-run").ok().says(".sig\n").stdout;
    assert_eq!(tags.lines().rev().nth(1), Some("tofu/index:latest"));
    let digest = push("--sign-key ann.key").digest();
    for flags in ["--sign-key bob.key", "--sign-key ann.key --repair", "--prune"] {
        push(flags).ok();
        assert_signed(&sandbox, &registry.tofu(), &["ann", "bob"]);
    }
    let older = registry.get(&format!("tofu/index/manifests/{}.sig", digest.replace(':', "-")));
    assert_eq!(older.json()["layers"].as_array().unwrap().len(), 2);
}

#[test]
fn a_prune_keeps_a_signature_exactly_as_long_as_its_index() {
    for (shape, repository) in [("", "tofu/index"), ("--single-repository", "tofu")] {
        let ((sandbox, tree), registry) = (with_keys(), Registry::start());
        let digests = ["1.1.0", "1.2.0", "1.3.0"].map(|version| {
            tree.module("acme/net/aws", version);
            let push = format!("push tree {} --sign-key ann.key --prune {shape}", registry.tofu());
            sandbox.linkspan(&push).digest()
        });
        let tags = registry.tags(repository);
        let counts = digests.each_ref().map(|digest| {
            tags.iter().filter(|tag| tag.starts_with(&digest.replace(':', "-"))).count()
        });
        assert_eq!(counts, [0, 3, 3]);
        let previous = format!("oci://{}/tofu@{} --plain-http", registry.host, digests[1]);
        sandbox.linkspan(&format!("pull {previous} --out previous --trust ann.pub")).ok();
    }
}

#[test]
#[ignore = "needs oras"]
fn an_attachment_crosses_in_a_bundle_and_is_found_through_the_resolver() {
    let ((sandbox, _), registry) = (with_keys(), Registry::start());
    let host = &registry.host;
    sandbox.linkspan(&format!("push tree {} --sign-key ann.key", registry.tofu())).ok();
    sandbox.write("sbom.json", "{\"bomFormat\": \"CycloneDX\"}");
    let kind = "--plain-http --artifact-type application/vnd.cyclonedx+json";
    sandbox.run("oras", &format!("attach {kind} {host}/tofu/index:latest sbom.json")).ok();
    sandbox.linkspan(&format!("bundle {} --out a.tar", registry.tofu())).ok();
    sandbox.linkspan(&format!("push a.tar oci://{host}/inside --plain-http")).ok();
    let resolver = Resolver::start(&sandbox, &format!("oci://{host}/inside --plain-http"));
    for index in [format!("{host}/inside/index"), format!("{}/index", resolver.host)] {
        let found = sandbox.run("oras", &format!("discover {kind} --format json {index}:latest"));
        let found = found.ok().never_says("sigstore").json();
        // oras 1.3 renamed this field.
        let digest =
            found.get("referrers").unwrap_or(&found["manifests"])[0]["digest"].as_str().unwrap();
        sandbox.run("oras", &format!("pull --plain-http {index}@{digest} --output got")).ok();
        assert_eq!(sandbox.bytes("got/sbom.json"), sandbox.bytes("sbom.json"));
        sandbox.remove("got");
    }
}

#[test]
fn referrers_that_only_the_api_lists_are_found() {
    let (sandbox, _) = with_keys();
    sandbox.linkspan("build tree --sign-key ann.key").ok();
    let resolver = Resolver::start(&sandbox, "dist");
    let without_tags =
        Mock::proxy(&resolver.url, |request, forward| match request.path().contains("/sha256-") {
            true => refusal(404, "MANIFEST_UNKNOWN", "no such tag"),
            false => forward(request),
        });
    let source = format!("oci://{} --plain-http", without_tags.host);
    sandbox.linkspan(&format!("pull {source} --out pulled --trust ann.pub")).ok();
    assert_signed(&sandbox, "pulled", &["ann"]);
}
