//! What the person who approves a transfer relies on: `verify`, `diff` and `list --sbom`.

use serde_json::{Value, json};

use crate::support::*;

const NET: &str = "modules/acme/net/aws";
const MANIFEST: &str = "application/vnd.oci.image.manifest.v1+json";
const NAME: &str = "org.opencontainers.image.ref.name";

fn copy_tag(registry: &Registry, from: &str, to: &str) {
    let manifest = registry.get(&format!("tofu/{NET}/manifests/{from}")).ok();
    let url = format!("{}/v2/tofu/{NET}/manifests/{to}", registry.url);
    let mut put = Request::new("PUT", &url).with("content-type", MANIFEST);
    put.body = manifest.body;
    assert_eq!(put.send().status, 201);
}

#[test]
#[ignore = "needs a registry"]
fn verify_finds_each_tag_that_would_give_a_client_other_content() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    Tree::small(&sandbox).module("acme/net/aws", "2.0.0");
    let run = |command: &str| sandbox.linkspan(&format!("{command} {}", registry.tofu()));
    run("push tree").ok();
    run("verify").ok().never_says("warning");

    copy_tag(&registry, "1.0.0", "latest");
    run("verify").fails(&format!("{NET}:latest, which must be on"));
    run("push --repair tree").ok();

    let digest = sha256(registry.get(&format!("tofu/{NET}/manifests/1.0.0")).body);
    copy_tag(&registry, "1.0.0", &format!("was-{}", &digest[..12]));
    copy_tag(&registry, "2.0.0", "1.0.0");
    run("verify").fails(&format!("{NET}:1.0.0, which must be on sha256:{digest}"));
    run("push --repair tree").ok();

    copy_tag(&registry, "2.0.0", "9.0.0");
    run("verify").ok().says("warning").says(&format!("{NET}:9.0.0"));
}

/// Builds `dist`, has `change` alter it, and verifies a tar of it.
fn verify_altered(change: impl FnOnce(&Sandbox, &str)) -> Run {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox);
    change(&sandbox, &sandbox.linkspan("build tree").digest());
    sandbox.run("tar", "cf altered.tar -C dist .").ok();
    sandbox.linkspan("verify altered.tar")
}

fn add_blob(sandbox: &Sandbox, media_type: &str, content: &str) -> Value {
    sandbox.write(&format!("dist/oci/blobs/sha256/{}", sha256(content)), content);
    json!({"mediaType": media_type, "digest": format!("sha256:{}", sha256(content)), "size": content.len()})
}

fn add_manifest(sandbox: &Sandbox, name: Option<&str>, subject: Option<&str>) {
    let mut manifest = json!({
        "schemaVersion": 2,
        "mediaType": MANIFEST,
        "config": add_blob(sandbox, "application/vnd.oci.empty.v1+json", "{}"),
        "layers": [add_blob(sandbox, "text/plain", "a statement")],
    });
    if let Some(digest) = subject {
        manifest["subject"] = json!({"mediaType": MANIFEST, "digest": digest, "size": 1});
    }
    let mut listed = add_blob(sandbox, MANIFEST, &manifest.to_string());
    if let Some(name) = name {
        listed["annotations"] = json!({NAME: name});
    }
    let mut references = sandbox.json("dist/oci/index.json");
    references["manifests"].as_array_mut().unwrap().push(listed);
    sandbox.write("dist/oci/index.json", references.to_string());
}

#[test]
fn a_bundle_with_a_file_a_blob_or_a_tag_that_nothing_accounts_for_is_refused() {
    verify_altered(|sandbox, _| _ = sandbox.write("dist/run.sh", "")).fails("run.sh");
    verify_altered(|sandbox, _| _ = add_blob(sandbox, "", "extra")).fails(&sha256("extra"));
    let tag = format!("{NET}:9.0.0");
    verify_altered(|sandbox, head| add_manifest(sandbox, Some(&tag), Some(head))).fails(&tag);
    let other = format!("sha256:{}", sha256("other"));
    verify_altered(|sandbox, _| add_manifest(sandbox, None, Some(&other))).fails("account for");
    verify_altered(|sandbox, _| _ = sandbox.write("dist/index.json", "{}")).fails("    index.json");
}

