//! Bundles on real media: in parts, as a stream, and where a file's size is limited.

use std::fs;
use std::os::unix::fs::FileTypeExt;
use std::process::Stdio;

use rand::{RngCore, SeedableRng};

use crate::support::*;

const LINKSPAN: &str = env!("CARGO_BIN_EXE_linkspan");

/// A tree with one blob of about `size` bytes, bundled whole as `whole.tar`. Gives its digest.
fn tree_with_blob(sandbox: &Sandbox, size: usize) -> String {
    let mut noise = vec![0; size];
    rand::rngs::StdRng::seed_from_u64(1).fill_bytes(&mut noise);
    Tree::small(sandbox).write("stacks/big/noise.vsx", noise);
    let metadata = "{name: big, version: 1.0.0, displayName: B, language: B, projectType: B}";
    let devfile = format!("schemaVersion: 2.2.0\nmetadata: {metadata}");
    sandbox.write("tree/stacks/big/devfile.yaml", devfile);
    sandbox.linkspan("bundle tree --out whole.tar").digest()
}

fn part(number: usize) -> String {
    format!("disc/all.tar.part{number:03}")
}

fn shell(sandbox: &Sandbox, script: &str) -> Run {
    Run::of(sandbox.program("bash", "-c").arg(script).arg(LINKSPAN))
}

#[test]
#[ignore = "needs tar"]
fn parts_stay_within_the_size_and_hold_the_whole_bundle() {
    let sandbox = Sandbox::new();
    let digest = tree_with_blob(&sandbox, 1_200_000);
    for (size, limit) in [("9001", 9001), ("500kB", 500_000), ("fat32", 1 << 32)] {
        let run = sandbox.linkspan(&format!("bundle tree --out disc/all.tar --split {size}"));
        assert_eq!(run.digest(), digest);
        // Each round has fewer parts than the last, whose surplus must be gone.
        assert!(files_in(&sandbox.path("disc")).values().all(|part| part.len() <= limit));
        shell(&sandbox, "for part in disc/*; do tar -xOf $part data; done | cmp - whole.tar").ok();
        assert_eq!(sandbox.linkspan(&format!("verify {}", part(1))).digest(), digest);
        sandbox.linkspan(&format!("bundle {} --out joined.tar", part(1))).ok();
        assert!(sandbox.bytes("joined.tar") == sandbox.bytes("whole.tar"));
    }
    sandbox.linkspan("bundle tree --out disc/all.tar").ok().says("part001: this is left from");
    sandbox.linkspan("bundle tree --out many.tar --split 4KiB").fails("a larger size");
}

#[test]
fn every_part_that_cannot_be_used_is_named() {
    let sandbox = Sandbox::new();
    tree_with_blob(&sandbox, 100_000);
    sandbox.linkspan("bundle tree --out disc/all.tar --split 16KiB").ok();
    sandbox.linkspan(&format!("list {}", part(3))).fails("part 3 of").says(&part(1));
    sandbox.linkspan("list disc/all.tar").fails(&part(1));
    sandbox.write("renamed.tar", sandbox.bytes(&part(1)));
    sandbox.linkspan("list renamed.tar").fails("was renamed");

    Tree::new(&sandbox, "tree").module("acme/net/aws", "9.0.0");
    sandbox.linkspan("bundle tree --out other.tar --split 16KiB").ok();
    sandbox.remove(&part(2));
    sandbox.write(&part(3), &sandbox.bytes(&part(3))[..5000]);
    sandbox.write(&part(4), sandbox.bytes("other.tar.part004"));
    sandbox.write(&part(5), sandbox.bytes(&part(6)));
    sandbox.write(&part(7), "");
    (sandbox.linkspan(&format!("pull {} --out dist", part(1))).fails("part002: missing"))
        .says("part003: cut short")
        .says("part004: from another bundle")
        .says("part005: holds part 6")
        .says("part007: cut short")
        .never_says("part006");
}

