//! `check --base`

use std::os::unix::fs::{PermissionsExt, symlink};

use serde_json::{Value, json};

use super::world::{MODULE_FILE, PROVIDER_FILE, World};
use crate::support::*;

/// A branch `change` that adds version 1.1.0 of the provider and of the module.
fn proposed() -> World {
    let world = World::listed();
    world.release("1.1.0");
    world.tag("v1.1.0");
    world.tree.git("switch --quiet --create change");
    world.linkspan("bump tree").ok();
    world.tree.commit(&[]);
    world
}

impl World {
    /// Asserts that the branch is refused with `change` made to it, and takes that back.
    #[track_caller]
    fn refuses(&self, reason: &str, change: impl FnOnce()) {
        change();
        self.linkspan("check tree --base main").fails(reason).says("Not approved");
        self.tree.git("reset --quiet --hard");
        self.tree.git("clean --quiet --force -d -x");
    }

    /// The same for a change to the list of versions in `file`, where the new one is first.
    #[track_caller]
    fn refuses_in(&self, file: &str, reason: &str, change: impl FnOnce(&mut Vec<Value>)) {
        self.refuses(reason, || {
            self.edit(file, |entry| change(entry["versions"].as_array_mut().unwrap()))
        });
    }
}

#[test]
#[ignore = "needs git"]
fn new_versions_alone_are_approved_however_the_file_is_laid_out() {
    let world = proposed();
    world.sandbox.write(MODULE_FILE, format!("\u{feff}{}", world.sandbox.json(MODULE_FILE)));
    let verdict = world.linkspan("check tree --base main --json").ok().json();
    let added = json!([
        {"type": "module", "name": "acme/net/aws", "version": "1.1.0"},
        {"type": "provider", "name": "acme/demo", "version": "1.1.0"},
    ]);
    assert_eq!(
        verdict,
        json!({"ok": true, "errors": 0, "warnings": 0, "problems": [], "added": added})
    );
    world.tree.git("reset --quiet --hard");
    world.linkspan("check tree --base HEAD").fails("nothing differs");
    world.linkspan("check tree --base nowhere").fails("is not a commit");
    world.linkspan("check tree --base=--output=x").fails("start with `-`");
}

#[test]
#[ignore = "needs git"]
fn a_swapped_key_a_changed_checksum_and_a_changed_repository_are_refused() {
    let world = proposed();
    let key = format!("tree/keys/a/acme/demo/{}.asc", world.key.id());
    world.refuses("a key is changed", || _ = world.sandbox.write(&key, Key::new().armor()));
    world.refuses_in(PROVIDER_FILE, "version 1.0.0 is changed", |versions| {
        versions[1]["targets"][0]["shasum"] = sha256("other").into();
    });
    world.edit(MODULE_FILE, |entry| entry["repository"] = world.provider.url.clone().into());
    let verdict = world.linkspan("check tree --base main --json").exits(1).json();
    let problem = &verdict["problems"][0];
    assert_eq!(
        (&problem["code"], &problem["file"]),
        (&json!("changed-field"), &json!(MODULE_FILE))
    );
}

#[test]
#[ignore = "needs git"]
fn any_other_change_to_the_repository_needs_a_person() {
    let world = proposed();
    let sandbox = &world.sandbox;
    for (file, reason) in [
        ("keys/a/acme/new.asc", "a key is added"),
        ("providers/a/acme/keys/new.asc", "a key is added"),
        ("linkspan.toml", "the settings file is added"),
        (".github/workflows/x.yml", "x.yml: a file is added"),
        ("providers/a/acme/demo/README.md", "README.md: a file is added"),
        ("providers/a/acme/new.json", "an entry is added"),
        ("providers/a/ACME/demo.json", "is added"),
        ("line\n::notice::break", "line\u{fffd}::notice"),
    ] {
        world.refuses(reason, || _ = sandbox.write(&format!("tree/{file}"), ""));
    }
    world.refuses("a file is removed", || sandbox.remove(MODULE_FILE));
    world.refuses("is removed", || _ = world.tree.git("mv modules/a/acme/net modules/a/acme/vpc"));
    world.refuses("another mode", || {
        std::fs::set_permissions(sandbox.path(MODULE_FILE), PermissionsExt::from_mode(0o755))
            .unwrap();
    });
    world.refuses("file type", || {
        std::fs::rename(sandbox.path(MODULE_FILE), sandbox.path("tree/real")).unwrap();
        symlink("../../../../real", sandbox.path(MODULE_FILE)).unwrap();
    });
    sandbox.write("tree/.git/info/exclude", "hidden.asc\n/dist\n");
    world.refuses("hidden.asc", || {
        _ = sandbox.write("tree/keys/a/acme/hidden.asc", Key::new().armor())
    });
    sandbox.write("tree/dist/index.json", "[]");
    world.linkspan("check tree --base main").ok();
}

