//! `build`: what it packs, what it refuses, and what it leaves alone.

use std::fs;
use std::io::Cursor;
use std::os::unix::fs::{PermissionsExt, symlink};

use serde_json::{Value, json};

use crate::support::*;

const DEMO: &str = "providers/a/acme/demo";

fn blob(sandbox: &Sandbox, digest: &Value) -> Vec<u8> {
    sandbox.bytes(&format!("dist/oci/blobs/sha256/{}", &digest.as_str().unwrap()[7..]))
}

fn element(sandbox: &Sandbox, name: &str) -> Value {
    sandbox
        .json("dist/index.json")
        .as_array()
        .unwrap()
        .iter()
        .find(|element| element["name"] == name)
        .unwrap()
        .clone()
}

fn layers(sandbox: &Sandbox, manifest: &Value) -> Vec<Value> {
    serde_json::from_slice::<Value>(&blob(sandbox, manifest)).unwrap()["layers"]
        .as_array()
        .unwrap()
        .clone()
}

/// The name and mode of each file in a module version's zip.
fn members(sandbox: &Sandbox, version: &str) -> Vec<(String, u32)> {
    let zip = blob(
        sandbox,
        &layers(sandbox, &element(sandbox, "acme/net/aws")["packages"][version])[0]["digest"],
    );
    let mut zip = zip::ZipArchive::new(Cursor::new(zip)).unwrap();
    let indexes = 0..zip.len();
    let member = |index| {
        let member = zip.by_index(index).unwrap();
        (member.name().unwrap().into_owned(), member.unix_mode().unwrap() & 0o777)
    };
    indexes.map(member).collect()
}

#[test]
fn an_entry_has_a_layer_for_its_metadata_each_key_its_logo_and_the_rest() {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    let other = Key::new();
    tree.write("keys/a/acme/demo/other.asc", other.armor());
    tree.write(&format!("{DEMO}/logo.png"), "png");
    tree.write(
        &format!("{DEMO}/README.md"),
        "# Demo\n\n[![badge](b.svg)](c)\n\nDoes *little*,\nand well.\n",
    );
    sandbox.linkspan("build tree").ok().never_says("warning");

    let provider = element(&sandbox, "acme/demo");
    let mut keys = [&tree.key, &other].map(|key| format!("keys/{}.asc", key.id()));
    keys.sort();
    assert_eq!(
        provider["layers"],
        json!(["metadata.json", keys[0], keys[1], "logo.png", "archive.tar.gz"])
    );
    assert_eq!(provider["links"]["self"], "providers/acme/demo:entry");
    assert_eq!(provider["description"], "Does little, and well.");
    let types: Vec<Value> = layers(&sandbox, &provider["digest"])
        .iter()
        .map(|layer| layer["mediaType"].clone())
        .collect();
    let key = "application/vnd.linkspan.signing-key.v1.asc";
    assert_eq!(
        types,
        [
            "application/vnd.linkspan.metadata.v1+json",
            key,
            key,
            "image/png",
            "application/vnd.linkspan.archive.v1.tar+gzip"
        ]
    );
    assert_eq!(element(&sandbox, "acme/net/aws")["layers"], json!(["metadata.json"]));
}

#[test]
fn the_same_tree_gives_the_same_bytes_whatever_the_folder_clock_umask_or_file_order() {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox).write(&format!("{DEMO}/docs/index.md"), "docs");
    for (name, bytes) in files_in(&sandbox.path("tree")).into_iter().rev() {
        let file =
            fs::File::open(sandbox.write(&format!("some/where else/{name}"), bytes)).unwrap();
        file.set_permissions(fs::Permissions::from_mode(0o600)).unwrap();
        file.set_modified(std::time::UNIX_EPOCH).unwrap();
    }
    sandbox.linkspan("build tree --out one").ok();
    Run::of(sandbox.command("build --out two").arg("some/where else").env("TZ", "Asia/Tokyo")).ok();
    assert_eq!(files_in(&sandbox.path("one")), files_in(&sandbox.path("two")));
}

