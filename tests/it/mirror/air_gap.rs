//! The whole way: mirror, bundle, push, and a real client with no origin left to ask.

use super::*;

const MAIN: &str = r#"
terraform {
  required_providers {
    demo = { source = "acme/demo", version = "~> 1.0" }
  }
}
module "net" {
  source  = "acme/net/aws"
  version = "~> 1.0"
}
module "local" {
  source = "./local"
}
"#;

const ZIP_SIZE: usize = 300_000;

fn publish(origin: &Origin, version: &str) {
    origin.release("acme/demo", &Release::sized("demo", version, &origin.key, ZIP_SIZE), |_| {});
}

/// Takes `bundle` to the registry with nothing cached, and installs a fresh copy of `infra`.
fn install_across(client: Client, outside: &Sandbox, bundle: &str, registry: &Registry) -> Run {
    let inside = Sandbox::new();
    inside.write("bundle.tar", outside.bytes(bundle));
    inside.linkspan(&format!("push bundle.tar {}", registry.tofu())).ok();
    let resolver = Resolver::start(&inside, &registry.tofu());
    let settings = inside.linkspan(&format!("client-config {}", resolver.url)).ok().stdout;
    for file in ["infra/main.tf", "infra/local/main.tf", "infra/.terraform.lock.hcl"] {
        inside.write(file, outside.bytes(file));
    }
    let workdir = client.in_folder(&inside, &settings, "infra");
    let run = workdir.run("init -lockfile=readonly").ok().never_says("Warning");
    assert_eq!(workdir.lock_file(), outside.read("infra/.terraform.lock.hcl"));
    assert!(inside.read("infra/.terraform/modules/net.names/main.tf").contains("from git"));
    run
}

client_test!(an_unchanged_configuration_installs_across_the_gap_and_again_after_a_delta);
fn an_unchanged_configuration_installs_across_the_gap_and_again_after_a_delta(client: Client) {
    let (sandbox, registry) = (Sandbox::new(), Registry::in_container());
    let public = Origin::start(&sandbox, client.default_registry());
    let company = Origin::start(&sandbox, "modules.example.com");
    let (settings, repository) =
        (public.settings.clone() + &company.settings, Repository::new(&sandbox, "names").hosted());
    repository.release("v2.0.0", &[("main.tf", "# from git\nresource \"random_pet\" \"a\" {}\n")]);
    company.module_at("acme/names/any", "2.0.0", &format!("git::{}?ref=v2.0.0", repository.url));
    let net = call("names", "modules.example.com/acme/names/any", ">= 2");
    public.module("acme/net/aws", "1.1.0", &[("main.tf", &net), ("modules/dns/main.tf", "")]);
    public.module("acme/net/aws", "1.0.0", &[("modules/dns/main.tf", "")]);
    public.provider("hashicorp/random", "3.0.0");
    publish(&public, "1.0.0");
    sandbox.write("infra/main.tf", MAIN);
    sandbox.write("infra/local/main.tf", call("dns", "acme/net/aws//modules/dns", "1.0.0"));
    let workdir = client.in_folder(&sandbox, &settings, "infra");
    workdir.init().ok();
    publish(&public, "1.1.0");

    let what = format!("infra --platform {} --platform freebsd_arm", host_platform());
    mirror(&sandbox, &what).ok().says("acme/demo 1.0.0").says("Mirrored 5 versions");
    public.downloads();
    sandbox.linkspan("bundle tree --out whole.tar").ok().never_says("warning");
    assert_eq!(public.downloads(), [""; 0]);

    // The delta is made now so that the origins can be gone before anything is installed.
    let first_lock = workdir.lock_file();
    sandbox.write("index.json", sandbox.linkspan("list whole.tar --index").ok().stdout);
    workdir.run("init -upgrade").ok();
    let second_lock = workdir.lock_file();
    mirror(&sandbox, &what).ok().says("acme/demo 1.1.0").says("Mirrored 1 version;");
    sandbox.linkspan("bundle tree --since index.json --out delta.tar").ok();
    let extra = sandbox.bytes("delta.tar").len() - 2 * ZIP_SIZE;
    assert!(extra < 50_000, "the delta is {extra} bytes more than its two zips");

    let signed = format!("signed, key ID {}", public.key.id());
    drop((public, company));
    for folder in ["cache", "names", "tree"] {
        sandbox.remove(folder);
    }
    sandbox.write("infra/.terraform.lock.hcl", first_lock);
    install_across(client, &sandbox, "whole.tar", &registry).says("acme/demo v1.0.0").says(&signed);
    sandbox.write("infra/.terraform.lock.hcl", second_lock);
    install_across(client, &sandbox, "delta.tar", &registry).says("acme/demo v1.1.0");
}

#[test]
#[ignore = "needs a registry"]
fn with_an_empty_cache_a_push_downloads_only_the_zips_that_the_registry_lacks() {
    let ((sandbox, origin), registry) = (start(OPENTOFU), Registry::in_container());
    let push = || sandbox.linkspan(&format!("push tree {}", registry.tofu())).ok();
    let first = origin.provider("acme/demo", "1.0.0");
    mirror(&sandbox, "acme/demo").ok();
    push();
    let second = origin.provider("acme/demo", "1.1.0");
    mirror(&sandbox, "acme/demo acme/demo@1.0.0 --platform freebsd_arm").ok();
    sandbox.remove("cache");
    origin.downloads();
    push();
    assert_eq!(origin.downloads(), [&first, &second].map(|each| each.zip_name("freebsd_arm")));
    sandbox.linkspan(&format!("verify {}", registry.tofu())).ok();
}

client_test!(constraints_choose_what_the_client_chooses);
fn constraints_choose_what_the_client_chooses(client: Client) {
    let (sandbox, origin) = start("example.com");
    let constraints =
        ["~> 1", "~> 1.2", "~> 1.2.0", "< 2, != 1.3.0", "1.4.0-rc1", ">= 1.4.0-rc1", "1.2"];
    let (mut required, mut calls) = (String::new(), String::new());
    for (n, constraint) in constraints.iter().enumerate() {
        for version in ["1.2.0", "1.2.9", "1.3.0", "1.4.0-rc1", "2.1.0", "3.0.0-rc1"] {
            origin.provider(&format!("acme/p{n}"), version);
            origin.module(&format!("acme/m{n}/any"), version, &[("main.tf", "")]);
        }
        required += &format!(
            "p{n} = {{ source = \"example.com/acme/p{n}\", version = \"{constraint}\" }}\n"
        );
        calls += &call(&format!("m{n}"), &format!("example.com/acme/m{n}/any"), constraint);
    }
    let main = format!("terraform {{\nrequired_providers {{\n{required}}}\n}}\n{calls}");
    let workdir = client.workdir(&sandbox, &origin.settings, &main);
    let ours = added(&mirror(&sandbox, &workdir.folder).ok());
    let theirs = workdir.init().ok().stdout.replace(" v", " ");
    assert_eq!(ours.len(), 2 * constraints.len());
    for choice in ours {
        assert!(theirs.contains(&format!("{choice} ")), "{choice} is not in:\n{theirs}");
    }
}
