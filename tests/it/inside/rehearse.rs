//! `linkspan rehearse`

use super::*;

fn rehearse(sandbox: &Sandbox, client: Client, arguments: &str) -> Run {
    sandbox.linkspan(&format!("rehearse {arguments} --client {}", client.program()))
}

client_test!(roots_units_and_stacks_are_rehearsed_and_no_file_changes);
fn roots_units_and_stacks_are_rehearsed_and_no_file_changes(client: Client) {
    let sandbox = Sandbox::new();
    mirrored(&sandbox, client.default_registry());
    bundle(&sandbox);
    let backend = "terraform {\n  backend \"s3\" {}\n}\n";
    sandbox.write("live/app/main.tf", module("shared", "../shared") + backend);
    sandbox.write("live/app/.terraform.lock.hcl", "");
    sandbox.write("live/app/.terraform/modules/modules.json", "stale");
    sandbox.write("live/shared/main.tf", configuration());
    let generate = format!(
        "generate \"v\" {{\n  path = \"main.tf\"\n  if_exists = \"overwrite\"\n  contents = <<EOF\n{}EOF\n}}\n",
        needing_provider("acme/demo", "1.0.0")
    );
    sandbox.write("live/local/terragrunt.hcl", unit("../shared") + &generate);
    sandbox.write(
        "live/registry/terragrunt.hcl",
        unit("tfr:///acme/net/aws//modules/inner?version=1.0.0"),
    );
    sandbox.write(
        "live/template/terragrunt.hcl",
        unit("github.com/acme/dns?ref=${values.tag}") + &generate,
    );
    let stack = "unit \"a\" {\n  source = \"../template\"\n  path = \"a\"\n  values = { tag = \"v1\" }\n}\n";
    sandbox.write("live/prod/terragrunt.stack.hcl", stack);
    let before = [files_in(&sandbox.path("live")), files_in(&sandbox.path("home"))];

    let run = rehearse(&sandbox, client, "registry.tar live").ok();
    let mut lines: Vec<&str> = run.stdout.lines().collect();
    lines.sort();
    let expected = ["app", "local", "prod/.terragrunt-stack/a", "registry"];
    assert_eq!(lines, expected.map(|path| format!("ok    live/{path} ({})", client.program())));
    assert!(before == [files_in(&sandbox.path("live")), files_in(&sandbox.path("home"))]);
}

client_test!(a_gap_fails_whatever_the_users_machine_could_fill_it_from);
fn a_gap_fails_whatever_the_users_machine_could_fill_it_from(client: Client) {
    let (sandbox, host) = (Sandbox::new(), client.default_registry());
    mirrored(&sandbox, host);
    sandbox.linkspan("bundle tree --out registry.tar").ok();
    // The user's settings lead to a registry, a mirror folder and a git host that have it all.
    let full = Tree::new(&sandbox, "full");
    let release = full.provider(&format!("{host}/acme/absent"), "1.0.0");
    let outside = Resolver::start(&sandbox, "full");
    let name = release.zip_name(&host_platform());
    sandbox.write(
        &format!("home/.terraform.d/plugins/{host}/acme/absent/{name}"),
        &release.files[&name],
    );
    let settings = sandbox.write("home/.terraformrc", outside.stdout());
    Repository::new(&sandbox, "hosts/acme/absent.git").release("v1", &[("main.tf", "")]);
    let archive = Mock::files([("m.zip".into(), zip(&[("main.tf", b"")]))].into());
    let local = format!("git::file://{}", sandbox.path("hosts/acme/absent.git").display());
    let roots = [
        (
            "archive",
            module("m", &format!("{}/m.zip", archive.url)),
            json!(["outside", format!("{}/m.zip", archive.url)]),
        ),
        ("file", module("m", &local), json!(["outside", local])),
        (
            "git",
            module("m", "github.com/acme/absent"),
            json!(["git", "github.com/acme/absent.git"]),
        ),
        ("host", module("m", "example.com/acme/net/aws"), json!(["outside", "example.com"])),
        (
            "provider",
            needing_provider("acme/absent", "1.0.0"),
            json!(["entry", format!("provider {host}/acme/absent")]),
        ),
        (
            "ssh",
            module("m", "git@gitlab.com:acme/absent.git"),
            json!(["git", "gitlab.com/acme/absent.git"]),
        ),
        ("version", needing_provider("acme/demo", "2.0.0"), json!([null, null])),
    ];
    for (name, main, _) in &roots {
        sandbox.write(&format!("live/{name}/main.tf"), main);
    }
    sandbox.write("live/whole/main.tf", configuration());

    let mut command = sandbox
        .command(&format!("rehearse registry.tar live --json --client {}", client.program()));
    let report = Run::of(command.env("TF_CLI_CONFIG_FILE", settings)).exits(1).json();
    for ((name, _, miss), verdict) in roots.iter().zip(report["roots"].as_array().unwrap()) {
        let asked = &verdict["asked_for"][0];
        assert_eq!(
            json!([verdict["ok"], [asked["type"], asked["name"]]]),
            json!([false, miss]),
            "{verdict:#}"
        );
        assert_eq!(
            verdict["mirror"],
            format!("linkspan mirror live/{name} --client {} --tree TREE", client.program())
        );
    }
    assert_eq!(report["roots"][7]["ok"], true, "{report:#}");
    assert!(!outside.log().contains("absent"));
    rehearse(&sandbox, client, "tree live/version")
        .exits(1)
        .says("FAIL  live/version")
        .says("2.0.0")
        .says("--tree tree");
}

client_test!(a_delta_is_rehearsed_on_its_base_and_a_link_is_no_copy);
fn a_delta_is_rehearsed_on_its_base_and_a_link_is_no_copy(client: Client) {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    tree.write("linkspan.toml", "hostname = \"example.com\"\n");
    sandbox.linkspan("bundle tree --out first.tar").ok();
    sandbox.linkspan("build tree --out first").ok();
    tree.module("acme/dns/aws", "1.0.0");
    sandbox.linkspan("bundle tree --out delta.tar --since first/index.json").ok();
    sandbox.write(
        "root/main.tf",
        needing("example.com", "1.0.0") + &module("dns", "example.com/acme/dns/aws"),
    );
    rehearse(&sandbox, client, "first.tar root").exits(1).says("the module acme/dns/aws");
    rehearse(&sandbox, client, "delta.tar root").fails("is a delta");
    rehearse(&sandbox, client, "delta.tar root --base first.tar").ok();

    let upstream = Mock::files([("m.zip".into(), zip(&[("main.tf", b"")]))].into());
    tree.list(
        "acme/dns/aws",
        json!({"version": "2.0.0", "source": format!("{}/m.zip", upstream.url)}),
    );
    rehearse(&sandbox, client, "tree root").exits(1).says("links to and does not carry");
    assert!(upstream.take().is_empty());
}
