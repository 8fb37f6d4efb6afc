//! Terragrunt units and stacks.

use super::git::needs_refs;
use super::*;
use crate::support::{Client, client_test};

const ROOT: &str = r#"
locals { repository = "git::https://example.com/acme/catalog.git" }
generate "versions" {
  path      = "versions.tf"
  if_exists = "overwrite"
  contents  = <<EOF
terraform {
  required_providers {
    demo = { source = "acme/demo" }
  }
}
EOF
}
"#;

const INCLUDE: &str =
    "include \"root\" {\n  path = find_in_parent_folders(\"root.hcl\")\n  expose = true\n}\n";

fn unit(source: &str) -> String {
    format!("{INCLUDE}terraform {{\n  source = \"{source}\"\n}}\n")
}

fn terragrunt(sandbox: &Sandbox, client: Client, folder: &str, arguments: &str) -> Run {
    let mut command = sandbox.program("terragrunt", arguments);
    command
        .current_dir(sandbox.path(folder))
        .env("TG_TF_PATH", client.program())
        .env("TG_NON_INTERACTIVE", "true");
    Run::of(
        command
            .env("TF_CLI_CONFIG_FILE", sandbox.path("inside.tfrc"))
            .env("CHECKPOINT_DISABLE", "1"),
    )
}

client_test!(terragrunt_units_and_stacks_install_inside);
fn terragrunt_units_and_stacks_install_inside(client: Client) {
    let (sandbox, origin) = start(client.default_registry());
    origin.provider("acme/demo", "1.0.0");
    origin.module("acme/dns/aws", "1.0.0", &[("main.tf", "")]);
    let catalog = hosted(&sandbox, "example.com", "acme/catalog");
    // Only the generated file says whose `demo` this is.
    catalog.release("v1", &[("modules/app/main.tf", "resource \"demo_thing\" \"a\" {}")]);
    let template = unit("${include.root.locals.repository}//modules/app?ref=${values.version}");
    catalog.release("v2", &[("units/app/terragrunt.hcl", &template)]);
    catalog.release("v3", &[("README.md", "Later")]);
    sandbox.write("live/root.hcl", ROOT);
    sandbox.write(
        "live/code/main.tf",
        call("dns", "acme/dns/aws", "") + "resource \"demo_thing\" \"a\" {}",
    );
    sandbox.write("live/local/terragrunt.hcl", unit("../code"));
    sandbox.write(
        "live/remote/terragrunt.hcl",
        unit("${include.root.locals.repository}//modules/app?ref=v1"),
    );
    let source = "git::https://example.com/acme/catalog.git//units/app?ref=v2";
    let stack = format!(
        "unit \"app\" {{\n  source = \"{source}\"\n  path = \"app\"\n  values = {{ version = \"v3\" }}\n}}\n"
    );
    sandbox.write("live/prod/terragrunt.stack.hcl", stack);
    let run = mirror(&sandbox, &format!("live --strict --client {}", client.program())).ok();
    run.says("Found 3 Terragrunt units, 1 Terragrunt stack.");

    let resolver = cross(&sandbox, "");
    sandbox.write("inside.tfrc", resolver.stdout());
    terragrunt(&sandbox, client, "live/local", "init").ok();
    terragrunt(&sandbox, client, "live/remote", "init").ok();
    terragrunt(&sandbox, client, "live/prod", "stack run init").ok();
    // With another ref, Terragrunt fetches into the clone that it has.
    sandbox.write(
        "live/remote/terragrunt.hcl",
        unit("${include.root.locals.repository}//modules/app?ref=v3"),
    );
    terragrunt(&sandbox, client, "live/remote", "init").ok();
}

#[test]
fn a_units_own_file_and_a_registry_source_are_followed() {
    let (sandbox, origin) = start(OPENTOFU);
    for version in ["1.0.0", "2.0.0"] {
        origin.module("acme/net/aws", version, &[("main.tf", "")]);
    }
    sandbox.write(
        "unit/terragrunt.hcl",
        "terraform {\n  source = \"tfr:///acme/net/aws?version=1.0.0\"\n}\n",
    );
    assert_eq!(
        added(&mirror(&sandbox, "unit/terragrunt.hcl --strict").ok()),
        ["acme/net/aws 1.0.0"]
    );
}

#[test]
fn a_units_own_repository_is_read_at_its_ref_and_not_copied() {
    let sandbox = Sandbox::new();
    hosted(&sandbox, "example.com", "acme/net").release("v1", &[("main.tf", "")]);
    needs_refs(&sandbox, &["v1"]);
    let live = Repository::new(&sandbox, "live");
    live.release("old", &[("modules/a/main.tf", &sandbox.read("infra/main.tf"))]);
    let unit = "terraform {\n  source = \"git::../..//modules/a?ref=old\"\n}\n";
    live.commit(&[("modules/a/main.tf", ""), ("env/a/terragrunt.hcl", unit)]);
    assert_eq!(added(&mirror(&sandbox, "live/env --strict").ok()), ["example.com/acme/net v1"]);
}

#[test]
fn a_source_that_needs_a_command_is_named_and_the_command_is_not_run() {
    let sandbox = Sandbox::new();
    sandbox
        .write("unit/terragrunt.hcl", "terraform {\n  source = run_cmd(\"touch\", \"ran\")\n}\n");
    mirror(&sandbox, "unit --strict").fails("    unit/terragrunt.hcl:2: ");
    assert!(!sandbox.path("unit/ran").exists() && !sandbox.path("ran").exists());
}
