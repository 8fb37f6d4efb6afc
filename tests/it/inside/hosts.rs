//! The resolver answers as the hosts whose names lead to it.

use super::*;

client_test!(with_the_names_in_dns_clients_terragrunt_and_git_need_no_settings);
fn with_the_names_in_dns_clients_terragrunt_and_git_need_no_settings(client: Client) {
    let (sandbox, host) = (Sandbox::new(), client.default_registry());
    mirrored(&sandbox, host);
    bundle(&sandbox);
    Certificate::write(&sandbox);
    let flags =
        format!("registry.tar --public-url https://tofu.example.com/x {}", Certificate::FLAGS);
    let resolver = Resolver::start(&sandbox, &flags);
    let dns = Tunnel::start(&resolver.host);
    sandbox.write("root/main.tf", configuration());
    Run::of(&mut dns.program(&sandbox, "root", client.program(), "init")).ok();
    assert!(sandbox.read("root/.terraform.lock.hcl").contains(&format!("{host}/acme/demo")));
    for (folder, source) in [("bare", String::new()), ("named", host.into())] {
        sandbox.write(
            &format!("{folder}/terragrunt.hcl"),
            unit(&format!("tfr://{source}/acme/net/aws?version=1.0.0")),
        );
        let mut terragrunt = dns.program(&sandbox, folder, "terragrunt", "apply -auto-approve");
        Run::of(terragrunt.env("TG_TF_PATH", client.program())).ok().says("1.0.0");
    }
    Run::of(&mut dns.program(
        &sandbox,
        "",
        "git",
        "clone --branch v1 https://github.com/acme/dns.git",
    ))
    .ok();
    assert!(sandbox.path("dns/main.tf").exists());

    let names =
        sandbox.linkspan(&format!("client-config {} --hosts --ca-file ca.pem", resolver.url)).ok();
    let api = if client == Client::OpenTofu { "api.opentofu.org\n" } else { "" };
    assert_eq!(names.stdout, format!("{api}github.com\n{host}\n"));
}

#[test]
#[ignore = "needs Trivy"]
fn trivy_finds_what_is_wrong_in_a_mirrored_module() {
    let sandbox = Sandbox::new();
    let tree = Tree::new(&sandbox, "tree");
    tree.module("registry.terraform.io/acme/net/aws", "1.0.0");
    let file = format!("{}/1.0.0/bucket.tf", Tree::stem("registry.terraform.io/acme/net/aws"));
    tree.write(&file, "resource \"aws_s3_bucket\" \"open\" {\n  acl = \"public-read\"\n}\n");
    Certificate::write(&sandbox);
    let resolver = Resolver::start(&sandbox, &format!("tree {}", Certificate::FLAGS));
    sandbox.write("root/main.tf", module("net", "acme/net/aws"));
    let arguments =
        "config --skip-check-update --skip-version-check --disable-telemetry --format json .";
    let mut trivy = Tunnel::start(&resolver.host).program(&sandbox, "root", "trivy", arguments);
    std::fs::create_dir(sandbox.path("temporary")).unwrap();
    Run::of(trivy.env("TMPDIR", sandbox.path("temporary")))
        .ok()
        .says("public ACL")
        .says("bucket.tf");
}

#[test]
fn an_address_means_the_asked_hosts_entry_and_only_then_the_default_origins() {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    tree.provider("registry.terraform.io/acme/demo", "2.0.0");
    tree.provider("registry.opentofu.org/acme/demo", "3.0.0");
    tree.provider("registry.opentofu.org/acme/other", "4.0.0");
    sandbox.write("tokens", "every-one-0123456789\nown-only-0123456789 acme\n");
    let resolver = Resolver::start(
        &sandbox,
        "tree --default-origin registry.opentofu.org --token-file tokens",
    );
    let ask = |token: &str, host: &str, path: &str| {
        let request = resolver.request("GET", path).with("host", host);
        let answer = request.with("authorization", &format!("Bearer {token}-0123456789")).send();
        if answer.status == 200 {
            answer.json()["versions"][0]["version"].as_str().unwrap().into()
        } else {
            answer.status.to_string()
        }
    };
    let (demo, other) = ("/v1/providers/acme/demo/versions", "/v1/providers/acme/other/versions");
    for (token, host, path, expected) in [
        ("every-one", "inside.test", demo, "1.0.0"),
        ("every-one", "Registry.Terraform.io:443", demo, "2.0.0"),
        ("every-one", "registry.opentofu.org", demo, "3.0.0"),
        ("every-one", "inside.test", other, "4.0.0"),
        ("every-one", "registry.terraform.io", other, "404"),
        ("every-one", "registry.terraform.io", "/v1/modules/acme/net/aws/versions", "404"),
        ("every-one", "inside.test", "//v1/providers/acme/demo/versions", "1.0.0"),
        ("own-only", "registry.terraform.io", demo, "404"),
        ("own-only", "inside.test", other, "404"),
        ("own-only", "registry.terraform.io", "/v1/providers/else/demo/versions", "403"),
    ] {
        assert_eq!(ask(token, host, path), expected, "{token} {host}{path}");
    }
}
