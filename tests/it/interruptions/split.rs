//! A split bundle is replaced whole or not at all.

use std::collections::BTreeMap;
use std::fs;

use super::{names_in, preload};
use crate::support::*;

const FIRST: &str = "disc/all.tar.part001";

/// Writes the build folders `old` and `new`, and gives their digests.
fn two_builds(sandbox: &Sandbox) -> [String; 2] {
    let tree = Tree::new(sandbox, "tree");
    [("old", "1.0.0"), ("new", "2.0.0")].map(|(out, version)| {
        tree.module("acme/net/aws", version);
        sandbox.linkspan(&format!("build tree --out {out}")).digest()
    })
}

fn disc(sandbox: &Sandbox) -> BTreeMap<String, Vec<u8>> {
    files_in(&sandbox.path("disc"))
}

#[test]
#[ignore = "needs cc"]
fn a_signal_at_any_step_leaves_the_old_bundle_or_the_new_and_the_next_run_clears_up() {
    let sandbox = Sandbox::new();
    let digests = two_builds(&sandbox);
    let key = rcgen::KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256).unwrap();
    sandbox.write("ann.key", key.serialize_pem());
    let bundle =
        |build: &str, size: &str| format!("bundle {build} --out disc/all.tar --split {size}");
    let start = bundle("old", "8KiB");
    for (command, signal) in [
        (bundle("new", "8KiB"), "9"),
        (bundle("new", "8KiB"), "15"),
        (bundle("new", "20KiB"), "9"),
        (bundle("old", "12KiB"), "9"),
        (format!("sign {FIRST} --sign-key ann.key"), "9"),
    ] {
        sandbox.linkspan(&start).ok();
        let before = disc(&sandbox);
        assert!(before.len() > 2);
        let interrupt = |step: usize| {
            let mut command = preload::command(&sandbox, &command);
            let run = Run::of(command.env("STEP", step.to_string()).env("SIGNAL", signal));
            assert!(digests.contains(&sandbox.linkspan(&format!("verify {FIRST}")).digest()));
            run.code != 0
        };
        let mut step: usize = 1;
        while interrupt(step) {
            // A second writer finds what the first has left, and is interrupted too.
            interrupt(step.div_ceil(2));
            sandbox.linkspan(&start).ok();
            assert!(disc(&sandbox) == before, "{command}, step {step}");
            assert_eq!(names_in(&sandbox.path("disc")).len(), before.len());
            step += 1;
        }
        assert!(signal != "9" || step > before.len(), "{command}: {step}");
    }
}

#[test]
fn writers_to_one_name_take_turns() {
    let sandbox = Sandbox::new();
    two_builds(&sandbox);
    let bundle =
        |build: &str| sandbox.linkspan(&format!("bundle {build} --out disc/all.tar --split 4KiB"));
    let builds = ["old", "new"];
    let whole = builds.map(|build| (bundle(build).ok(), disc(&sandbox)).1);
    for _ in 0..10 {
        std::thread::scope(|scope| {
            for build in builds {
                scope.spawn(move || bundle(build).ok());
            }
        });
        assert!(whole.contains(&disc(&sandbox)));
    }
}

#[test]
fn a_replacement_that_fails_puts_the_old_parts_back() {
    let sandbox = Sandbox::new();
    two_builds(&sandbox);
    sandbox.linkspan("bundle old --out disc/all.tar --split 8KiB").ok();
    let old = disc(&sandbox);
    fs::create_dir(sandbox.path("disc/all.tar.part002.linkspan-old")).unwrap();
    sandbox.linkspan("bundle new --out disc/all.tar --split 8KiB").fails("part002");
    let after = disc(&sandbox);
    assert!(old.iter().all(|(name, bytes)| after.get(name) == Some(bytes)));
}