#[test]
fn a_rebuild_equals_a_first_build_whatever_changed_and_mends_a_damaged_folder() {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    tree.list("acme/linked/aws", json!({"version": "1.0.0"}));
    tree.list(
        "acme/remote",
        Release::new("remote", "1.0.0", &tree.key).item("https://example.com"),
    );
    let damage = || {
        let metadata = &layers(&sandbox, &element(&sandbox, "acme/remote")["digest"])[0]["digest"];
        sandbox
            .write(&format!("dist/oci/blobs/sha256/{}", &metadata.as_str().unwrap()[7..]), "cut");
    };
    let changes: [&dyn Fn(); 9] = [
        &|| tree.list("acme/linked/aws", json!({"version": "1.0"})),
        &|| (),
        &|| tree.write("modules/a/acme/net/aws/1.0.0/main.tf", "# changed"),
        &|| tree.write("keys/a/acme/remote/new.asc", Key::new().armor()),
        &|| tree.write("linkspan.toml", "[aliases]\nacme = \"other\""),
        &|| tree.write("modules/a/acme/linked/aws/README.md", "New."),
        &damage,
        &|| sandbox.remove("tree/providers/a/acme/remote.json"),
        &|| tree.list("acme/linked/aws", json!({"version": "2.0.0"})),
    ];
    for (number, change) in changes.iter().enumerate() {
        change();
        let again = sandbox.linkspan("build tree").ok();
        let first = sandbox.linkspan(&format!("build tree --out new{number}")).ok();
        assert_eq!(again.stderr.replace("dist", &format!("new{number}")), first.stderr);
        assert!(
            files_in(&sandbox.path("dist")) == files_in(&sandbox.path(&format!("new{number}"))),
            "change {number}"
        );
    }
}

#[test]
fn a_failed_build_reports_every_error_and_leaves_the_output_whole() {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    sandbox.linkspan("build tree").ok();
    let before = files_in(&sandbox.path("dist"));

    let tampered = tree.provider("acme/demo", "2.0.0");
    tree.write(
        &format!("{DEMO}/2.0.0/{}", tampered.zip_name("freebsd_arm")),
        zip(&[("terraform-provider-demo", b"evil")]),
    );
    tree.release("acme/demo", &Release::new("demo", "3.0.0", &Key::new()));
    let unlisted = Release::new("demo", "4.0.0", &tree.key);
    let list = unlisted.list().replacen(
        &sha256(&unlisted.files[&unlisted.zip_name("freebsd_arm")]),
        &sha256("other"),
        1,
    );
    tree.release("acme/demo", &unlisted.with_list(list.as_bytes(), &tree.key));
    tree.provider("acme/demo", "5.0.0");
    tree.list("acme/net/aws", json!({"version": "2.0.0", "source": "nowhere"}));
    let names_all = |run: Run| {
        run.fails(
            "version 2.0.0: demo/2.0.0/terraform-provider-demo_2.0.0_freebsd_arm.zip has SHA-256",
        )
        .says("version 3.0.0: the signature by")
        .says("in SHA256SUMS")
        .says("aws.json:7: version 2.0.0: nowhere")
        .says("4 errors")
    };
    names_all(sandbox.linkspan("build tree"));
    assert_eq!(files_in(&sandbox.path("dist")), before);
    sandbox.linkspan("build tree --out new").exits(1);
    assert!(!sandbox.path("new").exists());

    names_all(sandbox.linkspan("build tree --keep-going"));
    let resolver = Resolver::start(&sandbox, "dist");
    assert_eq!(resolver.versions("acme/demo"), ["5.0.0", "1.0.0"]);
    assert_eq!(resolver.versions("acme/net/aws"), ["1.0.0"]);
}

#[test]
fn a_folder_that_is_not_a_build_is_never_cleared() {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox);
    sandbox.write("mine/index.json", "[]");
    sandbox.write("image/oci/index.json", r#"{"schemaVersion": 2, "manifests": []}"#);
    for out in ["mine", "image", "tree"] {
        let before = files_in(&sandbox.path(out));
        sandbox.linkspan(&format!("build tree --out {out}")).fails("is not a Linkspan build");
        assert_eq!(files_in(&sandbox.path(out)), before);
    }
}

#[test]
fn a_provider_without_a_key_builds_with_a_warning_about_clients() {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox);
    sandbox.remove("tree/keys");
    sandbox
        .linkspan("build tree")
        .ok()
        .says("warning[no-key]")
        .says("only through a mirror")
        .says("keys/a/acme/");
}

#[test]
fn a_stated_hash_or_size_must_be_the_real_one() {
    for (field, value) in [("size", json!(1)), ("h1", json!(format!("h1:{}=", "A".repeat(43))))] {
        let sandbox = Sandbox::new();
        Tree::small(&sandbox)
            .edit("acme/demo", |entry| entry["versions"][0]["targets"][0][field] = value);
        sandbox.linkspan("build tree").fails(&format!("`{field}` is"));
    }
}

