//! What `check` finds in stacks and samples, and where.

use std::io::{Cursor, Write};
use std::os::unix::fs::symlink;

use super::fixture::{devfile, private_key, stack};
use crate::support::Sandbox;

/// Each problem as `code file:line`, with the file named from the tree.
fn problems(sandbox: &Sandbox) -> Vec<String> {
    let report = sandbox.linkspan("check tree --json").json();
    let problems = report["problems"].as_array().unwrap().iter();
    let shown = problems.filter(|problem| problem["code"] != "empty-tree").map(|problem| {
        assert!(problem["fix"].is_string(), "{problem}");
        let file = problem["file"].as_str().unwrap().trim_start_matches("tree/");
        let place = format!("{file}:{}", problem["line"]).replace(":null", "");
        format!("{} {place}", problem["code"].as_str().unwrap())
    });
    shown.collect()
}

#[test]
fn a_mistake_in_a_devfile_is_named_with_its_line() {
    let good = devfile("go", "1.0.0");
    let changed = |from: &str, to: &str| good.replace(from, to);
    let added = |more: &str| format!("{good}{more}\n");
    let starter = |fields: &str| added(&format!("starterProjects:\n  - {{{fields}}}"));
    for (text, code, line) in [
        (changed("schemaVersion: 2.2.0", "schemaVersion: 1.0.0"), "bad-field", 1),
        (changed("  language: Go\n", ""), "missing-field", 2),
        (changed("name: go", "name: golang"), "folder-mismatch", 3),
        (changed("version: 1.0.0", "version: latest"), "bad-version", 4),
        (changed("tags: [Go]", "tags: Go"), "bad-field", 9),
        (changed("  tags:", "  language:"), "bad-yaml", 9),
        (changed("component: tools", "component: tool"), "unknown-component", 17),
        (changed("kind: run", "kind: walk"), "bad-field", 19),
        (
            changed("      image", "      volumeMounts: [name: x]\n      image"),
            "unknown-component",
            13,
        ),
        (added("  - {id: up, apply: {component: gone}}"), "unknown-component", 20),
        (added("  - {id: RUN, apply: {component: tools}}"), "duplicate", 20),
        (added("  - {id: all, composite: {commands: [run, gone]}}"), "unknown-command", 20),
        (added("  - {id: all, composite: {commands: [run, all]}}"), "command-cycle", 20),
        (
            added("  - {id: b, composite: {group: {kind: run, isDefault: true}}}"),
            "two-defaults",
            20,
        ),
        (added("events: {postStart: [gone]}"), "unknown-command", 20),
        (starter("name: p"), "bad-source", 21),
        (starter("name: ../p, zip: {location: p.zip}"), "bad-name", 21),
        (starter("name: p, zip: {location: gone.zip}"), "io", 21),
        (starter("name: p, zip: {location: ../../../p.zip}"), "unsafe-path", 21),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("tree/stacks/go/devfile.yaml", &text);
        assert_eq!(problems(&sandbox), [format!("{code} stacks/go/devfile.yaml:{line}")], "{text}");
    }
}

#[test]
fn what_a_parent_may_define_is_not_reported() {
    let sandbox = Sandbox::new();
    let child = devfile("go", "1.0.0").replace("component: tools", "component: inherited");
    sandbox.write("tree/stacks/go/devfile.yaml", child + "parent: {id: base}\n");
    sandbox.linkspan("check tree --strict").ok();
}