#[test]
fn a_changed_byte_anywhere_is_blamed_on_its_own_part() {
    let sandbox = Sandbox::new();
    tree_with_blob(&sandbox, 60_000);
    sandbox.linkspan("bundle tree --out disc/all.tar --split 24KiB").ok();
    let count = files_in(&sandbox.path("disc")).len();
    for number in 1..=count {
        let good = sandbox.bytes(&part(number));
        let size = good.len();
        for offset in [3, 560, 1100, size / 2, size - 2100, size - 1530, size - 1] {
            let mut bad = good.clone();
            bad[offset] ^= 1;
            sandbox.write(&part(number), bad);
            let run = sandbox.linkspan(&format!("verify {}", part(1))).fails(&part(number));
            run.never_says(&part(number + 1));
        }
        sandbox.write(&part(number), good);
    }
}

#[test]
fn the_resolver_notices_a_change_to_any_part() {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    sandbox.linkspan("bundle tree --out disc/all.tar --split 8KiB").ok();
    let resolver = Resolver::start(&sandbox, &format!("{} --refresh 50ms", part(1)));
    tree.module("acme/net/aws", "9.0.0");
    sandbox.linkspan("bundle tree --out next/all.tar --split 8KiB").ok();
    let arrive = |number: usize| {
        let from = sandbox.path(&part(number).replace("disc", "next"));
        fs::rename(from, sandbox.path(&part(number))).unwrap();
    };
    let count = files_in(&sandbox.path("next")).len();
    (1..=count).filter(|number| *number != 2).for_each(arrive);
    eventually("the mixed parts are seen", || resolver.log().contains("part002: from another"));
    let versions = || resolver.get("/v1/modules/acme/net/aws/versions").ok().text();
    assert!(!versions().contains("9.0.0"));
    arrive(2);
    eventually("the new bundle is served", || versions().contains("9.0.0"));
}

/// `tests/fixtures/split-1.tar.part00*` hold one stack. They are never made again.
#[test]
fn the_first_split_format_stays_readable_and_is_still_written() {
    let sandbox = Sandbox::new();
    for number in 1..=3 {
        let fixture = project(&format!("tests/fixtures/split-1.tar.part{number:03}"));
        sandbox.write(&part(number), fs::read(fixture).unwrap());
    }
    assert_eq!(
        sandbox.linkspan(&format!("verify {}", part(1))).digest(),
        "sha256:7ac7950ad27281ac316e0a27cd2f2bd5de380dd6a1267d33fc9fe953cabbee4b"
    );
    sandbox.linkspan(&format!("bundle {} --out again/all.tar --split 8KiB", part(1))).ok();
    assert!(files_in(&sandbox.path("again")) == files_in(&sandbox.path("disc")));

    let mut newer = sandbox.bytes(&part(1));
    newer[512..][..11].copy_from_slice(b"{\"format\":2");
    sandbox.write(&part(1), newer);
    sandbox.linkspan(&format!("list {}", part(1))).fails("a newer Linkspan");
}

#[test]
fn a_stream_has_the_bytes_of_the_file() {
    let sandbox = Sandbox::new();
    let digest = tree_with_blob(&sandbox, 1_200_000);
    sandbox.run("mkfifo", "pipe").ok();
    for script in [
        "$0 bundle tree --out - | cat > got.tar",
        "$0 bundle tree --out /dev/fd/1 > got.tar",
        "cat pipe > got.tar & $0 bundle tree --out pipe && wait",
    ] {
        let run = shell(&sandbox, script).ok();
        assert_eq!((&*run.stdout, run.stderr.lines().last()), ("", Some(&*digest)), "{script}");
        assert!(sandbox.bytes("got.tar") == sandbox.bytes("whole.tar"), "{script}");
        sandbox.remove("got.tar");
    }
    assert!(fs::metadata(sandbox.path("pipe")).unwrap().file_type().is_fifo());
    assert!(!sandbox.path("-").exists());
    sandbox.linkspan("list pipe").fails("save it to a file");
    sandbox.linkspan("bundle tree --out - --split cd").exits(2).says("cannot be split");
}

