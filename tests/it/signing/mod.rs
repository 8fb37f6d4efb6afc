//! One signature covers the whole registry, from the tree to the resolver.

mod copies;
mod cosign;
mod refusals;
mod resolver;

use crate::support::*;

/// Writes `NAME.key`, in PKCS#8, and `NAME.pub`.
fn key_pair(sandbox: &Sandbox, name: &str) {
    let pair = rcgen::KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256).unwrap();
    sandbox.write(&format!("{name}.key"), pair.serialize_pem());
    sandbox.write(&format!("{name}.pub"), pair.public_key_pem());
}

/// A small tree, and the keys of `ann` and `bob`.
fn with_keys() -> (Sandbox, Tree) {
    let sandbox = Sandbox::new();
    key_pair(&sandbox, "ann");
    key_pair(&sandbox, "bob");
    let tree = Tree::small(&sandbox);
    (sandbox, tree)
}

#[track_caller]
fn assert_signed(sandbox: &Sandbox, source: &str, names: &[&str]) {
    let trust: String = names.iter().map(|name| format!(" --trust {name}.pub")).collect();
    let mut run = sandbox.linkspan(&format!("verify {source}{trust}")).ok();
    for name in names {
        run = run.says(&format!("The index is signed by {name}.pub"));
    }
}

/// The two files are never made again: users have bundles signed just like this one.
#[test]
fn a_bundle_that_was_signed_earlier_stays_trusted() {
    let sandbox = Sandbox::new();
    for file in ["signed-1.tar", "signed-1.pub"] {
        sandbox.write(file, std::fs::read(project("tests/fixtures").join(file)).unwrap());
    }
    assert_signed(&sandbox, "signed-1.tar", &["signed-1"]);
    sandbox.linkspan("pull signed-1.tar --out dist").ok();
    assert_signed(&sandbox, "dist", &["signed-1"]);
}
