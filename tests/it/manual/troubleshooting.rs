//! Each message that the troubleshooting page shows is produced here, and compared with it.

use super::page::Page;
use crate::support::*;

const HOST: &str = "tofu.example.com";

#[track_caller]
fn shown_for(client: Client, heading: &str, run: Run) {
    for block in Page::read("docs/troubleshooting.md").blocks_under(heading) {
        block.assert_shown_in(&run.output(), client);
    }
}

#[track_caller]
fn shown(heading: &str, run: Run) {
    shown_for(Client::OpenTofu, heading, run);
}

client_test!(init_fails_as_the_page_shows);
fn init_fails_as_the_page_shows(client: Client) {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    tree.write("linkspan.toml", format!("hostname = \"{HOST}\""));
    tree.provider("keyless/demo", "1.0.0");
    sandbox.remove("tree/keys/k");
    let elsewhere = Release::new("far", "1.0.0", &tree.key);
    tree.release("acme/far", &elsewhere);
    tree.edit("acme/far", |file| {
        file["versions"][0]["targets"].as_array_mut().unwrap().truncate(1);
    });
    let fails = |heading: &str, settings: &str, main: &str| {
        shown_for(client, heading, client.workdir(&sandbox, settings, main).init().exits(1));
    };
    let provider = |name: &str, version: &str| needing_provider(&format!("{HOST}/{name}"), version);
    let module = |source: &str| format!("module \"net\" {{\n  source = \"{source}\"\n}}\n");
    let demo = provider("acme/demo", "1.0.0");

    let resolver = Resolver::start(&sandbox, "tree");
    let settings = resolver.stdout();
    fails(
        "The client cannot reach the registry",
        "",
        &needing_provider("hashicorp/random", "3.6.3"),
    );
    fails("The provider is not found", &settings, &provider("acme/dns", "1.0.0"));
    fails("No version matches", &settings, &provider("acme/demo", "9.0.0"));
    fails("There is no package for this platform", &settings, &provider("acme/far", "1.0.0"));
    fails("The module is not found", &settings, &module(&format!("{HOST}/acme/dns/aws")));

    let locked = client.workdir(&sandbox, &settings, &demo);
    let hashes = format!("[\"zh:{}\"]", sha256("another zip"));
    sandbox.write(
        &format!("{}/.terraform.lock.hcl", locked.folder),
        format!("provider \"{HOST}/acme/demo\" {{\nversion = \"1.0.0\"\nhashes = {hashes}\n}}\n"),
    );
    shown_for(client, "The package does not match the lock file", locked.init().exits(1));

    fails(
        "The provider's signature is not accepted",
        &settings,
        &provider("keyless/demo", "1.0.0"),
    );
    fails("A git source cannot be fetched", &settings, &module("github.com/acme/net?ref=v1"));
    fails("The resolver has no TLS", "", &module(&format!("{}/acme/net/aws", resolver.host)));

    let empty = Mock::files(Default::default());
    let waiting = Resolver::spawn(&mut sandbox.command(&format!("serve {}", empty.tofu())));
    fails("The resolver is unavailable", &settings.replace(&resolver.host, &waiting.host), &demo);

    let token = "0123456789abcdef-token";
    sandbox.write("tokens", format!("{token} another-namespace\n"));
    let private = Resolver::start(&sandbox, "tree --token-file tokens");
    let settings = settings.replace(&resolver.host, &private.host);
    fails("The registry asks for credentials", &settings, &demo);
    let credentials = format!("credentials \"{HOST}\" {{\n  token = \"{token}\"\n}}\n");
    fails("The credentials are rejected", &(settings + &credentials), &demo);
}

#[test]
#[ignore = "needs a registry"]
fn push_fails_as_the_page_shows() {
    let (sandbox, plain, secure) = (Sandbox::new(), Registry::start(), Registry::secure());
    let tree = Tree::small(&sandbox);
    Certificate::write(&sandbox);
    let push = |to: &str| sandbox.linkspan(&format!("push tree {to}"));
    shown("The registry has no TLS", push(&format!("oci://{}/tofu", plain.host)).exits(1));
    let private = format!("oci://{}/tofu", secure.host);
    shown("The certificate is not trusted", push(&private).exits(1));
    shown("The registry denies the push", push(&format!("{private} --ca-file ca.pem")).exits(1));

    tree.module("acme/net/aws", "2.0.0");
    push(&plain.tofu()).ok();
    tree.write("modules/a/acme/net/aws/2.0.0/more.tf", "# An afterthought\n");
    shown("The push would change a version", push(&plain.tofu()).exits(1));
    tree.drop_version("acme/net/aws", "2.0.0");
    shown("The push would drop a version", push(&plain.tofu()).exits(1));
}

#[test]
fn mirror_and_bundle_fail_as_the_page_shows() {
    let sandbox = Sandbox::new();
    let origin = Origin::start(&sandbox, Client::OpenTofu.default_registry());
    origin.provider("acme/demo", "1.0.0");
    let mirror = |what: &str| sandbox.linkspan(&format!("mirror {what} --tree tree --client tofu"));
    shown("The origin has no such platform", mirror("acme/demo --platform plan9_arm").exits(1));

    sandbox.write(
        "infra/main.tf",
        "module \"net\" {\n  source = \"s3::https://s3.example.com/net.zip\"\n}\n",
    );
    shown("A module will not install inside", mirror("infra"));

    mirror("acme/demo").ok();
    origin.release("acme/demo", &Release::sized("demo", "1.0.0", &origin.key, 10), |_| {});
    shown("The origin has changed a release", mirror("acme/demo").exits(1));

    origin.state().token = Some("a token".into());
    shown("The origin asks for a token", mirror("acme/demo").exits(1));

    sandbox.write("linked/modules/a/acme/net/aws.json", r#"{"versions": [{"version": "1.0.0"}]}"#);
    shown(
        "The bundle would have linked versions",
        sandbox.linkspan("bundle linked --out a.tar").exits(1),
    );
}

client_test!(a_rehearsal_fails_as_the_page_shows);
fn a_rehearsal_fails_as_the_page_shows(client: Client) {
    let sandbox = Sandbox::new();
    let origin = Origin::start(&sandbox, client.default_registry());
    origin.provider("acme/demo", "1.0.0");
    let flag = format!("--client {}", client.program());
    sandbox.linkspan(&format!("mirror acme/demo --tree tree {flag}")).ok();
    sandbox.linkspan("bundle tree --out registry.tar").ok();
    sandbox.write("infra/main.tf", needing_provider("acme/dns", "1.0.0"));
    let run = sandbox.linkspan(&format!("rehearse registry.tar infra {flag}")).exits(1);
    shown_for(client, "A root fails its rehearsal", run);
}