#[test]
#[ignore = "needs git"]
fn an_entry_may_gain_versions_and_nothing_else() {
    let world = proposed();
    for field in ["keys", "Keys ", "warnings"] {
        world.refuses(&format!("`{field}` is changed"), || {
            world.edit(PROVIDER_FILE, |entry| entry[field] = json!([Key::new().armor()]));
        });
    }
    for (old, new) in [
        ("\"repository\"", "\"repository\": \"x\", \"repository\""),
        ("\"commit\"", "\"Commit\": null, \"commit\""),
    ] {
        let text = world.sandbox.read(MODULE_FILE).replace(old, new);
        world.refuses("given twice", || _ = world.sandbox.write(MODULE_FILE, text));
    }
    for tag in ["1.0.0", "v1.0.0+2", "v01.0.0", "1.1.0"] {
        let item = json!({"version": tag, "commit": world.tag(tag)});
        world.refuses_in(MODULE_FILE, "listed already", |versions| versions.push(item));
    }
    world.refuses_in(MODULE_FILE, "v1.0.0 is removed", |versions| _ = versions.pop());
    world.refuses_in(MODULE_FILE, "`x` cannot be verified", |versions| versions[0]["x"] = 1.into());
    world.refuses_in(MODULE_FILE, "not a version", |versions| versions[0]["version"] = "x".into());
}

#[test]
#[ignore = "needs git"]
fn a_new_module_version_must_be_its_tag_at_its_commit() {
    let world = proposed();
    for (field, value, reason) in [
        ("source", json!("git::https://example.com/other"), "has a `source`"),
        ("commit", json!("a".repeat(40)), "but the tag is at"),
        ("commit", Value::Null, "`commit` is missing"),
        ("version", json!("1.1.0"), "no such tag"),
        ("h1", json!(format!("h1:{}=", "A".repeat(43))), "`h1` is"),
    ] {
        world.refuses_in(MODULE_FILE, reason, |versions| versions[0][field] = value);
    }
    world.module.git("branch v2.0.0");
    world.refuses_in(MODULE_FILE, "no such tag", |versions| {
        versions[0]["version"] = "v2.0.0".into()
    });
    world.module.git("tag v3");
    world.refuses_in(MODULE_FILE, "not written like", |versions| {
        versions[0]["version"] = "v3".into()
    });
}

#[test]
#[ignore = "needs git"]
fn a_new_provider_version_must_be_its_own_signed_release() {
    let world = proposed();
    let elsewhere = Mock::start(|_| Response::new(404, ""));
    for (pointer, value, reason) in [
        ("/targets/0/shasum", json!(sha256("other")), "`shasum` of freebsd_arm"),
        ("/targets/0/download_url", json!(elsewhere.url), "`download_url` of freebsd_arm"),
        ("/targets/0/arch", json!("amd64"), "platforms"),
        ("/shasums_url", json!(elsewhere.url), "`shasums_url`"),
        ("/shasums_signature_url", Value::Null, "`shasums_signature_url`"),
        ("/protocols", json!(["6.0"]), "`protocols`"),
        ("/targets", json!([]), "no targets"),
    ] {
        world.refuses_in(PROVIDER_FILE, reason, |versions| {
            *versions[0].pointer_mut(pointer).unwrap() = value
        });
    }
    assert!(elsewhere.take().is_empty());
    world.refuses_in(PROVIDER_FILE, "and the `size`", |versions| {
        versions[0]["targets"][0]["size"] = 1.into()
    });

    let replay = |versions: &mut Vec<Value>| {
        versions[0] = versions[1].clone();
        versions[0]["version"] = "9.0.0".into();
    };
    world.refuses_in(PROVIDER_FILE, "no such tag", replay);
    let old = Release::new("demo", "1.0.0", &world.key).list();
    world.publish(
        &Release::new("demo", "9.0.0", &world.key).with_list(old.as_bytes(), &world.key),
        |_| {},
    );
    world.refuses_in(PROVIDER_FILE, "lists no terraform-provider-demo_9.0.0", replay);

    world.github.state().releases[1].files = Release::new("demo", "1.1.0", &Key::new()).files;
    world.refuses("does not verify", || {});
}

