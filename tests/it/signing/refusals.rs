//! What `--trust` and `--expect` refuse, and keys that cannot be used.

use super::*;

#[test]
fn every_command_refuses_an_index_before_it_writes_or_serves() {
    let ((sandbox, _), registry) = (with_keys(), Registry::start());
    let digest = sandbox.linkspan("bundle tree --out unsigned.tar").digest();
    sandbox.linkspan("bundle tree --out signed.tar --sign-key bob.key").ok();
    let other = format!("--expect sha256:{}", "0".repeat(64));
    for (source, flags, cause) in [
        ("unsigned.tar", "--trust ann.pub", "is not signed"),
        ("tree", "--trust ann.pub", "is not signed"),
        ("signed.tar", "--trust ann.pub", "by none of these keys"),
        ("signed.tar", &*format!("--trust bob.pub {other}"), &*format!("has the index {digest}")),
    ] {
        for command in [
            format!("push {source} {} {flags} --sign-key ann.key", registry.tofu()),
            format!("pull {source} --out out {flags}"),
            format!("bundle {source} --out out {flags}"),
            format!("export {source} --out out {flags}"),
            format!("verify {source} {flags}"),
            format!("serve {source} --listen 127.0.0.1:0 {flags}"),
            format!("serve {} --bootstrap {source} --listen 127.0.0.1:0 {flags}", registry.tofu()),
            format!("exec {source} {flags} -- touch out"),
            format!("rehearse {source} tree {flags}"),
        ] {
            sandbox.linkspan(&command).fails(cause);
        }
    }
    assert!(!sandbox.path("out").exists());
    assert_eq!(registry.get("tofu/index/tags/list").status, 404);
    sandbox.linkspan(&format!("verify unsigned.tar --expect {digest}")).ok();
    sandbox.linkspan("verify signed.tar --trust ann.pub --trust bob.pub").ok();
}

#[test]
fn exec_checks_a_resolver_as_a_registry_and_refuses_to_trust_its_url() {
    let (sandbox, _) = with_keys();
    sandbox.linkspan("build tree --sign-key ann.key").ok();
    let resolver = Resolver::start(&sandbox, "dist");
    let exec = |target: &str| sandbox.linkspan(&format!("exec {target} --trust ann.pub -- true"));
    exec(&resolver.url).exits(2).says("cannot check");
    exec(&format!("oci://{} --plain-http", resolver.host)).ok();
}

#[test]
fn a_damaged_signature_is_told_from_a_missing_one() {
    let (sandbox, _) = with_keys();
    sandbox.linkspan("build tree --sign-key ann.key").ok();
    for (name, bytes) in files_in(&sandbox.path("dist")) {
        if bytes.starts_with(b"{\"dsseEnvelope\"") || bytes.starts_with(b"{\"critical\"") {
            sandbox.write(&format!("dist/{name}"), bytes.to_ascii_uppercase());
        }
    }
    sandbox.linkspan("export dist --out out --trust ann.pub").fails("is damaged: it was altered");
    sandbox.linkspan("verify dist").fails("is damaged: it was altered");
}

#[test]
fn each_unusable_key_has_its_own_error() {
    let (sandbox, _) = with_keys();
    let other = rcgen::KeyPair::generate_for(&rcgen::PKCS_ED25519).unwrap();
    sandbox.write("other.key", other.serialize_pem());
    sandbox.write("other.pub", other.public_key_pem());
    sandbox.write("empty.pub", "");
    for (command, cause) in [
        ("build tree --sign-key other.key", "other.key: this is not an ECDSA P-256 key"),
        ("build tree --sign-key ann.pub", "ann.pub: there is no private key here"),
        ("verify tree --trust other.pub", "other.pub: this is not an ECDSA P-256 key"),
        ("verify tree --trust ann.key", "not a public key"),
        ("verify tree --trust empty.pub", "empty.pub: there is no whole PEM key here"),
    ] {
        sandbox.linkspan(command).fails(cause);
    }
    assert!(!sandbox.path("dist").exists());
}

#[test]
fn a_key_that_is_commented_out_is_not_trusted_and_the_others_are() {
    let (sandbox, _) = with_keys();
    for name in ["ann", "bob"] {
        sandbox.linkspan(&format!("bundle tree --out {name}.tar --sign-key {name}.key")).ok();
    }
    let (ann, bob) = (sandbox.read("ann.pub"), sandbox.read("bob.pub"));
    let each_line = |mark: &str| ann.lines().map(|line| format!("{mark}{line}\n")).collect();
    for old in [
        each_line("# "),
        each_line("//"),
        format!("#{ann}"),
        format!("  ; revoked: {ann}"),
        ann.replace("\nM", "\n#M"),
    ] {
        sandbox.write("old.pub", &old);
        sandbox.write("all.pub", format!("{old}\u{feff}{bob}{old}"));
        for trust in ["--trust all.pub", "--trust old.pub --trust bob.pub"] {
            sandbox.linkspan(&format!("verify bob.tar {trust}")).ok();
            sandbox.linkspan(&format!("verify ann.tar {trust}")).fails("by none of these keys");
        }
        sandbox.linkspan("verify ann.tar --trust old.pub").fails("key is commented out");
    }
    sandbox.write("two.key", format!("#{}{}", sandbox.read("ann.key"), sandbox.read("bob.key")));
    sandbox.linkspan("build tree --sign-key two.key").ok();
    assert_signed(&sandbox, "dist", &["bob"]);
}
