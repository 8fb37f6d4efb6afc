//! Commands that are killed, run out of disk, or meet a registry that fails at random.

#[cfg(target_os = "linux")]
mod preload;
#[cfg(target_os = "linux")]
mod sleep;
#[cfg(target_os = "linux")]
mod split;

use std::collections::HashSet;
use std::ffi::OsString;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::Stdio;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use crate::support::*;

/// Runs a command until `is_due`, and then sends it SIGKILL. Says whether it was still running.
#[must_use]
fn kill_when(sandbox: &Sandbox, arguments: &str, is_due: impl Fn() -> bool) -> bool {
    let mut child =
        sandbox.command(arguments).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    while !is_due() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_micros(200));
    }
    child.kill().unwrap();
    child.wait().unwrap().signal() == Some(9)
}

client_test!(a_push_killed_after_any_write_shows_nothing_half_and_never_sends_anything_twice);
fn a_push_killed_after_any_write_shows_nothing_half_and_never_sends_anything_twice(client: Client) {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    let tree = Tree::small(&sandbox);
    let old = sandbox.linkspan(&format!("push tree {}", registry.tofu())).digest();
    tree.release("acme/demo", &Release::sized("demo", "2.0.0", &tree.key, 1 << 20));
    tree.module("acme/net/aws", "2.0.0");
    let new = sandbox.linkspan("build tree").digest();

    // Each run gets one write through, and never hears that it did.
    let (written, arrived) = (Arc::new(Mutex::new(false)), Arc::new(Mutex::new(Vec::new())));
    let (gate, log) = (written.clone(), arrived.clone());
    let proxy = Mock::proxy(&registry.url, move |request, forward| {
        if request.method != "PUT" || is_for_lock(request) {
            return forward(request).into();
        }
        let mut written = gate.lock().unwrap();
        if !*written && forward(request).status == 201 {
            *written = true;
            log.lock().unwrap().push(request.query("digest").pop().unwrap_or(request.url.clone()));
        }
        Reply::Stall
    });
    let mut kills = 0;
    while kill_when(&sandbox, &format!("push dist {}", proxy.tofu()), || *written.lock().unwrap()) {
        kills += 1;
        registry.delete_lock();
        let has_arrived =
            |end: &str| arrived.lock().unwrap().iter().any(|write| write.ends_with(end));
        let index_arrived = has_arrived("index/manifests/latest");
        let verified = sandbox.linkspan(&format!("verify {}", registry.tofu()));
        // Tags are judged only once all content has passed.
        if has_arrived("aws/manifests/latest") && !index_arrived {
            verified.fails("aws:latest, which must be on");
        } else {
            assert_eq!(&verified.digest(), if index_arrived { &new } else { &old });
        }
        if kills % 8 == 0 {
            let resolver = Resolver::start(&sandbox, &registry.tofu());
            client
                .workdir(&sandbox, &resolver.stdout(), &needing(&resolver.host, "1.0.0"))
                .init()
                .ok();
        }
        *written.lock().unwrap() = false;
    }
    let arrived = arrived.lock().unwrap();
    assert!(
        kills > 15 && arrived.iter().collect::<HashSet<_>>().len() == arrived.len(),
        "{arrived:#?}"
    );
    assert_eq!(sandbox.linkspan(&format!("verify {}", registry.tofu())).digest(), new);
}

#[test]
#[ignore = "needs a registry"]
fn a_push_completes_when_a_fifth_of_the_replies_fail() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    let tree = Tree::small(&sandbox);
    tree.release("acme/demo", &Release::sized("demo", "2.0.0", &tree.key, 2 << 20));
    (0..8).for_each(|number| tree.module(&format!("acme/m{number}/aws"), "1.0.0"));
    let (dice, faults) = (Mutex::new(StdRng::seed_from_u64(1)), Arc::new(AtomicUsize::new(0)));
    let count = faults.clone();
    let proxy = Mock::proxy(&registry.url, move |request, forward| {
        let throw = dice.lock().unwrap().gen_range(0..40);
        count.fetch_add(usize::from(throw < 8), Ordering::SeqCst);
        // The registry has acted on some of the requests whose replies are lost.
        let done = (throw >= 4).then(|| forward(request));
        match (throw, done) {
            (0, _) => Response::new(429, "").with("retry-after", "1").into(),
            (1 | 4, _) => Response::new(502, "").into(),
            (2 | 5, _) => Reply::Reset,
            (6, Some(response)) => Reply::Cut(response),
            (8.., Some(response)) => response.into(),
            _ => Reply::Stall,
        }
    });
    let digest = sandbox.linkspan(&format!("push tree {} --timeout 1s", proxy.tofu())).digest();
    assert!(faults.load(Ordering::SeqCst) > 20);
    assert_eq!(sandbox.linkspan(&format!("verify {}", registry.tofu())).digest(), digest);
}

