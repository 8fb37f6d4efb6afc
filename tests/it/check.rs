//! `check`, and the limits and guards that it shares with `build`.

use std::fs::File;
use std::os::unix::fs::symlink;

use serde_json::json;

use crate::support::*;

#[test]
fn every_problem_is_reported_at_once_with_its_file_line_and_fix() {
    let sandbox = Sandbox::new();
    let tree = Tree::new(&sandbox, "tree");
    tree.write("linkspan.toml", "\nvendoor = true\n");
    tree.write("keys/a/acme/key.asc", "not a key");
    tree.write(
        "modules/a/acme/comma/aws.json",
        "{\n  \"versions\": [\n    {\"version\": \"1.0.0\"},\n  ]\n}\n",
    );
    tree.write("modules/a/acme/empty/aws.json", "{}");
    tree.write("modules/a/acme/latin/aws.json", b"{\n\"description\": \"caf\xe9\"}");
    tree.write("modules/a/acme/my net/aws.json", "{}");
    let versions = [
        "{\"version\": 1.10}",
        "{\"version\": \"latest\"}",
        "{}",
        "{\"version\": \"1\"}",
        "{\"version\": \"v1.0.0\"}",
    ];
    tree.write(
        "modules/a/acme/net/aws.json",
        format!("{{\"versions\": [\n{}\n]}}", versions.join(",\n")),
    );
    let target = json!({"os": "linux", "arch": "amd64", "download_url": "https://example.com/a.zip", "shasum": "abc"});
    tree.list(
        "acme/demo",
        json!({"version": "1.0.0", "shasums_url": "https://example.com/sums", "targets": [target]}),
    );
    let before = files_in(&sandbox.path(""));

    insta::assert_snapshot!(sandbox.linkspan("check tree").exits(1).stdout);
    let report = sandbox.linkspan("check tree --json").exits(1).json();
    assert_eq!(
        (&report["ok"], &report["errors"], &report["warnings"]),
        (&json!(false), &json!(11), &json!(1))
    );
    let comma = report["problems"]
        .as_array()
        .unwrap()
        .iter()
        .find(|each| each["file"] == "tree/modules/a/acme/comma/aws.json")
        .unwrap();
    assert_eq!(
        (&comma["code"], &comma["line"], &comma["severity"]),
        (&json!("bad-json"), &json!(4), &json!("error"))
    );
    assert_eq!(files_in(&sandbox.path("")), before);
}

#[test]
fn warnings_fail_only_when_strict() {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox);
    sandbox.linkspan("check tree --strict").ok().says("0 errors, 0 warnings");
    sandbox.remove("tree/keys");
    sandbox.linkspan("check tree").ok();
    sandbox.linkspan("check tree --strict").fails("no-key");
}

#[test]
fn a_private_key_is_refused_wherever_it_would_be_published() {
    let secret = Key::new().private_armor();
    let places: [&dyn Fn(&Tree); 7] = [
        &|tree| tree.write("keys/a/acme/key.asc", tree.key.armor() + &secret),
        &|tree| tree.write("providers/a/acme/demo/docs/notes.txt", &secret),
        &|tree| tree.write("modules/a/acme/net/aws/1.0.0/id_rsa", &secret),
        &|tree| tree.edit("acme/demo", |entry| entry["keys"] = json!([secret])),
        &|tree| tree.edit("acme/demo", |entry| entry["warnings"] = json!([secret])),
        &|tree| {
            tree.write("net.zip", zip(&[("main.tf", secret.as_bytes())]));
            tree.list("acme/net/aws", json!({"version": "2.0.0", "source": "../../../../net.zip"}));
        },
        &|tree| {
            let mut release = Release::new("demo", "2.0.0", &tree.key);
            let (name, bad) = (
                release.zip_name("freebsd_arm"),
                zip(&[("terraform-provider-demo", b""), ("key", secret.as_bytes())]),
            );
            let list = release
                .list()
                .replace(&sha256(release.files.insert(name, bad.clone()).unwrap()), &sha256(bad));
            tree.release("acme/demo", &release.with_list(list.as_bytes(), &tree.key));
        },
    ];
    for place in places {
        let sandbox = Sandbox::new();
        place(&Tree::small(&sandbox));
        sandbox
            .linkspan("check tree")
            .fails("error[private-key]")
            .never_says(secret.lines().nth(3).unwrap());
        sandbox.linkspan("build tree --keep-going").exits(1);
        let line = secret.lines().nth(3).unwrap();
        assert!(
            files_in(&sandbox.path("dist"))
                .values()
                .all(|blob| !String::from_utf8_lossy(blob).contains(line))
        );
    }
}

