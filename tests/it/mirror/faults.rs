//! Killed runs, full disks and broken connections.

use std::process::Stdio;
use std::sync::mpsc;

use super::*;

const WHAT: &str = "acme/net/aws acme/demo@1.0.0 acme/demo@2.0.0";

/// Seven downloads. The zips of 2.0.0 are large; with `signed` URLs they go into the tree.
fn stocked(signed: bool) -> (Sandbox, Origin) {
    let (sandbox, origin) = start(OPENTOFU);
    origin.state().query = if signed { "?signature=1" } else { "" }.into();
    origin.module("acme/net/aws", "1.0.0", &[("main.tf", "")]);
    origin.provider("acme/demo", "1.0.0");
    origin.release("acme/demo", &Release::sized("demo", "2.0.0", &origin.key, 500_000), |_| {});
    (sandbox, origin)
}

/// The files of a tree that was mirrored with no fault. The tree and the cache are then removed.
fn undisturbed(sandbox: &Sandbox) -> std::collections::BTreeMap<String, Vec<u8>> {
    mirror(sandbox, WHAT).ok();
    let files = files_in(&sandbox.path("tree"));
    sandbox.remove("tree");
    sandbox.remove("cache");
    files
}

#[test]
fn a_run_killed_at_any_download_leaves_a_good_tree_that_the_next_run_completes() {
    let (sandbox, origin) = stocked(true);
    let expected = undisturbed(&sandbox);
    for fatal in 0..origin.downloads().len() {
        Tree::new(&sandbox, "tree").module("own/net/aws", "1.0.0");
        let (reached, wait) = mpsc::channel();
        let mut left = fatal;
        origin.state().fault = Some(Box::new(move |request, _| {
            let stalls = request.method == "GET" && left == 0;
            left = left.saturating_sub(usize::from(request.method == "GET"));
            stalls.then(|| reached.send(())).map(|_| Reply::Stall)
        }));
        let mut command = sandbox.command(&format!("mirror {WHAT} --tree tree"));
        let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        eventually("the download starts", || wait.try_recv().is_ok());
        mirror(&sandbox, WHAT).fails("another linkspan is writing here");
        child.kill().unwrap();
        child.wait().unwrap();
        origin.state().fault = None;
        sandbox.linkspan("build tree").ok();
        sandbox.remove("tree/modules");
        mirror(&sandbox, WHAT).ok();
        assert!(files_in(&sandbox.path("tree")) == expected, "killed at download {fatal}");
        sandbox.remove("tree");
        sandbox.remove("cache");
    }
}

/// Runs `mirror` with files limited to `blocks` of 512 bytes. A write past that ends the process
/// on the spot as `kill -9` would, unless the signal is `trapped`: then it fails as on a full disk.
fn with_limit(sandbox: &Sandbox, blocks: u32, trapped: bool) -> Run {
    let trap = if trapped { "trap '' XFSZ;" } else { "" };
    let script =
        format!("{trap} ulimit -c 0; ulimit -f {blocks}; exec \"$0\" mirror {WHAT} --tree tree");
    Run::of(sandbox.program("sh", "-c").args([&script, env!("CARGO_BIN_EXE_linkspan")]))
}

#[test]
#[ignore = "needs sh"]
fn a_full_disk_or_death_in_the_middle_of_a_write_loses_nothing() {
    let (sandbox, origin) = stocked(true);
    let expected = undisturbed(&sandbox);
    // From too little for any file, through too little for the entry, to too little for a zip.
    for (blocks, trapped) in [0, 1, 2, 500].into_iter().flat_map(|n| [(n, true), (n, false)]) {
        mirror(&sandbox, "acme/demo@1.0.0").ok();
        // With the large zip in the cache already, the write that fails is one into the tree.
        if blocks == 2 {
            sandbox.linkspan("mirror acme/demo@2.0.0 --tree other").ok();
            sandbox.remove("other");
        }
        with_limit(&sandbox, blocks, trapped).fails("free some disk space");
        sandbox.linkspan("list tree").ok().says("1.0.0").never_says("2.0.0");
        origin.downloads();
        mirror(&sandbox, WHAT).ok();
        assert!(!origin.downloads().iter().any(|name| name.contains("demo_1.0.0")));
        assert!(files_in(&sandbox.path("tree")) == expected, "{blocks} blocks");
        let cache = files_in(&sandbox.path("cache"));
        assert!(cache.iter().all(|(name, bytes)| !name.ends_with('~') || bytes.len() < 2_000));
        sandbox.remove("tree");
        sandbox.remove("cache");
    }
}

#[test]
fn downloads_that_are_cut_reset_or_refused_are_tried_again() {
    let (sandbox, origin) = stocked(false);
    let expected = undisturbed(&sandbox);
    let mut tries = std::collections::BTreeMap::<String, usize>::new();
    origin.state().fault = Some(Box::new(move |request, response| {
        let count = tries.entry(format!("{} {}", request.method, request.url)).or_default();
        *count += 1;
        match count {
            1 => Some(Reply::Reset),
            2 => Some(Response::new(503, "").into()),
            3 => Some(Reply::Cut(response.clone())),
            _ => None,
        }
    }));
    mirror(&sandbox, WHAT).ok();
    assert!(files_in(&sandbox.path("tree")) == expected);
}