#[test]
fn a_registry_that_never_answers_ends_the_push() {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox);
    let silent = Mock::start(|_| Reply::Stall);
    sandbox
        .linkspan(&format!("push tree {} --timeout 100ms", silent.tofu()))
        .fails("nothing moved for 100ms");
    let busy = Mock::start(|_| Response::new(429, "").with("retry-after", "86400"));
    sandbox.linkspan(&format!("push tree {}", busy.tofu())).fails("429");
}

/// Each output, with the command that writes it and the folder that grows meanwhile.
const WRITERS: [(&str, &str, &str); 3] = [
    ("dist", "build tree", "dist/oci/blobs/sha256"),
    ("pulled", "pull tree --out pulled", "pulled/oci/blobs/sha256"),
    ("out/all.tar", "bundle tree --out out/all.tar", "out"),
];

fn grow(tree: &Tree) {
    for minor in 0..6 {
        tree.release(
            "acme/demo",
            &Release::sized("demo", &format!("2.{minor}.0"), &tree.key, 1 << 20),
        );
    }
}

/// A command can finish before the signal reaches it. That proves nothing, so `attempt` is repeated
/// until it says that it killed one in the middle of its work.
#[track_caller]
fn until_interrupted(what: &str, mut attempt: impl FnMut() -> bool) {
    assert!((0..20).any(|_| attempt()), "never killed before it had finished: {what}");
}

/// The names in a folder; none if it does not exist.
fn names_in(folder: &Path) -> HashSet<OsString> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|file| file.file_name()).collect()
}

/// How far a command has come: one step for each new file, and one for each MiB written to it. A
/// bundle is one sparse file, so its length says nothing.
fn steps_since(before: &HashSet<OsString>, folder: &Path) -> u64 {
    let mebibytes = |name| fs::metadata(folder.join(name)).map_or(0, |file| file.blocks() / 2048);
    names_in(folder).difference(before).map(|name| 1 + mebibytes(name)).sum()
}

#[test]
fn a_killed_build_pull_or_bundle_leaves_the_old_output_or_the_new_and_no_litter() {
    for (output, command, folder) in WRITERS {
        let sandbox = Sandbox::new();
        let tree = Tree::small(&sandbox);
        let old = sandbox.linkspan(command).digest();
        let (top, growing) = (output.split('/').next().unwrap(), sandbox.path(folder));
        let old_files = files_in(&sandbox.path(top));
        grow(&tree);
        let new = sandbox.linkspan("build tree --out reference").digest();
        for steps in [1, 1, 2, 4, 8] {
            until_interrupted(&format!("{command}, after {steps} steps"), || {
                let before = names_in(&growing);
                let killed =
                    kill_when(&sandbox, command, || steps_since(&before, &growing) >= steps);
                let found = sandbox.linkspan(&format!("verify {output}")).digest();
                assert!(found == new || (killed && found == old), "{command}");
                if found == new {
                    sandbox.remove(top);
                    for (name, bytes) in &old_files {
                        sandbox.write(&format!("{top}/{name}"), bytes);
                    }
                }
                found == old
            });
        }
        assert_eq!(sandbox.linkspan(command).digest(), new);
        match folder {
            "out" => assert_eq!(names_in(&growing).len(), 1),
            _ => assert!(
                files_in(&sandbox.path(output)) == files_in(&sandbox.path("reference")),
                "{command}"
            ),
        }
    }
}

#[test]
fn a_killed_first_build_leaves_nothing_that_passes_for_a_build() {
    let sandbox = Sandbox::new();
    grow(&Tree::small(&sandbox));
    let whole = sandbox.linkspan("build tree --out reference").digest();
    until_interrupted("build tree", || {
        let killed =
            kill_when(&sandbox, "build tree", || !names_in(&sandbox.path("dist")).is_empty());
        let verified = sandbox.linkspan("verify dist");
        if verified.code == 0 {
            assert_eq!(verified.digest(), whole);
            sandbox.remove("dist");
            return false;
        }
        assert!(
            killed && verified.stderr.contains("neither a tree nor a build folder"),
            "{verified:?}"
        );
        true
    });
    sandbox.linkspan("build tree").ok();
    assert!(files_in(&sandbox.path("dist")) == files_in(&sandbox.path("reference")));
}

/// A limit on the size of files makes writes fail as a full disk does, and needs no privileges.
#[test]
fn a_full_disk_is_named_and_leaves_the_old_output_as_it_was() {
    for (output, command, _) in WRITERS {
        let sandbox = Sandbox::new();
        let tree = Tree::small(&sandbox);
        sandbox.linkspan(command).ok();
        let top = sandbox.path(output.split('/').next().unwrap());
        let before = files_in(&top);
        grow(&tree);
        let keep_going = if output == "dist" { "--keep-going" } else { "" };
        let line = format!(
            "trap '' XFSZ; ulimit -f 400; exec {} {command} {keep_going}",
            env!("CARGO_BIN_EXE_linkspan")
        );
        let fix = if command.starts_with("bundle") { "--split" } else { "free some disk space" };
        Run::of(sandbox.program("sh", "-c").arg(line)).fails(fix).says(output);
        assert!(files_in(&top) == before, "{command}");
    }
}