#[test]
fn vendoring_downloads_once_and_a_linked_build_never() {
    let sandbox = Sandbox::new();
    let tree = Tree::new(&sandbox, "tree");
    let release = Release::new("demo", "1.0.0", &tree.key);
    let mut files = release.files.clone();
    files.insert("net.zip".into(), zip(&[("net-1.0/main.tf", b"")]));
    let upstream = Mock::files(files);
    tree.trust("acme/demo");
    tree.list("acme/demo", release.item(&upstream.url));
    tree.list(
        "acme/net/aws",
        json!({"version": "1.0.0", "source": format!("{}/net.zip", upstream.url)}),
    );

    sandbox.linkspan("build tree").ok().says("0 versions carried, 2 linked");
    tree.write("linkspan.toml", "vendor = true");
    sandbox.linkspan("check tree").ok();
    sandbox.remove("tree/linkspan.toml");
    assert_eq!(upstream.take().len(), 0);

    let digest = sandbox.linkspan("build tree --vendor").says("2 versions carried").digest();
    assert_eq!(upstream.take().len(), 5);
    assert_eq!(members(&sandbox, "1.0.0"), [("main.tf".to_owned(), 0o755)]);
    tree.write("linkspan.toml", "vendor = true");
    assert_eq!(sandbox.linkspan("build tree --out other").digest(), digest);
    assert_eq!(upstream.take().len(), 0);

    sandbox.write(
        &format!("cache/sha256/{}", sha256(&release.files[&release.zip_name("freebsd_arm")])),
        "damaged",
    );
    assert_eq!(sandbox.linkspan("build tree --out third").digest(), digest);
    assert_eq!(upstream.take().len(), 1);
}

#[test]
#[ignore = "needs git, tar and zip"]
fn a_module_is_the_same_zip_from_a_folder_any_archive_or_a_git_tag() {
    let sandbox = Sandbox::new();
    let tree = Tree::new(&sandbox, "tree");
    let repository = Repository::new(&sandbox, "tree/net");
    fs::set_permissions(
        sandbox.write("tree/net/bin/run é.sh", "#!/bin/sh\r\n"),
        fs::Permissions::from_mode(0o750),
    )
    .unwrap();
    symlink("main.tf", sandbox.path("tree/net/link.tf")).unwrap();
    sandbox.write("home/.gitconfig", "[core]\nautocrlf = false\n");
    let commit = repository.release("v1.0.0", &[("main.tf", "# net\n"), (".DS_Store", "litter")]);
    sandbox.write("home/.gitconfig", "[core]\nautocrlf = true\n");
    sandbox.run("tar", "czf tree/wrapped.tar.gz --format=pax -C tree net").ok();
    sandbox.run("tar", "cf tree/dotted.tar -C tree/net .").ok();
    Run::of(sandbox.program("zip", "-qry ../flat.zip .").current_dir(sandbox.path("tree/net")))
        .ok();
    let upstream = Mock::files([("get".to_owned(), sandbox.bytes("tree/wrapped.tar.gz"))].into());

    let local = ["net", "wrapped.tar.gz", "dotted.tar", "flat.zip"]
        .map(|name| json!(format!("../../../../{name}")));
    let remote = [
        Value::Null,
        json!(format!("{}/get//*?archive=tar.gz", upstream.url)),
        json!(format!("git::{}?ref={commit}", repository.url)),
    ];
    let mut zips = Vec::new();
    for source in local.into_iter().chain(remote) {
        tree.edit("acme/net/aws", |entry| *entry = json!({"repository": repository.url, "versions": [{"version": "v1.0.0", "source": source}]}));
        sandbox.linkspan("build tree --vendor").ok();
        let expected = [("bin/run é.sh", 0o755), ("link.tf", 0o644), ("main.tf", 0o644)];
        assert_eq!(
            members(&sandbox, "1.0.0"),
            expected.map(|(name, mode)| (name.to_owned(), mode)),
            "{source}"
        );
        zips.push(element(&sandbox, "acme/net/aws")["packages"].clone());
    }
    assert!(zips.iter().all(|zip| *zip == zips[0]), "{zips:?}");

    repository.release("v1.0.0", &[("main.tf", "# moved\n")]);
    sandbox.remove("cache");
    tree.list("acme/net/aws", json!({"version": "v1.0.0", "commit": commit}));
    sandbox.linkspan("build tree --vendor").fails("error[moved-tag]");
}

#[test]
fn a_subfolder_is_packed_alone_unless_it_needs_what_is_around_it() {
    let sandbox = Sandbox::new();
    let tree = Tree::new(&sandbox, "tree");
    tree.write(
        "mono.zip",
        zip(&[("a/main.tf", b""), ("b/main.tf", b"module \"a\" { source = \"../a\" }")]),
    );
    tree.list("acme/net/aws", json!({"version": "1.0.0", "source": "../../../../mono.zip//a"}));
    tree.list("acme/net/aws", json!({"version": "2.0.0", "source": "../../../../mono.zip//b"}));
    sandbox.linkspan("build tree").ok();
    assert_eq!((members(&sandbox, "1.0.0").len(), members(&sandbox, "2.0.0").len()), (1, 2));
    let answer = Resolver::start(&sandbox, "dist").get("/v1/modules/acme/net/aws/2.0.0/download");
    assert!(answer.header("x-terraform-get").unwrap().ends_with("/module.zip//b"));
}

