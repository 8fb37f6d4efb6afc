//! The real cosign accepts what we sign, and we accept what it signs, in both of its formats.

use super::*;

const FORMATS: [&str; 2] = ["--new-bundle-format=true", "--new-bundle-format=false"];

fn cosign(sandbox: &Sandbox, arguments: &str) -> Run {
    let mut command = sandbox.program("cosign", arguments);
    Run::of(command.env("COSIGN_PASSWORD", "sesame").env("SSL_CERT_FILE", "ca.pem"))
}

fn verify(sandbox: &Sandbox, key: &str, format: &str, index: &str) -> Run {
    cosign(sandbox, &format!("verify --key {key}.pub --insecure-ignore-tlog=true {format} {index}"))
}

/// `prefix` is `HOST/PATH`, and `flags` are those that reach it.
fn both_ways(sandbox: &Sandbox, tree: &Tree, prefix: &str, flags: &str) {
    let source = format!("oci://{prefix} {flags}");
    cosign(sandbox, "generate-key-pair").ok();
    for (format, version) in FORMATS.into_iter().zip(["1.1.0", "1.2.0"]) {
        tree.module("acme/net/aws", version);
        let digest = sandbox.linkspan(&format!("push tree {source} --sign-key ann.key")).digest();
        let index = format!("{prefix}/index@{digest}");
        verify(sandbox, "ann", format, &index).ok().says(&digest);
        assert_ne!(verify(sandbox, "bob", format, &index).code, 0);

        sandbox.linkspan(&format!("verify {source} --trust cosign.pub")).fails("by none of");
        let offline = "--yes --use-signing-config=false --tlog-upload=false";
        cosign(sandbox, &format!("sign --key cosign.key {offline} {format} {index}")).ok();
        sandbox.linkspan(&format!("sign {source} --sign-key bob.key --trust cosign.pub")).ok();
        verify(sandbox, "cosign", format, &index).ok();

        sandbox.linkspan(&format!("bundle {source} --out a.tar")).ok();
        assert_signed(sandbox, "a.tar", &["ann", "bob", "cosign"]);
        for served in ["a.tar", &source] {
            let resolver = Resolver::start(sandbox, &format!("{served} --trust cosign.pub"));
            for key in ["bob", "cosign"] {
                verify(sandbox, key, format, &format!("{}/index:latest", resolver.host)).ok();
            }
        }
    }
    tree.module("acme/net/aws", "1.3.0");
    sandbox.linkspan(&format!("push tree {source} --prune")).ok().never_says("warning");
}

#[test]
#[ignore = "needs cosign"]
fn signatures_work_both_ways_on_distribution() {
    let ((sandbox, tree), registry) = (with_keys(), Registry::start());
    Certificate::write(&sandbox);
    both_ways(&sandbox, &tree, &format!("{}/tofu", registry.host), "--plain-http");
}

#[test]
#[ignore = "needs cosign and gitea"]
fn signatures_work_both_ways_on_gitea() {
    let ((sandbox, tree), gitea) = (with_keys(), Gitea::start());
    gitea.log_in(&sandbox);
    both_ways(&sandbox, &tree, &gitea.prefix(), "--ca-file ca.pem");
    let signed = gitea.tags("index").into_iter().filter(|tag| tag.ends_with(".sig"));
    assert_eq!(signed.count(), 1);
}

#[test]
#[ignore = "needs cosign"]
fn a_key_of_cosign_signs_a_single_repository_with_its_password_alone() {
    let ((sandbox, _), registry) = (with_keys(), Registry::start());
    Certificate::write(&sandbox);
    cosign(&sandbox, "generate-key-pair").ok();
    let push = format!("push tree {} --single-repository --sign-key cosign.key", registry.tofu());
    let with = |password: &str| Run::of(sandbox.command(&push).env("COSIGN_PASSWORD", password));
    sandbox.linkspan(&push).fails("cosign.key: this key needs a password");
    with("wrong").fails("cosign.key: the password does not open this key");
    with("sesame").ok();
    for format in FORMATS {
        verify(&sandbox, "cosign", format, &format!("{}/tofu:index--latest", registry.host)).ok();
    }
}