#[test]
fn referrers_of_the_index_are_accounted_for_and_checked() {
    verify_altered(|sandbox, head| add_manifest(sandbox, None, Some(head))).ok();
    let tag = |head: &str| format!("index:{}.sig", head.replace(':', "-"));
    verify_altered(|sandbox, head| add_manifest(sandbox, Some(&tag(head)), None)).ok();
    let damaged = verify_altered(|sandbox, head| {
        add_manifest(sandbox, None, Some(head));
        sandbox.write(&format!("dist/oci/blobs/sha256/{}", sha256("a statement")), "b statement");
    });
    damaged.fails(&sha256("a statement"));
}

#[test]
fn a_repeated_member_and_bytes_after_the_end_of_a_bundle_are_refused() {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox);
    sandbox.linkspan("build tree").ok();
    sandbox.linkspan("bundle dist --out all.tar").ok();
    sandbox.write("longer.tar", [sandbox.bytes("all.tar"), b"more".into()].concat());
    sandbox.linkspan("verify longer.tar").fails("that are in no member");
    sandbox.run("tar", "rf all.tar -C dist oci/index.json").ok();
    sandbox.linkspan("verify all.tar").fails("a second oci/index.json");
}

#[test]
fn diff_lists_keys_first_and_reads_a_delta() {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    tree.module("acme/old/aws", "1.0.0");
    sandbox.linkspan("build tree").ok();
    assert_eq!(sandbox.linkspan("diff dist tree").ok().says("Both are").stdout, "");

    let key = Key::new();
    tree.write("keys/a/acme/second.asc", key.armor());
    tree.provider("acme/demo", "2.0.0");
    tree.write("modules/a/acme/net/aws/1.0.0/main.tf", "# other");
    tree.edit("acme/net/aws", |entry| entry["description"] = "One\n+ two".into());
    sandbox.remove("tree/modules/a/acme/old");
    sandbox.linkspan("bundle tree --since dist/index.json --out delta.tar").ok();
    let run = sandbox.linkspan("diff dist delta.tar").ok();
    let start = format!("SIGNING KEYS\n+ provider acme/demo key {}: fingerprint", key.id());
    assert!(run.stdout.starts_with(&start), "{}", run.stdout);
    run.says("\n- module acme/old/aws\n")
        .says("\n~ module acme/net/aws 1.0.0\n    was h1:")
        .says("\n+ provider acme/demo 2.0.0 for freebsd_arm: h1:")
        .says("description: One\\n+ two\n")
        .never_says("acme/demo 1.0.0");

    let back = sandbox.linkspan("diff tree dist --json").ok().json();
    let first = &back["differences"][0];
    assert_eq!((&first["topic"], &first["new"]), (&json!("key"), &Value::Null));
}

#[test]
fn the_sbom_has_every_version_with_its_hashes_and_origin() {
    let sandbox = Sandbox::new();
    let tree = Tree::new(&sandbox, "tree");
    let release = tree.provider("one.test/acme/demo", "1.0.0");
    let source = "git::https://me:s3cret@git.test/net.git?ref=v1";
    tree.list(
        "acme/net/aws",
        json!({"version": "1.0.0", "source": source, "commit": "a".repeat(40)}),
    );
    let run = sandbox.linkspan("list tree --sbom").ok().never_says("s3cret");
    let sbom = run.json();
    let [module, provider] = &sbom["components"].as_array().unwrap()[..] else { panic!("{sbom}") };
    let has = |component: &Value, name: &str, value: &str| {
        component["properties"].as_array().unwrap().contains(&json!({"name": name, "value": value}))
    };
    assert!(has(module, "linkspan:commit", &"a".repeat(40)), "{module}");
    assert!(has(provider, "linkspan:origin", "one.test"), "{provider}");
    let name = release.zip_name("freebsd_arm");
    let zip = provider["components"].as_array().unwrap().iter().find(|zip| zip["name"] == name);
    assert_eq!(zip.unwrap()["hashes"][0]["content"], sha256(&release.files[&name]));
    assert_eq!(sandbox.linkspan("list tree --sbom").stdout, run.stdout);
}
