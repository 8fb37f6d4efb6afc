//! What `init` takes for reasons that are easy to miss: tests, variables and odd versions.

use super::*;

/// Mirrors `infra` for the client, and runs its `init` with nothing but the tree to ask.
fn install_inside(client: Client, sandbox: &Sandbox) -> Vec<String> {
    let run = mirror(sandbox, &format!("infra --strict --client {}", client.program())).ok();
    let resolver = cross(sandbox, "");
    client.in_folder(sandbox, &resolver.stdout(), "infra").init().ok();
    let host = format!("{}/", client.default_registry());
    added(&run).iter().map(|line| line.replace(&host, "")).collect()
}

client_test!(the_providers_of_test_files_are_brought_for_the_client_that_installs_them);
fn the_providers_of_test_files_are_brought_for_the_client_that_installs_them(client: Client) {
    let (sandbox, origin) = start(client.default_registry());
    origin.provider("acme/demo", "1.0.0");
    origin.provider("hashicorp/random", "3.0.0");
    sandbox.write("infra/main.tf", needing_provider("acme/demo", "1.0.0"));
    sandbox.write(
        "infra/tests/a.tftest.hcl",
        "provider \"demo\" {}\nprovider \"random\" {}\nrun \"a\" {}\n",
    );
    let expected: &[&str] = match client {
        Client::OpenTofu => &["acme/demo 1.0.0", "hashicorp/random 3.0.0"],
        Client::Terraform => &["acme/demo 1.0.0"],
    };
    assert_eq!(install_inside(client, &sandbox), expected);
}

client_test!(a_roots_variable_files_decide_a_modules_version, OpenTofu);
fn a_roots_variable_files_decide_a_modules_version(client: Client) {
    let (sandbox, origin) = start(OPENTOFU);
    for version in ["1.0.0", "2.0.0", "3.0.0"] {
        origin.module("acme/net/aws", version, &[("main.tf", "")]);
    }
    let variable = "variable \"net\" {\n  default = \"1.0.0\"\n}\n";
    sandbox.write("infra/main.tf", call("net", "acme/net/aws", "${var.net}") + variable);
    sandbox.write("infra/terraform.tfvars", "net = \"3.0.0\"\n");
    sandbox.write("infra/later.auto.tfvars.json", r#"{"net": "2.0.0"}"#);
    sandbox.write("infra/unread.tfvars", "net = \"3.0.0\"\n");
    assert_eq!(install_inside(client, &sandbox), ["acme/net/aws 2.0.0"]);
}

#[test]
fn a_link_to_a_file_of_variables_that_is_yet_to_be_written_hides_no_need() {
    let (sandbox, origin) = start(OPENTOFU);
    origin.module("acme/net/aws", "1.0.0", &[("main.tf", "")]);
    sandbox.write("infra/main.tf", call("net", "acme/net/aws", ""));
    std::os::unix::fs::symlink("../common.tfvars", sandbox.path("infra/common.auto.tfvars"))
        .unwrap();
    assert_eq!(added(&mirror(&sandbox, "infra --strict").ok()), ["acme/net/aws 1.0.0"]);
}

client_test!(every_build_of_a_provider_and_the_first_of_a_module_are_brought);
fn every_build_of_a_provider_and_the_first_of_a_module_are_brought(client: Client) {
    let (sandbox, origin) = start(client.default_registry());
    for version in ["1.0.0+a", "1.0.0+b"] {
        origin.provider("acme/demo", version);
        origin.module("acme/net/aws", version, &[("main.tf", "")]);
    }
    let main = needing_provider("acme/demo", ">= 1.0.0") + &call("net", "acme/net/aws", ">= 1.0.0");
    sandbox.write("infra/main.tf", main);
    let expected = ["acme/net/aws 1.0.0+a", "acme/demo 1.0.0+a", "acme/demo 1.0.0+b"];
    assert_eq!(install_inside(client, &sandbox), expected);
}

#[test]
fn a_version_of_four_numbers_that_init_would_take_is_named() {
    let (sandbox, origin) = start(OPENTOFU);
    for version in ["1.2.3", "1.2.3.4"] {
        origin.module("acme/net/aws", version, &[("main.tf", "")]);
    }
    let says = "acme/net/aws 1.2.3.4, but a tree holds only versions of three numbers";
    assert_eq!(added(&mirror(&sandbox, "acme/net/aws").ok().says(says)), ["acme/net/aws 1.2.3"]);
    mirror(&sandbox, "acme/net/aws --strict").fails(says);
    mirror(&sandbox, "acme/net/aws@1.2.3.4").fails(says);
    mirror(&sandbox, "acme/net/aws@1.2.3 --strict").ok().never_says("warning");
}
