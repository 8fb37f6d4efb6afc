//! What a configuration, a lock file or an address leads to.

use super::*;

#[test]
fn the_closure_takes_in_nested_modules_subfolders_tests_and_implied_providers() {
    let (sandbox, origin) = start(OPENTOFU);
    for version in ["1.0.0", "1.5.0", "2.0.0"] {
        origin.provider("acme/demo", version);
    }
    origin.provider("hashicorp/random", "3.0.0");
    origin.provider("hashicorp/time", "0.9.0");
    let inner = call("shared", "../shared", "") + &call("leaf", "acme/leaf/aws", "");
    origin.module(
        "Acme/net/aws",
        "1.0.0",
        &[
            ("main.tf", &call("unused", "acme/absent/aws", "")),
            ("modules/inner/main.tf", &inner),
            ("modules/shared/main.tf.json", r#"{"data": {"time_static": {"a": {}}}}"#),
        ],
    );
    let leaf = needing_provider("acme/demo", "!= 1.5.0")
        + &call("cycle", "Acme/net/aws//modules/inner", "");
    origin.module("acme/leaf/aws", "0.1.0", &[("main.tf", &leaf)]);
    origin.module("acme/fixture/aws", "0.2.0", &[("main.tf", "")]);
    let main = needing_provider("acme/demo", "~> 1.0") + &call("a", "../local", "");
    sandbox.write("infra/main.tofu", main);
    sandbox.write("infra/main.tf", call("hidden", "acme/absent/aws", ""));
    let run = "run \"a\" {\n  module {\n    source = \"acme/fixture/aws\"\n  }\n}\n";
    sandbox.write("infra/tests/a.tftest.hcl", run);
    let local = call("net", "Acme/net/aws//modules/inner", "") + &call("cycle", "../infra", "");
    sandbox.write("local/main.tf", local + "resource \"random_pet\" \"a\" {}\n");

    let expected = [
        "acme/fixture/aws 0.2.0",
        "acme/leaf/aws 0.1.0",
        "acme/net/aws 1.0.0",
        "acme/demo 1.0.0",
        "hashicorp/random 3.0.0",
        "hashicorp/time 0.9.0",
    ];
    assert_eq!(added(&mirror(&sandbox, "infra").ok()), expected);
    sandbox.linkspan("check tree --strict").ok();

    let before = files_in(&sandbox.path("tree"));
    origin.downloads();
    mirror(&sandbox, "infra").ok().says("Mirrored 0 versions; 6 already there.");
    assert_eq!(origin.downloads(), [""; 0]);
    sandbox.remove("cache");
    mirror(&sandbox, "infra").ok();
    assert!(origin.downloads().iter().all(|name| !name.starts_with("terraform-provider")));
    assert_eq!(files_in(&sandbox.path("tree")), before);
}

#[test]
fn each_argument_gets_its_own_version() {
    let (sandbox, origin) = start(OPENTOFU);
    for version in ["1.0.0", "1.1.0", "2.0.0", "3.0.0-rc1"] {
        origin.provider("acme/demo", version);
        origin.module("acme/net/aws", version, &[("main.tf", "")]);
    }
    sandbox.write("old/main.tf", needing_provider("acme/demo", "< 1.1"));
    let what = format!("old Acme/Demo {OPENTOFU}/acme/demo@~>1.0 acme/net/aws@3.0.0-rc1");
    let expected =
        ["acme/net/aws 3.0.0-rc1", "acme/demo 1.0.0", "acme/demo 1.1.0", "acme/demo 2.0.0"];
    assert_eq!(added(&mirror(&sandbox, &what).ok()), expected);
}

#[test]
fn addresses_with_no_host_go_to_each_default_origin_and_to_the_lock_files() {
    let (sandbox, opentofu) = start(OPENTOFU);
    let terraform = Origin::start(&sandbox, TERRAFORM);
    for (origin, version) in [(&opentofu, "1.0.0"), (&terraform, "2.0.0")] {
        origin.provider("acme/demo", version);
        origin.module("acme/net/aws", version, &[("main.tf", "")]);
    }
    let main = needing_provider("acme/demo", "") + &call("a", "acme/net/aws", "");
    sandbox.write("infra/main.tf", main);
    let fresh = |flags: &str| {
        let run = mirror(&sandbox, &format!("infra {flags}")).ok();
        sandbox.remove("tree");
        added(&run).join(", ").replace(TERRAFORM, "tf")
    };
    assert_eq!(
        fresh(&format!("--default-origin {OPENTOFU} --default-origin {TERRAFORM}")),
        "acme/net/aws 1.0.0, tf/acme/net/aws 2.0.0, acme/demo 1.0.0, tf/acme/demo 2.0.0"
    );
    sandbox
        .write("infra/.terraform.lock.hcl", lock(&format!("{TERRAFORM}/acme/demo"), "2.0.0", &[]));
    assert_eq!(fresh(""), "tf/acme/net/aws 2.0.0, tf/acme/demo 2.0.0");
    let flag = format!("--default-origin {OPENTOFU}");
    assert_eq!(fresh(&flag), "acme/net/aws 1.0.0, acme/demo 1.0.0, tf/acme/demo 2.0.0");
}

#[test]
fn every_source_that_cannot_be_redirected_is_listed_with_its_place_and_no_secret() {
    let (sandbox, origin) = start(OPENTOFU);
    origin.module("acme/net/aws", "1.0.0", &[("net.tf", &call("a", "github.com/acme/a", ""))]);
    let calls = [
        call("a", "git::https://me:hunter2@example.com/a.git?sshkey=hunter2&ref=v1", ""),
        call("b", "https://example.com/b.zip?signature=hunter2", ""),
        call("c", "s3::https://example.com/c.zip", ""),
        call("d", "acme/${var.name}/aws", ""),
        call("e", "acme/net/aws", ""),
    ];
    sandbox.write("infra/main.tf", calls.concat());
    mirror(&sandbox, "./infra/")
        .ok()
        .says("infra/main.tf:2: git::https://example.com/a.git?ref=v1 cannot be redirected")
        .says("infra/main.tf:5: https://example.com/b.zip cannot")
        .says("infra/main.tf:8: s3::")
        .says("infra/main.tf:11: module \"d\" has a computed source")
        .says("acme/net/aws@1.0.0//net.tf:2: git::https://github.com/acme/a cannot")
        .never_says("hunter2");
}

#[test]
fn each_fault_of_a_configuration_is_placed_and_the_rest_is_mirrored() {
    let (sandbox, origin) = start(OPENTOFU);
    origin.provider("acme/demo", "1.0.0");
    origin.module("acme/net/aws", "1.0.0", &[("main.tf", &call("out", "../outside", ""))]);
    let calls = [
        call("a", "./absent", ""),
        call("b", "acme/absent/aws", ""),
        call("c", "acme/net/aws//absent", ""),
        call("d", "acme/net/aws", "^1.0"),
        call("e", "acme/net/aws", "> 1.0"),
        call("f", "acme/net/aws", ""),
    ];
    sandbox.write("infra/calls.tf", calls.concat());
    sandbox.write("infra/broken.tf", "\nmodule {{");
    sandbox.write("infra/main.tf", needing_provider("acme/demo", ""));
    let run = mirror(&sandbox, "infra")
        .fails("infra/broken.tf:2: ")
        .says("infra/calls.tf:2: infra/./absent: ")
        .says("infra/calls.tf:5: there is no module registry.opentofu.org/acme/absent/aws")
        .says(
            "infra/calls.tf:8: registry.opentofu.org/acme/net/aws 1.0.0: the module has no folder",
        )
        .says("infra/calls.tf:11: \"^1.0\" is not a version constraint")
        .says("has no match for \"> 1.0\"; its newest is 1.0.0")
        .says("aws@1.0.0//main.tf:2: the module has no folder ../outside");
    assert_eq!(added(&run), ["acme/net/aws 1.0.0", "acme/demo 1.0.0"]);
}

#[test]
fn a_bad_argument_stops_the_command_before_it_makes_a_tree() {
    let sandbox = Sandbox::new();
    sandbox.write("infra/prod/main.tf", "");
    sandbox.write("docs/README.md", "");
    sandbox.write("cut/.terraform.lock.hcl", "provider \"a.test/acme/demo\" {\n  version =");
    for (what, complaint) in [
        ("docs", "docs: there is no .tf or .tofu file here"),
        ("./absent", "./absent is no folder, file or address"),
        ("infra/prod/main.tf", "name a configuration's folder"),
        ("cut", "cut/.terraform.lock.hcl:2: the file ends where an expression should follow"),
        ("acme/demo@~", "in quotes in a shell"),
    ] {
        mirror(&sandbox, &format!("infra/prod {what}")).fails(complaint);
    }
    mirror(&sandbox, "acme/demo --platform linux").exits(2).says("linux_amd64");
    assert!(!sandbox.path("tree").exists());
}