#[test]
fn no_path_or_link_reads_outside_the_tree() {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    let outside = sandbox.write("outside/main.tf", "# private").parent().unwrap().to_owned();
    tree.write(".git/config", "credentials");
    for source in ["../../../../../outside", outside.to_str().unwrap(), "../../../../.git"] {
        tree.list("acme/net/aws", json!({"version": "2.0.0", "source": source}));
        sandbox.linkspan("check tree").fails("error[unsafe-path]");
    }
    tree.drop_version("acme/net/aws", "2.0.0");
    for link in [
        "modules/a/acme/net/aws/1.0.0/link",
        "providers/a/acme/demo/logo.svg",
        "providers/a/acme/other.json",
        "keys/a/acme/other.asc",
        "modules/b",
        "mirrors",
        "linkspan.toml",
    ] {
        let link = sandbox.path(&format!("tree/{link}"));
        symlink(&outside, &link).unwrap();
        sandbox.linkspan("check tree").fails("a symbolic link leads outside the tree");
        std::fs::remove_file(link).unwrap();
    }
    sandbox.linkspan("check tree").ok();
}

#[test]
fn input_past_a_limit_is_refused_without_being_read() {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    let zip = format!(
        "providers/a/acme/demo/1.0.0/{}",
        tree.provider("acme/demo", "1.0.0").zip_name("freebsd_arm")
    );
    for path in [
        "modules/a/acme/huge/aws.json",
        "keys/a/acme/huge.asc",
        "modules/a/acme/net/aws/1.0.0/huge",
        &zip,
    ] {
        tree.write(path, "");
        File::create(sandbox.path(&format!("tree/{path}"))).unwrap().set_len(1 << 36).unwrap();
    }
    tree.write("modules/a/acme/nested/aws.json", format!("{{\"keys\": {}", "[".repeat(100_000)));
    tree.module("acme/loop/aws", "1.0.0");
    symlink(".", sandbox.path("tree/modules/a/acme/loop/aws/1.0.0/again")).unwrap();

    let report = sandbox.linkspan("check tree --json").exits(1).json();
    let errors = report["problems"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|problem| problem["severity"] == "error");
    let codes: Vec<&str> = errors.map(|problem| problem["code"].as_str().unwrap()).collect();
    assert_eq!(
        codes,
        ["bad-json", "bad-key", "too-deep", "too-large", "too-large", "too-large", "too-large"]
    );
}

#[test]
fn wrong_usage_exits_with_2_and_a_wrong_path_with_1() {
    let sandbox = Sandbox::new();
    for usage in [
        "",
        "build",
        "push tree harbor/tofu",
        "serve tree --refresh soon",
        "push tree oci://host/Tofu:latest",
    ] {
        sandbox.linkspan(usage).exits(2);
    }
    sandbox.linkspan("push tree oci://me:hunter2@127.0.0.1/tofu").exits(2).never_says("hunter2");
    sandbox.linkspan("build nowhere").fails("nowhere");
    sandbox.linkspan("build home").fails("no providers, modules or stacks");
    sandbox.linkspan("serve home").fails("neither a tree nor a build folder");
    sandbox.linkspan("completions bash").ok().says("client-config");
}

#[test]
fn a_known_name_in_the_wrong_place_is_a_warning() {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    sandbox.linkspan("check tree --strict").ok();
    tree.edit("acme/demo", |entry| {
        (entry["tag_prefix"], entry["protocols"]) = (json!("demo/"), json!(["6.0"]));
        entry["versions"][0]["withdrawn"] = json!("a bad release");
        entry["versions"][0]["targets"][0]["deprecated"] = json!(true);
    });
    tree.edit("acme/net/aws", |entry| {
        (entry["warnings"], entry["vendor"]) = (json!(["Do not use it."]), json!(true));
        entry["versions"][0]["repository"] = json!("https://example.com/net.git");
    });
    let commit = "a".repeat(40);
    let repository = json!({
        "urls": ["https://example.com/acme/net.git"], "tag": {"v1": {"commit": commit}},
        "tags": {"v2": {"commit": commit, "head": "main"}},
    });
    tree.write("mirrors/example.com/git/acme/net.json", repository.to_string());
    tree.write(
        "linkspan.toml",
        "[aliases]\nvendor = 'acme'\nhostname = 'example.com'\n'git.example.com' = 'gitea'\n[annotations]\nvendor = 'true'\n",
    );
    sandbox.linkspan("check tree").ok();
    let report = sandbox.linkspan("check tree --strict --json").exits(1);
    assert_eq!(report.json()["warnings"], 12, "{}", report.stdout);
    report
        .says("`withdrawn` is ignored here; it belongs at the top")
        .says("`tag` is ignored; it may be meant as `tags`")
        .says("`hostname` is below [aliases]");

    tree.write("linkspan.toml", "[forges]\nvendor = true\n");
    sandbox.linkspan("check tree").exits(1).says("linkspan.toml:2: `vendor` is below [forges]");
}
