//! `add`

use std::os::unix::fs::PermissionsExt;

use super::github::message;
use super::world::{MODULE_FILE, PROVIDER_FILE, World};
use crate::support::*;

#[test]
#[ignore = "needs git"]
fn an_entry_is_created_with_its_versions_and_key_and_only_once() {
    let world = World::new();
    for version in ["1.0.0", "1.1.0"] {
        world.release(version);
    }
    let add = "add provider Acme/Demo --tree tree --key key.asc";
    world.linkspan(add).ok();
    assert_eq!(world.versions(PROVIDER_FILE), ["1.1.0", "1.0.0"]);
    let key = world.sandbox.read(&format!("tree/keys/a/acme/demo/{}.asc", world.key.id()));
    assert_eq!(key, world.key.armor());
    world.linkspan("check tree --strict").ok();
    world.linkspan(add).ok().says("Nothing changed");
    world.linkspan(&format!("{add} --repository {}", world.module.url)).fails("there already");
}

#[test]
#[ignore = "needs git"]
fn an_entry_on_github_com_needs_no_repository_in_its_file() {
    let world = World::new();
    world.tag("v1.0.0");
    world.sandbox.linkspan("add module acme/net/aws --tree tree").ok();
    assert_eq!(world.sandbox.json(MODULE_FILE).get("repository"), None);
    assert_eq!(world.versions(MODULE_FILE), ["v1.0.0"]);
}

#[test]
#[ignore = "needs git"]
fn a_failed_add_writes_nothing() {
    let world = World::new();
    world.release("1.0.0");
    world.sandbox.write("other.asc", Key::new().armor());
    world.sandbox.write("private.asc", world.key.private_armor());
    for (arguments, code, cause) in [
        ("provider acme/demo", 1, "--key FILE"),
        ("provider acme/demo --key other.asc", 1, "does not verify"),
        ("provider acme/demo --key private.asc", 1, "private key"),
        ("module acme/typo/aws", 1, "git ls-remote"),
        ("module acme/demo", 2, "NAMESPACE/NAME/SYSTEM"),
        ("module acme/net/aws --key key.asc", 2, "not signed"),
        ("module acme/net/aws --repository=--quiet", 2, "start with `-`"),
        ("module acme/net/aws --repository https://me:hunter2@example.com/x", 2, "password"),
    ] {
        let run = world.linkspan(&format!("add {arguments} --tree new"));
        run.exits(code).says(cause).never_says("hunter2");
    }
    assert!(files_in(&world.sandbox.path("new")).is_empty());
}

#[test]
#[ignore = "needs git"]
fn a_list_is_resumed_after_a_rate_limit() {
    let world = World::new();
    for version in ["1.0.0", "1.1.0"] {
        world.release(version);
    }
    world.tag("v1.0.0");
    let list =
        format!("\u{feff}# ours\r\nacme/demo\r\n\r\nacme/vpc/aws {} # moved\r\n", world.module.url);
    world.sandbox.write("list.txt", list);
    let add = "add --from-file list.txt --tree tree --key key.asc";
    world.github.state().limit =
        Some((1, message(429, "").with("retry-after", "3600"), usize::MAX));
    world.linkspan(add).fails("rate limit").says("acme/vpc/aws 1.0.0");
    world.github.state().limit = None;
    world.github.calls();
    world.linkspan(add).ok().says("Added 1 version");
    assert_eq!(world.github.calls().len(), 1);
    assert_eq!(world.versions(PROVIDER_FILE), ["1.1.0", "1.0.0"]);

    world.sandbox.write("list.txt", "acme\nacme/demo\na b c\n");
    world.linkspan(add).fails("list.txt:1:").says("list.txt:3:");
}

