//! What the packs of a git repository hold, and how large they are.

use super::git::needs_refs;
use super::*;
use crate::support::{files_in, noise};

/// Sixty commits that each edit a few lines of one of five files.
fn long_history(sandbox: &Sandbox) -> Repository {
    let net = hosted(sandbox, "example.com", "acme/net");
    let mut files: Vec<Vec<String>> =
        (0..5).map(|seed| noise(seed, 8000).chunks(16).map(hex::encode).collect()).collect();
    for step in 0..60 {
        files[step % 5][step * 7] = format!("edit {step}");
        net.commit(&[
            (&format!("data/{}.txt", step % 5), &files[step % 5].join("\n")),
            ("main.tf", ""),
        ]);
        if step % 6 == 5 {
            net.git(&format!("tag --annotate --message release v{}", step / 6));
        }
    }
    net
}

fn size(sandbox: &Sandbox, folder: &str, start: &[u8]) -> usize {
    files_in(&sandbox.path(folder))
        .values()
        .filter(|bytes| bytes.starts_with(start))
        .map(Vec::len)
        .sum()
}

#[test]
fn digests_do_not_depend_on_the_cache_or_the_origins_packing() {
    let sandbox = Sandbox::new();
    let net = long_history(&sandbox);
    for refs in [["v3"], ["v9"], ["v5"]] {
        needs_refs(&sandbox, &refs);
        mirror(&sandbox, "infra").ok();
        sandbox.linkspan("build tree").ok();
    }
    let digest = sandbox.linkspan("build tree").digest();
    net.git("-c pack.compression=1 repack -adfq --depth=3");
    sandbox.remove("cache");
    assert_eq!(sandbox.linkspan("build tree --out again").digest(), digest);
}

#[test]
fn the_first_copy_is_near_gits_own_pack_and_a_new_tag_costs_its_commits() {
    let sandbox = Sandbox::new();
    let net = long_history(&sandbox);
    needs_refs(&sandbox, &["v0", "v1", "v2", "v3", "v4", "v5", "v6", "v7", "v8"]);
    mirror(&sandbox, "infra").ok();
    sandbox.linkspan("build tree").ok();
    net.git("repack -adfq");
    let (ours, gits) = (size(&sandbox, "dist", b"PACK"), size(&sandbox, "hosts", b"PACK"));
    assert!(ours < 2 * gits, "{ours} against {gits}");

    needs_refs(&sandbox, &["v9"]);
    mirror(&sandbox, "infra").ok();
    sandbox.linkspan("bundle tree --since dist/index.json --out delta.tar").ok();
    sandbox.run("tar", "-xf delta.tar --one-top-level=delta").ok();
    // Each of the five files that these commits touch is 9 kB when deflated.
    assert!((500..5000).contains(&size(&sandbox, "delta", b"PACK")));
    sandbox.linkspan("pull delta.tar --out dist").ok();
    let resolver = Resolver::start(&sandbox, "dist");
    sandbox
        .run(
            "git",
            &format!(
                "-c transfer.fsckObjects=true clone {}/git/example.com/acme/net copy",
                resolver.url
            ),
        )
        .ok();
    assert_eq!(sandbox.run("git", "-C copy rev-list --count v9").stdout, "60\n");
}

#[test]
fn no_other_ref_crosses_and_neither_does_what_a_forced_push_took_back() {
    let sandbox = Sandbox::new();
    let net = hosted(&sandbox, "example.com", "acme/net");
    let first = net.commit(&[("main.tf", "")]);
    let mistake = net.commit(&[("password.txt", "hunter2")]);
    net.git("checkout --quiet -b private");
    let private = net.release("internal", &[("plans.txt", "secret")]);
    net.git("checkout --quiet main");
    needs_refs(&sandbox, &["main"]);
    mirror(&sandbox, "infra").ok();
    net.git(&format!("reset --quiet --hard {first}"));
    net.commit(&[("main.tf", "# mended")]);
    mirror(&sandbox, "infra").ok();

    let _resolver = cross(&sandbox, "");
    sandbox.run("git", "clone https://example.com/acme/net copy").ok();
    let objects = sandbox.run("git", "-C copy cat-file --batch-all-objects --batch-check").ok();
    objects.says(&first).never_says(&mistake).never_says(&private);
    assert_eq!(sandbox.run("git", "-C copy tag").stdout, "");
}

#[test]
fn a_clone_fetches_a_later_tag() {
    let sandbox = Sandbox::new();
    long_history(&sandbox);
    for (tag, command) in [
        ("v7", "clone --branch v7 URL copy"),
        ("v9", "-C copy fetch --tags URL +refs/heads/*:refs/remotes/origin/*"),
    ] {
        needs_refs(&sandbox, &[tag]);
        mirror(&sandbox, "infra").ok();
        let resolver = Resolver::start(&sandbox, "tree");
        sandbox
            .run(
                "git",
                &command.replace("URL", &format!("{}/git/example.com/acme/net.git", resolver.url)),
            )
            .ok();
        sandbox.run("git", &format!("-C copy checkout {tag}")).ok();
    }
    sandbox.run("git", "-C copy fsck --strict").ok();
}
