//! Mirroring for either client.

use super::*;
use crate::support::{Client, client_test, host_platform, needing_provider};

/// Both public registries, each with its own builds of `hashicorp/demo` 1.0.0 and 1.1.0, and a
/// root that `writer`'s registry has locked at 1.0.0.
fn locked_by(writer: Option<&str>) -> (Sandbox, [Origin; 2]) {
    let sandbox = Sandbox::new();
    sandbox.write("infra/main.tf", needing_provider("hashicorp/demo", ">= 1.0"));
    let origins = [OPENTOFU, TERRAFORM].map(|host| {
        let origin = Origin::start(&sandbox, host);
        let first = origin.provider("hashicorp/demo", "1.0.0");
        origin.provider("hashicorp/demo", "1.1.0");
        if writer == Some(host) {
            let block =
                lock(&format!("{host}/hashicorp/demo"), "1.0.0", &[zh(&first, &host_platform())]);
            sandbox.write("infra/.terraform.lock.hcl", block);
        }
        origin
    });
    (sandbox, origins)
}

client_test!(a_client_installs_with_a_lock_file_that_the_other_wrote);
fn a_client_installs_with_a_lock_file_that_the_other_wrote(client: Client) {
    let (writer, version) = match client {
        Client::OpenTofu => (TERRAFORM, "1.0.0"),
        Client::Terraform => (OPENTOFU, "1.1.0"),
    };
    let (sandbox, _origins) = locked_by(Some(writer));
    let run = mirror(&sandbox, &format!("infra --strict --client {}", client.program()))
        .ok()
        .never_says("warning");
    assert!(
        run.stdout.lines().count() == 1 && run.stdout.contains(client.default_registry()),
        "{}",
        run.stdout
    );
    let resolver = cross(&sandbox, "");
    client
        .in_folder(&sandbox, &resolver.stdout(), "infra")
        .init()
        .ok()
        .says(&format!("Installed hashicorp/demo v{version}"));
}

#[test]
fn opentofus_registry_as_the_default_origin_gets_the_version_that_terraform_locked() {
    let (sandbox, _origins) = locked_by(Some(TERRAFORM));
    let run = mirror(&sandbox, &format!("infra --default-origin {OPENTOFU}")).ok();
    assert_eq!(added(&run), ["hashicorp/demo 1.0.0", "registry.terraform.io/hashicorp/demo 1.0.0"]);
}

#[test]
fn the_other_client_is_added_where_path_or_the_repository_shows_it() {
    let both = ["hashicorp/demo 1.1.0", "registry.terraform.io/hashicorp/demo 1.1.0"];
    let (sandbox, _origins) = locked_by(None);
    assert_eq!(
        added(&mirror(&sandbox, "infra").ok().says("Assumed OpenTofu (it is the default);")),
        both[..1]
    );
    let run = mirror_with(&sandbox, "infra", &["terraform"]).ok();
    assert_eq!(added(&run.says("and Terraform (terraform is on PATH)")), both[1..]);

    sandbox.remove("tree");
    sandbox.write("infra/.github/workflows/plan.yml", "- uses: hashicorp/setup-terraform@v3");
    assert_eq!(added(&mirror(&sandbox, "infra").ok().says("plan.yml names it")), both);
}

#[test]
fn a_failure_is_a_warning_for_an_assumed_client_and_an_error_for_a_named_one() {
    let (sandbox, origin) = start(OPENTOFU);
    origin.provider("acme/demo", "1.0.0");
    sandbox.write("infra/main.tf", needing_provider("acme/demo", "1.0.0"));
    sandbox.write("infra/.terraform-version", "1.9.0");
    mirror(&sandbox, "infra")
        .ok()
        .says("infra/main.tf:3: if Terraform is used: ")
        .says("will not install");
    mirror(&sandbox, "infra --strict").exits(1);
    mirror(&sandbox, "infra --client tofu --strict").ok();
    let _terraform = Origin::start(&sandbox, TERRAFORM);
    mirror(&sandbox, "infra --client tofu --client terraform").fails("error[missing]");
}

#[test]
fn a_modules_providers_come_from_the_public_registry_that_it_comes_from() {
    let (sandbox, origin) = start(TERRAFORM);
    origin.provider("acme/demo", "1.0.0");
    origin.module("acme/net/aws", "1.0.0", &[("main.tf", &needing_provider("acme/demo", "1.0.0"))]);
    mirror(&sandbox, &format!("{TERRAFORM}/acme/net/aws"))
        .ok()
        .says(&format!("{TERRAFORM}/acme/demo 1.0.0"));
}
