//! Faults on this machine, which must never be taken for an origin's.

use std::os::unix::fs::PermissionsExt;
use std::process::Stdio;

use super::git::needs_refs;
use super::*;

/// A repository whose tag `v1` has a file of 200 kB. `infra` calls it, and `own` lists it.
fn stocked() -> (Sandbox, String) {
    let sandbox = Sandbox::new();
    let net = hosted(&sandbox, "example.com", "acme/net");
    let commit = net.commit(&[("main.tf", ""), ("data", &hex::encode(noise(1, 100_000)))]);
    net.git("tag v1");
    net.git("tag v1.0.0");
    needs_refs(&sandbox, &["v1"]);
    let entry = serde_json::json!({
        "repository": "https://example.com/acme/net.git",
        "versions": [{"version": "v1.0.0"}],
    });
    sandbox.write(&format!("own/{}.json", Tree::stem("acme/net/aws")), entry.to_string());
    (sandbox, commit)
}

/// Runs Linkspan after these shell commands.
fn after(sandbox: &Sandbox, setup: &str, arguments: &str) -> Run {
    let script = format!("ulimit -c 0; {setup}; exec \"$0\" {arguments}");
    Run::of(sandbox.program("sh", "-c").args([&script, env!("CARGO_BIN_EXE_linkspan")]))
}

/// The shell command that puts a git on `PATH` which runs `script` in place of each fetch.
fn fetching_with(sandbox: &Sandbox, script: &str) -> String {
    let real = Run::of(sandbox.program("sh", "-c").arg("command -v git")).ok().stdout;
    let wrapper = format!(
        "#!/bin/sh\ncase \" $* \" in *' fetch '*) {script};; esac\nexec {} \"$@\"\n",
        real.trim()
    );
    let path = sandbox.write("wrapped/git", wrapper);
    std::fs::set_permissions(path, std::fs::Permissions::from_mode(0o755)).unwrap();
    format!("PATH={}:$PATH", sandbox.path("wrapped").display())
}

#[track_caller]
fn is_named(run: Run, cause: &str) {
    run.fails(cause).says("error[io]").never_says("warning[").never_says("your access");
}

/// The one repository in the cache, relative to the sandbox.
fn cached_clone(sandbox: &Sandbox) -> String {
    let entries = std::fs::read_dir(sandbox.path("cache/git")).unwrap().map(Result::unwrap);
    let mut folders = entries.filter(|entry| entry.path().is_dir());
    format!("cache/git/{}", folders.next().unwrap().file_name().display())
}

const FETCHING: [&str; 4] = [
    "mirror infra --tree tree --client tofu",
    "build own --vendor",
    "build own --vendor --keep-going",
    "bundle own --vendor --out all.tar",
];

#[test]
#[ignore = "needs git and sh"]
fn a_write_that_fails_in_git_is_named() {
    let (sandbox, _) = stocked();
    for command in FETCHING {
        is_named(after(&sandbox, "ulimit -f 50", command), "ulimit -f");
        is_named(after(&sandbox, "trap '' XFSZ; ulimit -f 50", command), "ulimit -f");
        for (complaint, advice) in [
            ("fatal: write error: No space left on device", "free some disk space"),
            ("error: unable to write file: Disk quota exceeded", "free some disk space"),
            ("error: cannot open 'FETCH_HEAD': Read-only file system", "make it writable"),
            ("error: cannot open 'FETCH_HEAD': Permission denied", "the permissions"),
            ("fatal: Out of memory, malloc failed", "free some memory"),
        ] {
            let setup = fetching_with(&sandbox, &format!("echo \"{complaint}\" >&2; exit 128"));
            is_named(after(&sandbox, &setup, command).says(advice), complaint);
        }
    }
}

#[test]
#[ignore = "needs git and sh"]
fn the_same_words_from_the_server_are_the_origins() {
    let (sandbox, _) = stocked();
    for complaint in [
        "remote: fatal: write error: No space left on device",
        "git@example.com: Permission denied (publickey).",
    ] {
        let setup = fetching_with(&sandbox, &format!("echo \"{complaint}\" >&2; exit 128"));
        after(&sandbox, &setup, FETCHING[0]).ok().says("warning[not-redirected]");
    }
}