#[test]
fn a_mistake_in_a_stack_s_layout_is_named_with_its_place() {
    let versions = |one: &str, two: &str| {
        format!("versions:\n  - {{version: 1.0.0, {one}}}\n  - {{version: 2.0.0, {two}}}\n")
    };
    let (default, file) = ("default: true", "stack.yaml");
    for (name, content, code, place) in [
        (file, versions("", ""), "no-default", "stack.yaml:1"),
        (file, versions(default, default), "two-defaults", "stack.yaml:3"),
        (file, versions(default, "") + "name: other", "folder-mismatch", "stack.yaml:4"),
        (file, versions(default, "") + "  - version: 3.0.0", "missing-devfile", "stack.yaml:4"),
        (file, versions(default, "") + "  - version: 2.0.0", "duplicate", "stack.yaml:4"),
        (file, versions(default, "") + "  - version: ../a", "bad-version", "stack.yaml:4"),
        (file, versions(default, "git: {url: u}"), "remote-version", "stack.yaml:3"),
        (file, "name: go".into(), "missing-field", "stack.yaml:1"),
        ("2.0.0/devfile.yaml", devfile("go", "2.0.1"), "folder-mismatch", "2.0.0/devfile.yaml:4"),
        ("2.0.0/.devfile.yaml", devfile("go", "2.0.0"), "duplicate", "2.0.0/.devfile.yaml"),
        ("3.0.0/devfile.yaml", devfile("go", "3.0.0"), "unlisted-version", "3.0.0"),
        ("2.0.0/keys/id", private_key(), "private-key", "2.0.0/keys/id:1"),
    ] {
        let sandbox = Sandbox::new();
        stack(&sandbox, "go", &["1.0.0", "2.0.0"].map(|version| (version, devfile("go", version))));
        sandbox.write(&format!("tree/stacks/go/{name}"), &content);
        assert_eq!(problems(&sandbox), [format!("{code} stacks/go/{place}")], "{content}");
    }
}

#[test]
fn a_missing_devfile_is_reported_with_the_likely_cause() {
    let sandbox = Sandbox::new();
    sandbox.write("tree/stacks/go/Devfile.yml", devfile("go", "1.0.0"));
    sandbox
        .linkspan("check tree")
        .fails("tree/stacks/go: there is no devfile.yaml")
        .says("rename Devfile.yml to devfile.yaml");
}

#[test]
fn a_mistake_in_the_extra_entries_or_the_dates_is_named_with_its_line() {
    let (extras, dates) = ("extraDevfileEntries.yaml", "last_modified.json");
    for (file, content, code) in [
        (extras, "samples:\n  - name: a", "missing-field"),
        (extras, "samples:\n  - {name: ../a, git: {url: u}}", "bad-name"),
        (extras, "samples:\n  - {name: a, git: {remotes: {x: u, y: v}}}", "bad-source"),
        (extras, "samples:\n  - {name: a, versions: [{version: 1, git: {url: u}}]}", "no-default"),
        (extras, "stacks:\n  - name: go", "duplicate"),
        (dates, "{\"stacks\": [\n{\"name\": \"go\", \"lastModified\": \"today\"}]}", "bad-date"),
        (dates, "{\n\"stacks\": 1}", "bad-json"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("tree/stacks/go/devfile.yaml", devfile("go", "1.0.0"));
        sandbox.write(&format!("tree/{file}"), content);
        assert_eq!(problems(&sandbox), [format!("{code} {file}:2")], "{content}");
    }
}

#[test]
fn no_link_leads_out_of_the_tree() {
    for link in [
        "stacks/go/1.0.0/notes",
        "stacks/go/1.0.0/devfile.yaml",
        "stacks/go/stack.yaml",
        "stacks/other",
        "extraDevfileEntries.yaml",
        "last_modified.json",
    ] {
        let sandbox = Sandbox::new();
        stack(&sandbox, "go", &[("1.0.0", devfile("go", "1.0.0"))]);
        let path = sandbox.path("tree").join(link);
        let _ = std::fs::remove_file(&path);
        symlink(sandbox.write("outside", devfile("go", "1.0.0")), path).unwrap();
        assert_eq!(problems(&sandbox), [format!("unsafe-path {link}")]);
    }
}

#[test]
fn a_private_key_is_found_inside_archives_too() {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    zip.start_file("id_rsa", zip::write::SimpleFileOptions::default()).unwrap();
    zip.write_all(private_key().as_bytes()).unwrap();
    let deflated = zip.finish().unwrap().into_inner();
    for name in ["archive.tar", "extension.vsx", "projects/app.zip"] {
        let sandbox = Sandbox::new();
        sandbox.write("tree/stacks/go/devfile.yaml", devfile("go", "1.0.0"));
        sandbox.write(&format!("tree/stacks/go/{name}"), &deflated);
        assert_eq!(problems(&sandbox), [format!("private-key stacks/go/{name}/id_rsa:1")]);
    }
}
