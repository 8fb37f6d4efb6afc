//! Finding the roots of a repository.

use super::*;
use crate::support::needing_provider;

fn roots(sandbox: &Sandbox, what: &str) -> Vec<String> {
    let report = mirror(sandbox, &format!("{what} --json")).ok().json();
    report["roots"]
        .as_array()
        .unwrap()
        .iter()
        .map(|root| root["path"].as_str().unwrap().into())
        .collect()
}

#[test]
fn a_folder_without_configuration_is_searched_for_what_nothing_calls() {
    let sandbox = Sandbox::new();
    Repository::new(&sandbox, "infra");
    sandbox.write("infra/.gitignore", "scratch/\n");
    sandbox.write("infra/dns/main.tf", "terraform {\n  backend \"s3\" {}\n}\n");
    let calls = call("net", "../../../modules/net", "") + &call("dns", "../../../dns", "");
    sandbox.write("infra/envs/prod/eu/main.tofu", calls);
    for folder in
        ["modules/net", "scratch/a", ".hidden", "dns/.terraform/modules/a", "node_modules/a"]
    {
        sandbox.write(&format!("infra/{folder}/main.tf"), "");
    }
    assert_eq!(roots(&sandbox, "infra --client tofu"), ["infra/dns", "infra/envs/prod/eu"]);
    assert_eq!(roots(&sandbox, "infra/scratch"), ["infra/scratch/a"]);
}

#[test]
fn roots_below_a_root_are_counted_or_with_recursive_mirrored() {
    let (sandbox, origin) = start(OPENTOFU);
    origin.provider("acme/demo", "1.0.0");
    sandbox.write("main.tf", "");
    sandbox.write(
        "examples/a/main.tf",
        call("top", "../..", "") + &needing_provider("acme/demo", "1.0.0"),
    );
    sandbox.write("tree/modules/a/acme/own/aws/1.0.0/main.tf", "");
    let run = mirror(&sandbox, ".")
        .ok()
        .says("Found 1 root.")
        .says("Left out 1 root below .; pass --recursive");
    assert_eq!(run.stdout, "");
    assert_eq!(
        added(&mirror(&sandbox, ". --recursive").ok().says("Found 2 roots.")),
        ["acme/demo 1.0.0"]
    );
}

#[test]
fn one_broken_root_is_named_and_does_not_stop_the_others() {
    let (sandbox, origin) = start(OPENTOFU);
    origin.provider("acme/demo", "1.0.0");
    sandbox.write("infra/good/main.tf", needing_provider("acme/demo", "1.0.0"));
    sandbox.write("infra/cut/main.tf", "\nmodule \"a\" {");
    for name in ["one", "two"] {
        sandbox.write(&format!("infra/{name}/main.tf"), needing_provider("acme/absent", "1.0.0"));
    }
    let run = mirror(&sandbox, "infra").fails("Found 4 roots; something is missing for 3.");
    let run = run
        .says("    infra/cut/main.tf:")
        .says("    infra/one/main.tf:3: ")
        .says("    infra/two/main.tf:3: ");
    assert_eq!(added(&run), ["acme/demo 1.0.0"]);
}
