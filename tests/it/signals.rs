//! A signal ends every process that we started, and the next run cleans up after a kill.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};

use crate::support::*;

/// Stands for a program that waits for a server, through a helper that ignores polite signals.
const STALLS: &str = "#!/bin/sh
trap '' HUP INT TERM
sleep 600 &
echo $$ $! > \"$HOME/new\" && mv \"$HOME/new\" \"$HOME/started\"
wait
";

fn start(program: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox);
    sandbox.write("root/main.tf", "");
    fs::create_dir(sandbox.path("tmp")).unwrap();
    let script = sandbox.write(&format!("bin/{program}"), STALLS);
    fs::set_permissions(script, fs::Permissions::from_mode(0o755)).unwrap();
    sandbox
}

/// The command, once it waits for the stand-in, and the ids of that and of its helper.
fn stalled(sandbox: &Sandbox, mut command: Command) -> (Child, Vec<String>) {
    let path = format!("{}:{}", sandbox.path("bin").display(), std::env::var("PATH").unwrap());
    command.env("PATH", path).env("TMPDIR", sandbox.path("tmp"));
    let running = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    eventually("the stand-in runs", || sandbox.path("home/started").exists());
    let ids = sandbox.read("home/started").split_whitespace().map(String::from).collect();
    sandbox.remove("home/started");
    (running, ids)
}

fn send(sandbox: &Sandbox, signal: &str, id: impl std::fmt::Display) {
    Run::of(sandbox.program("sh", "-c").arg(format!("kill -{signal} {id}"))).ok();
}

fn has_ended(id: &str) -> bool {
    !fs::read_to_string(format!("/proc/{id}/stat")).is_ok_and(|line| !line.contains(") Z "))
}

fn litter(folder: &std::path::Path) -> usize {
    let count = |entry: fs::DirEntry| match entry.file_name().to_string_lossy().ends_with('~') {
        true => 1,
        false => litter(&entry.path()),
    };
    fs::read_dir(folder).into_iter().flatten().flatten().map(count).sum()
}

#[test]
fn a_signal_ends_what_a_command_started_and_removes_its_scratch_folder() {
    for (program, arguments) in [
        ("tofu", "rehearse tree root --client tofu"),
        ("git", "mirror git::https://example.com/a.git --tree tree"),
        ("git", "build linked --vendor --out dist"),
    ] {
        let sandbox = start(program);
        let version =
            serde_json::json!({"version": "1.0.0", "source": "git::https://example.com/a.git"});
        Tree::new(&sandbox, "linked").list("acme/net/aws", version);
        for (signal, number) in [("INT", 2), ("TERM", 15), ("USR1", 10), ("ALRM", 14)] {
            let (mut running, started) = stalled(&sandbox, sandbox.command(arguments));
            send(&sandbox, signal, running.id());
            let status = running.wait().unwrap();
            assert_eq!(status.signal().or(status.code().map(|code| code - 128)), Some(number));
            eventually("its children end", || started.iter().all(|id| has_ended(id)));
            let left = ["tmp", "cache", "tree"].map(|folder| litter(&sandbox.path(folder)));
            assert_eq!(left, [0; 3], "{arguments}, {signal}");
        }
    }
}

#[test]
fn the_next_run_removes_what_a_killed_one_left() {
    let sandbox = start("tofu");
    let (mut running, started) =
        stalled(&sandbox, sandbox.command("rehearse tree root --client tofu"));
    running.kill().unwrap();
    running.wait().unwrap();
    started.iter().for_each(|id| send(&sandbox, "KILL", id));
    assert_eq!(litter(&sandbox.path("tmp")), 1);
    Run::of(sandbox.command("exec tree -- true").env("TMPDIR", sandbox.path("tmp"))).ok();
    assert_eq!(litter(&sandbox.path("tmp")), 0);
}

#[test]
fn under_nohup_a_hang_up_is_still_ignored() {
    let sandbox = start("tofu");
    let mut command = sandbox.program("nohup", env!("CARGO_BIN_EXE_linkspan"));
    command.args(["rehearse", "tree", "root", "--client", "tofu"]);
    let (mut running, _) = stalled(&sandbox, command);
    send(&sandbox, "HUP", running.id());
    send(&sandbox, "TERM", running.id());
    assert_eq!(running.wait().unwrap().code(), Some(143));
}

#[test]
fn a_git_that_is_given_up_on_takes_its_helpers_along() {
    let sandbox = start("git");
    let arguments = "add module acme/dns/aws --tree tree --repository https://example.com/a.git";
    let (mut running, started) =
        stalled(&sandbox, sandbox.command(&format!("{arguments} --timeout 1s")));
    assert_eq!(running.wait().unwrap().code(), Some(1));
    eventually("its children end", || started.iter().all(|id| has_ended(id)));
}