#[test]
#[ignore = "needs git and sh"]
fn a_missing_git_and_a_cache_that_cannot_be_written_are_named() {
    let (sandbox, _) = stocked();
    sandbox.write("file", "");
    for command in FETCHING {
        is_named(
            after(&sandbox, "LINKSPAN_CACHE_DIR=file/cache", command),
            "cache cannot be written",
        );
    }
    // What the tree already has is no reason to blame the origin either.
    mirror(&sandbox, "infra").ok();
    let add = "add module acme/two/aws --tree own --repository https://example.com/acme/net.git";
    for command in FETCHING.into_iter().chain(["bump own", "check own --base main", add]) {
        is_named(after(&sandbox, "PATH=/nowhere", command), "install git");
    }
}

#[test]
#[ignore = "needs git and sh"]
fn too_few_descriptors_never_pass_for_success() {
    let (sandbox, _) = stocked();
    let mut failures: usize = 0;
    for limit in 12..=26 {
        let run = after(&sandbox, &format!("ulimit -n {limit}"), FETCHING[0]);
        if run.code == 0 {
            run.never_says("warning[");
        } else {
            failures += 1;
            is_named(run, "Too many open files");
        }
    }
    assert!(failures > 0);
}

#[test]
#[ignore = "needs git"]
fn the_next_run_clears_what_a_killed_git_left() {
    let (sandbox, commit) = stocked();
    mirror(&sandbox, "infra").ok();
    let (clone, expected) = (cached_clone(&sandbox), files_in(&sandbox.path("tree")));
    let completes = || {
        sandbox.remove("tree");
        mirror(&sandbox, "infra").ok().never_says("warning[");
        assert!(files_in(&sandbox.path("tree")) == expected);
    };
    let leftovers = [
        format!("refs/complete/{commit}.lock"),
        format!("refs/fetched/{commit}.lock"),
        "config.lock".to_owned(),
        "packed-refs.lock".to_owned(),
        "objects/pack/tmp_pack_abc".to_owned(),
        "objects/tmp_objdir-incoming-abc/pack/file".to_owned(),
    ];
    sandbox.remove(&format!("{clone}/refs/complete/{commit}"));
    let planted = leftovers.map(|name| sandbox.write(&format!("{clone}/{name}"), "half"));
    completes();
    assert!(planted.iter().all(|path| !path.exists()));
    for part in ["HEAD", "config", "refs", "objects"] {
        sandbox.remove(&format!("{clone}/{part}"));
        completes();
    }
}

#[test]
#[ignore = "needs git"]
fn the_files_of_another_running_linkspan_are_left_alone() {
    let (sandbox, _) = stocked();
    mirror(&sandbox, "infra").ok();
    let clone = cached_clone(&sandbox);
    let lock = std::fs::File::open(sandbox.path(&format!("{clone}.lock"))).unwrap();
    lock.lock().unwrap();
    let pack = sandbox.write(&format!("{clone}/objects/pack/tmp_pack_abc"), "half");
    let mut command = sandbox.command(FETCHING[0]);
    let mut second = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    std::thread::sleep(std::time::Duration::from_millis(500));
    assert!(pack.exists() && second.try_wait().unwrap().is_none());
    drop(lock);
    assert!(second.wait().unwrap().success() && !pack.exists());
}

#[test]
#[ignore = "needs git and sh"]
fn a_repository_gets_the_limit_of_a_module() {
    let (sandbox, _) = stocked();
    mirror(&sandbox, "infra").ok();
    let clone = cached_clone(&sandbox);
    sandbox.remove("cache");
    // The file is sparse, so it takes no space.
    let pack = format!("{clone}/objects/pack/tmp_pack_abc");
    let grow = format!("dd if=/dev/null of={pack} bs=1048576 seek=8193; echo more >&2; exit 0");
    let setup = fetching_with(&sandbox, &format!("{{ {grow}; }}"));
    for command in ["mirror infra --tree other --client tofu --strict", "build tree"] {
        after(&sandbox, &setup, command).fails("over the limit of 8192 MiB");
        assert!(!sandbox.path(&pack).exists());
    }
}