#[test]
fn goreleasers_output_is_copied_in_and_never_replaced() {
    let (sandbox, key) = (Sandbox::new(), Key::new());
    let unpack = |release: &Release| {
        release
            .files
            .iter()
            .for_each(|(name, bytes)| _ = sandbox.write(&format!("out/{name}"), bytes));
    };
    let release = Release::new("demo", "1.0.0", &key);
    unpack(&release);
    sandbox.write("key.asc", key.armor());
    sandbox.write("out/artifacts.json", "[]");
    sandbox.write(
        "terraform-registry-manifest.json",
        r#"{"metadata": {"protocol_versions": ["6.0"]}}"#,
    );
    let add = "add provider acme/demo --tree tree --from-dir out --key key.asc";
    sandbox.linkspan(add).ok();
    assert_eq!(files_in(&sandbox.path("tree/providers/a/acme/demo/1.0.0")), release.files);
    assert_eq!(sandbox.json(PROVIDER_FILE)["versions"][0]["protocols"][0], "6.0");
    sandbox.linkspan("build tree").ok().says("1 version carried");
    sandbox.linkspan(add).ok().says("Nothing changed");

    unpack(&Release::sized("demo", "1.0.0", &key, 10));
    sandbox.linkspan(add).fails("with other content");
    sandbox.write(&format!("out/{}", release.zip_name("freebsd_arm")), "altered");
    sandbox.linkspan(add).fails("has SHA-256");
    sandbox.linkspan("add provider acme/other --tree tree --from-dir out").fails("there is no");
}

#[test]
#[ignore = "needs gpg"]
fn bare_zips_are_signed_with_gpg() {
    let (sandbox, key, other) = (Sandbox::new(), Key::new(), Key::new());
    sandbox.write("private.asc", key.private_armor() + &other.private_armor());
    sandbox.run("gpg", "--batch --import private.asc").ok();
    let add = |version: &str, flags: &str| {
        let zips = Release::new("demo", version, &key).files.into_iter();
        for (name, bytes) in zips.filter(|(name, _)| name.ends_with(".zip")) {
            sandbox.write(&format!("{version}/{name}"), bytes);
        }
        sandbox
            .linkspan(&format!("add provider acme/demo --tree tree --from-dir {version} {flags}"))
    };
    let unsigned = add("1.0.0", "");
    let unknown = add("1.0.0", "--sign-with nobody");
    let signed = add("1.0.0", &format!("--sign-with {}", key.id()));
    let untrusted = add("1.1.0", &format!("--sign-with {}", other.id()));
    sandbox.run("gpgconf", "--kill gpg-agent").ok();

    unsigned.fails("--sign-with");
    unknown.fails("error[gpg]");
    signed.ok();
    untrusted.fails("does not verify");
    sandbox.linkspan("check tree --strict").ok();
}

#[test]
fn a_folder_becomes_a_module_version_without_its_litter_and_state() {
    let sandbox = Sandbox::new();
    for name in ["main.tf", "run.sh", ".terraform/x", ".git/config", "prod.tfstate"] {
        sandbox.write(&format!("net/{name}"), "# 1");
    }
    std::fs::set_permissions(sandbox.path("net/run.sh"), PermissionsExt::from_mode(0o755)).unwrap();
    let add = |flags: &str| {
        sandbox.linkspan(&format!("add module acme/net/aws --tree tree --from-dir net {flags}"))
    };
    add("").exits(2).says("--version");
    add("--version v1.0.0").ok().says("state holds secrets");
    let copy = sandbox.path("tree/modules/a/acme/net/aws/1.0.0");
    assert_eq!(Vec::from_iter(files_in(&copy).keys()), ["main.tf", "run.sh"]);
    assert_ne!(copy.join("run.sh").metadata().unwrap().permissions().mode() & 0o100, 0);
    add("--version 1.0.0").ok().says("Nothing changed");

    sandbox.write("net/main.tf", "# 2");
    add("--version 1.0.0").fails("with other content");
    add("--version 1.1.0").ok();
    sandbox.linkspan("build tree").ok().says("2 versions carried");
    sandbox.write("net/deploy.asc", Key::new().private_armor());
    add("--version 1.2.0").fails("net/deploy.asc");
}