#[test]
fn keep_going_never_builds_without_a_key_or_the_settings_that_it_could_not_read() {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    tree.write("keys/a/acme/key.asc", tree.key.armor().replace("END", "EDN"));
    sandbox.linkspan("build tree --keep-going").fails("one of its key files cannot be read");
    sandbox.linkspan("list dist").ok().says("acme/net/aws").never_says("acme/demo");

    sandbox.remove("tree/keys/a/acme/key.asc");
    symlink("nowhere", sandbox.path("tree/keys/a/acme/key.asc")).unwrap();
    sandbox.linkspan("build tree --keep-going").fails("dist is as it was");
    sandbox.remove("tree/keys");
    tree.write("linkspan.toml", b"# caf\xe9");
    sandbox.linkspan("build tree --keep-going").fails("dist is as it was");
}

#[test]
fn a_password_in_a_url_is_a_warning_where_clients_would_get_it_and_is_cut_elsewhere() {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    for address in ["acme/demo", "acme/net/aws"] {
        tree.edit(address, |entry| {
            entry["repository"] = json!("https://bot:hunter2@example.com/r.git")
        });
    }
    sandbox.linkspan("build tree").ok().never_says("warning");
    assert!(
        files_in(&sandbox.path("dist"))
            .values()
            .all(|blob| !String::from_utf8_lossy(blob).contains("hunter2"))
    );
    tree.list("acme/net/aws", json!({"version": "2.0.0"}));
    sandbox.linkspan("build tree").ok().says("warning[published-password]").never_says("hunter2");
}

#[test]
fn build_and_pull_repair_blobs_that_were_altered_and_kept_their_size() {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox).list("acme/linked/aws", json!({"version": "1.0.0"}));
    sandbox.linkspan("build tree").ok();
    let good = files_in(&sandbox.path("dist"));
    for command in ["build tree", "pull tree --out dist"] {
        let is_layer = |bytes: &[u8]| !String::from_utf8_lossy(bytes).contains("schemaVersion");
        for (path, bytes) in
            good.iter().filter(|(path, bytes)| path.contains("blobs") && is_layer(bytes))
        {
            sandbox.write(&format!("dist/{path}"), vec![b'x'; bytes.len()]);
        }
        // After a copy of the folder, the files' times do not show what was changed.
        std::thread::sleep(std::time::Duration::from_millis(20));
        sandbox.write("dist/oci/index.json", &good["oci/index.json"]);
        sandbox.linkspan(command).ok();
        assert!(files_in(&sandbox.path("dist")) == good, "{command}");
    }
}

#[test]
fn no_command_takes_an_output_for_a_tree_to_write_to() {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox);
    sandbox.write("module/main.tf", "");
    sandbox.write("out/store/tags/pulled/entry", "");
    for command in [
        "build tree --out out/dist",
        "export tree --out out/site",
        "bundle tree --out out/one.tar",
        "bundle tree --out out/split.tar --split 1MB",
    ] {
        sandbox.linkspan(command).ok();
    }
    let before = files_in(&sandbox.path("out"));
    for (path, what) in [
        ("dist", "a build folder"),
        ("site", "an exported site"),
        ("one.tar", "a bundle"),
        ("split.tar", "a split bundle"),
        ("store", "a pull-through cache"),
    ] {
        for command in [
            "add module acme/dns/aws --from-dir module --version 1.0.0 --tree",
            "bump",
            "mirror acme/demo --tree",
            "withdraw acme/demo@1.0.0 --reason old --tree",
            "deprecate acme/demo --reason old --tree",
        ] {
            sandbox.linkspan(&format!("{command} out/{path}")).fails("not-a-tree").says(what);
        }
    }
    assert!(files_in(&sandbox.path("out")) == before);
}

#[test]
fn a_build_folder_that_also_has_entries_is_no_source() {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox);
    sandbox.linkspan("build tree").ok();
    sandbox.write("dist/keys/cosign.pub", "");
    sandbox.linkspan("list dist").ok();
    Tree::new(&sandbox, "dist").module("acme/dns/aws", "1.0.0");
    for command in ["list dist", "bundle dist --out all.tar", "bump dist"] {
        sandbox.linkspan(command).fails("both a build folder and a tree").says("modules/");
    }
}