#[test]
fn a_stream_that_breaks_off_is_a_failure_on_both_sides() {
    let sandbox = Sandbox::new();
    tree_with_blob(&sandbox, 1_200_000);
    let mut command = sandbox.command("bundle tree --out -");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    drop(child.stdout.take());
    assert_eq!(child.wait().unwrap().code(), Some(1));

    let mut damaged = sandbox.bytes("whole.tar");
    damaged[600_000] ^= 1;
    sandbox.write("damaged.tar", damaged);
    shell(&sandbox, "$0 bundle damaged.tar --out - > got.tar").fails("was altered");
    sandbox.linkspan("list got.tar").fails("cut short");
}

#[test]
#[ignore = "needs script, of util-linux"]
fn a_terminal_is_refused() {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox);
    let script = "script -qec \"$0 bundle tree --out -\" transcript";
    shell(&sandbox, script).exits(2).says("not written to a terminal");
}

#[test]
fn a_limit_on_the_size_of_a_file_is_named_with_the_way_round_it() {
    let sandbox = Sandbox::new();
    tree_with_blob(&sandbox, 300_000);
    let limited =
        |out: &str| shell(&sandbox, &format!("ulimit -f 100; $0 bundle whole.tar --out {out}"));
    for out in ["disc/all.tar", "disc/all.tar --split 200kB", "- > got.tar"] {
        limited(out).fails("limited to 102400 bytes").says("--split 102400");
        assert!(files_in(&sandbox.path("disc")).is_empty());
    }
    limited("disc/all.tar --split 102400").ok();
}

#[test]
fn more_parts_than_descriptors_are_written_and_read() {
    let sandbox = Sandbox::new();
    let digest = tree_with_blob(&sandbox, 1_400_000);
    let limited = |arguments: &str| shell(&sandbox, &format!("ulimit -n 256; $0 {arguments}"));
    limited("bundle whole.tar --out disc/all.tar --split 8KiB").ok();
    assert!(files_in(&sandbox.path("disc")).len() > 256);
    assert_eq!(limited(&format!("verify {}", part(1))).digest(), digest);
    limited(&format!("bundle {} --out joined.tar", part(1))).ok();
    assert!(sandbox.bytes("joined.tar") == sandbox.bytes("whole.tar"));
}

#[test]
fn a_fault_of_this_machine_is_not_blamed_on_the_bundle() {
    let sandbox = Sandbox::new();
    tree_with_blob(&sandbox, 100_000);
    sandbox.linkspan("bundle tree --out disc/all.tar --split 16KiB").ok();
    for limit in 4..24 {
        shell(&sandbox, &format!("ulimit -n {limit}; $0 verify {}", part(1)))
            .never_says("bad-bundle")
            .never_says("again, into");
    }
    sandbox.remove(&part(3));
    std::os::unix::fs::symlink("all.tar.part003", sandbox.path(&part(3))).unwrap();
    sandbox.linkspan(&format!("verify {}", part(1))).fails("error[io]").says(&part(3));
}

#[test]
#[cfg(target_os = "linux")]
fn downloads_from_parts_take_about_the_memory_of_those_from_one_file() {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    tree.release("acme/demo", &Release::sized("demo", "2.0.0", &tree.key, 3 << 20));
    sandbox.linkspan("bundle tree --out whole.tar").ok();
    sandbox.linkspan("bundle whole.tar --out disc/all.tar --split 1MB").ok();
    let [whole, split] = ["whole.tar", &part(1)].map(|source| {
        let script = format!("echo $$ > pid; exec $0 serve {source}");
        let resolver =
            Resolver::spawn(sandbox.program("sh", "-c").arg(script).arg(LINKSPAN)).ready();
        let url = resolver.zip_url("2.0.0");
        let path = &url[url.find("/files/").unwrap()..];
        std::thread::scope(|scope| {
            for _ in 0..60 {
                scope.spawn(|| assert!(resolver.get(path).ok().body.len() >= 3 << 20));
            }
        });
        let status =
            fs::read_to_string(format!("/proc/{}/status", sandbox.read("pid").trim())).unwrap();
        let peak = status.split_once("VmHWM:").unwrap().1.split_whitespace().next().unwrap();
        peak.parse::<u64>().unwrap()
    });
    assert!(split < whole * 2, "{split} KiB from parts, and {whole} KiB from one file");
}
