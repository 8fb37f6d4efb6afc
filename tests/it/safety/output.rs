//! No output shows the secret in a URL, and a value from input stays on its line.

use std::path::Path;

use super::*;
use crate::devfile::fixture::devfile;

#[test]
fn only_the_report_and_the_log_write_text_to_the_standard_streams() {
    // The pipe writes a bundle, which is no text.
    let writers = ["cli/report.rs", "cli/serve/log.rs", "store/bundle/pipe.rs"];
    let ways = ["print!(", "println!(", "dbg!(", "stdout()", "stderr()", ".println(", ".print()"];
    for (name, content) in files_in(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src")) {
        if !name.ends_with(".rs") || name.ends_with("tests.rs") || writers.contains(&&*name) {
            continue;
        }
        for line in String::from_utf8(content).unwrap().lines() {
            let writes = ways.iter().any(|way| line.contains(way)) && !line.contains("is_terminal");
            let draws = line.contains(".set_message(") && !line.contains("one_line(");
            assert!(!writes && !draws, "src/{name} must go through cli::report: {line}");
        }
    }
}

#[test]
fn every_form_of_secret_in_a_linked_source_is_a_warning_and_is_never_printed() {
    let sandbox = Sandbox::new();
    tree_with(&sandbox, "git::https://git.example.com/old.git");
    sandbox.linkspan("build tree --out old").ok();
    for source in [
        "git::https://me:hunter/2@git.example.com/r.git",
        "git::https://me:12/hunter2@git.example.com/r.git",
        "git::https://me:a@b#hunter2@git.example.com/r.git?ref=v1",
        "git::https://me:hunter?2@git.example.com/r.git",
        "git::https://ghp_hunter2@git.example.com/r.git",
        "git::ssh://me:hunter2@git.example.com/r.git",
        "github_pat_hunter2@git.example.com:acme/r.git",
        "s3::https://s3.example.com/m.zip?aws_access_key_secret=hunter2",
    ] {
        tree_with(&sandbox, source);
        sandbox.linkspan("check tree --strict").exits(1).never_says("hunter");
        // Some of these are no URL at all, which is an error.
        if sandbox.linkspan("check tree").never_says("hunter").code == 0 {
            sandbox.linkspan("check tree").says("warning[published-password]");
            sandbox.linkspan("diff old tree").ok().says("example.com").never_says("hunter");
            sandbox.linkspan("list tree --sbom").ok().never_says("hunter").json();
        }
        sandbox.linkspan("check tree --json").never_says("hunter").json();
        sandbox.linkspan("build tree --vendor").exits(1).never_says("hunter");
    }
    for source in ["git::https://acme@dev.azure.com/acme/p/_git/r", "git@git.example.com:a/r.git"] {
        tree_with(&sandbox, source);
        sandbox.linkspan("check tree --strict").ok();
    }
}

#[test]
fn a_usage_error_repeats_no_secret_and_no_control_character() {
    let sandbox = Sandbox::new();
    let run = |command: &str, argument: &str| Run::of(sandbox.command(command).arg(argument));
    for url in ["https://me:hunter2@a.test", "https://me:hunter/2 b@a.test/", "me:hunter2@a.test"] {
        for command in ["client-config", "", "list tree", "serve tree --public-url"] {
            run(command, url).exits(2).says("a.test").never_says("hunter");
        }
    }
    run("client-config", "a\u{1b}[2J\r\nforged")
        .exits(2)
        .never_says("\u{1b}")
        .never_says("\nforged");
    let mut help = sandbox.command("serve --help");
    Run::of(help.env("LINKSPAN_PUBLIC_URL", "https://me:hunter2@a.test")).ok().never_says("hunter");
}

#[test]
fn the_name_of_an_image_is_one_line() {
    let sandbox = Sandbox::new();
    let image = r#""a\e[2J\nforged\n    forged\u2028z""#;
    let text = devfile("go", "1.0.0").replace("images.test/go:1.0.0", image);
    sandbox.write("tree/stacks/go/devfile.yaml", text);
    let escaped = r"a\u001b[2J\nforged\n    forged\u2028z";
    assert_eq!(sandbox.linkspan("list tree --images").ok().stdout, format!("{escaped}\n"));
    sandbox.linkspan("list tree").ok().says(escaped);
    sandbox.linkspan("bundle tree --out stacks.tar").ok().says(escaped);
    let listed = sandbox.linkspan("list tree --json").ok().json();
    assert_eq!(listed["images"][0], "a\u{1b}[2J\nforged\n    forged\u{2028}z");
}

#[test]
fn a_message_cannot_forge_its_fix() {
    let sandbox = Sandbox::new();
    tree_with(&sandbox, "./x\n  fix: forged");
    sandbox.linkspan("check tree").fails("fix: forged").never_says("\n  fix: forged");
}

#[test]
fn the_log_has_one_line_for_an_event_and_no_secret() {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox);
    let tokens = "a\u{1b}[2J\nforged?token=hunter2";
    sandbox.write(tokens, "");
    for format in ["text", "json"] {
        let mut serve = sandbox.command(&format!("serve tree --log-format {format} --token-file"));
        let log = Resolver::spawn(serve.arg(tokens)).ready().log();
        assert!(log.contains("forged?token=***") && !log.contains("\nforged"), "{log}");
        assert!(!log.contains('\u{1b}'), "{log}");
        for line in log.lines().filter(|_| format == "json") {
            serde_json::from_str::<serde_json::Value>(line).unwrap();
        }
    }
}

client_test!(a_rehearsal_relays_no_secret);
fn a_rehearsal_relays_no_secret(client: Client) {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox);
    for (name, source) in [
        ("a", "git::https://ci:hunter2@127.0.0.1:9/r.git?token=hunter2"),
        ("b", "git::https://ci:hunter/2@127.0.0.1:9/r.git"),
        ("c", "https://ghp_hunter2@127.0.0.1:9/m.zip"),
    ] {
        let call = format!("module \"m\" {{\n  source = \"{source}\"\n}}\n");
        sandbox.write(&format!("live/{name}/main.tf"), call);
    }
    let rehearse = format!("rehearse tree live --client {}", client.program());
    sandbox.linkspan(&rehearse).fails("127.0.0.1:9/r.git").never_says("hunter");
    sandbox.linkspan(&format!("{rehearse} --json")).exits(1).never_says("hunter").json();
}