#[test]
#[ignore = "needs git"]
fn a_signed_release_in_the_tree_is_approved_and_an_unsigned_folder_is_not() {
    let world = World::new();
    let tree = Tree::small(&world.sandbox);
    tree.list("example.com/acme/net/aws", json!({"version": "1.0.0"}));
    tree.write("modules/z/acme/net/gcp.json", r#"{"versions": []}"#);
    world.tree.commit(&[]);
    world.tree.git("switch --quiet --create change");
    let release = Release::new("demo", "1.1.0", &tree.key);
    world.unpack(&release, "out");
    world.linkspan("add provider acme/demo --tree tree --from-dir out").ok();
    world.tree.commit(&[]);
    world.linkspan("check tree --base main").ok();

    let folder = "providers/a/acme/demo/1.1.0";
    world.refuses("has SHA-256", || {
        tree.write(&format!("{folder}/{}", release.zip_name("freebsd_arm")), "x")
    });
    world.refuses("a file is added", || tree.write(&format!("{folder}/index.md"), "x"));
    world.refuses("does not verify", || {
        world.unpack(&Release::new("demo", "1.1.0", &Key::new()), &format!("tree/{folder}"))
    });
    world.refuses("a file is added", || tree.module("acme/net/aws", "1.1.0"));
    world.refuses("twin", || {
        world.sandbox.remove(&format!("tree/{folder}"));
        world.unpack(&release, "tree/providers/a/acme/DEMO/1.1.0");
        tree.list("acme/demo", release.item("DEMO/1.1.0"));
    });
    let item = json!({"version": "v2.0.0", "commit": world.tag("v2.0.0")});
    world.refuses("do not come from tags", || tree.list("acme/net/aws", item.clone()));
    world.refuses("another registry", || tree.list("example.com/acme/net/aws", item.clone()));
    world.refuses("wrong folder", || {
        tree.write("modules/z/acme/net/gcp.json", json!({"versions": [item]}).to_string())
    });
}

#[test]
#[ignore = "needs git"]
fn a_tree_in_a_subfolder_is_judged_with_the_whole_repository() {
    let world = World::new();
    world.tag("v1.0.0");
    world.linkspan("add module acme/net/aws --tree tree/registry").ok();
    world.tree.commit(&[("Makefile", "")]);
    world.tag("v1.1.0");
    world.linkspan("bump tree/registry").ok();
    world.linkspan("check tree/registry --base main").ok();
    world.sandbox.write("tree/Makefile", "all:");
    world.linkspan("check tree/registry --base main").fails("Makefile: a file is changed");
    symlink("registry", world.sandbox.path("tree/link")).unwrap();
    world.linkspan("check tree/link/. --base main").fails("real path");
}

#[test]
#[ignore = "needs git"]
fn a_key_that_the_base_has_dropped_since_is_not_trusted() {
    let world = proposed();
    world.tree.git("switch --quiet main");
    world.sandbox.remove("tree/keys");
    world.tree.commit(&[]);
    world.tree.git("switch --quiet change");
    world.refuses("error[behind]", || {});
    world.tree.git("merge --quiet --no-edit main");
    world.refuses("has no key", || {});
}

#[test]
#[ignore = "needs git"]
fn a_submodule_from_a_new_source_needs_a_person_at_any_depth() {
    let world = World::listed();
    // The test's GitHub is a folder, which git takes for a submodule only with this.
    world.sandbox.run("git", "config --global protocol.file.allow always").ok();
    let [shared, _] = ["acme/shared", "ops/secret"].map(|name| {
        let repository = Repository::new(&world.sandbox, &format!("remotes/{name}"));
        repository.commit(&[("file.txt", name)]);
        repository
    });
    let propose = |tag: &str| {
        world.tree.git("commit --quiet --all --allow-empty --message merged");
        world.tag(tag);
        world.linkspan("bump tree").ok();
        world.linkspan("check tree --base main")
    };
    world.module.git("submodule --quiet add ../shared shared");
    propose("v1.1.0").fails("error[new-submodule]").says("acme/shared");
    propose("v1.2.0").ok().says("Approved");
    shared.git("submodule --quiet add ../../ops/secret secret");
    shared.commit(&[]);
    world.module.git("submodule --quiet update --remote");
    propose("v1.3.0").fails("error[new-submodule]").says("ops/secret");
}

#[test]
#[ignore = "needs git"]
fn a_version_from_a_repository_on_this_machine_is_never_approved() {
    let world = World::listed();
    world.edit(MODULE_FILE, |entry| entry["repository"] = json!(world.module.url));
    world.tree.commit(&[]);
    world.tag("v1.1.0");
    world.linkspan("bump tree").ok().says("warning[local-repository]");
    world.linkspan("check tree --base main").fails("error[local-repository]");
}
