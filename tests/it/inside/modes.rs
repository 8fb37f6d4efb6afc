//! Whatever `client-config` prints installs, or it says why not.

use super::*;

const TOKEN: &str = "all-of-it-0123456789";

fn settings(sandbox: &Sandbox, url: &str, mode: &str) -> Run {
    let mut command =
        sandbox.command(&format!("client-config {url} --mode {mode} --ca-file ca.pem"));
    Run::of(command.env("LINKSPAN_TOKEN", TOKEN))
}

fn modes(client: Client) -> &'static [&'static str] {
    &["host", "network-mirror", "oci-mirror"][..if client == Client::OpenTofu { 3 } else { 2 }]
}

client_test!(each_of_two_hostnames_gets_its_own_provider_in_every_mode);
fn each_of_two_hostnames_gets_its_own_provider_in_every_mode(client: Client) {
    let sandbox = Sandbox::new();
    let zips = [("a", 10), ("b", 20)].map(|(name, size)| {
        let tree = Tree::new(&sandbox, name);
        tree.write("linkspan.toml", format!("hostname = \"{name}.example.com\"\n"));
        let release = Release::sized("demo", "1.0.0", &tree.key, size);
        tree.release("acme/demo", &release);
        // This name is escaped in an OCI repository's.
        tree.provider("acme/tags", "1.0.0");
        (name, sha256(&release.files[&release.zip_name(&host_platform())]))
    });
    assert_ne!(zips[0].1, zips[1].1);
    Certificate::write(&sandbox);
    sandbox.write("tokens", TOKEN);
    let resolver =
        Resolver::start(&sandbox, &format!("a b --token-file tokens {}", Certificate::FLAGS));
    for mode in modes(client) {
        let settings =
            settings(&sandbox, &resolver.url, mode).ok().stdout.replace("YOUR_TOKEN", TOKEN);
        let install = |source: &str, lock: &str| {
            let workdir = client.workdir(&sandbox, &settings, &needing_provider(source, "1.0.0"));
            sandbox.write(&format!("{}/.terraform.lock.hcl", workdir.folder), lock);
            workdir.init().ok();
            workdir.lock_file()
        };
        for (name, zip) in &zips {
            let source = format!("{name}.example.com/acme/demo");
            install(
                &source,
                &format!(
                    "provider \"{source}\" {{\n  version = \"1.0.0\"\n  hashes = [\"zh:{zip}\"]\n}}\n"
                ),
            );
        }
        let lock_file = install("b.example.com/acme/tags", "");
        assert_eq!(lock_file.matches("zh:").count() > 1, *mode == "host", "{mode}: {lock_file}");
    }
}

client_test!(what_a_mirror_cannot_install_goes_through_the_registry_protocol);
fn what_a_mirror_cannot_install_goes_through_the_registry_protocol(client: Client) {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    let release = Release::new("linked", "1.0.0", &tree.key);
    let upstream = Mock::files(release.files.clone().into_iter().collect());
    tree.list("acme/linked", release.item(&upstream.url));
    Certificate::write(&sandbox);
    let resolver = Resolver::start(&sandbox, &format!("tree {}", Certificate::FLAGS));
    for (mode, note) in modes(client)[1..].iter().zip(["a host with a port", "acme/linked"]) {
        let printed = settings(&sandbox, &resolver.url, mode).ok();
        assert!(printed.stderr.contains(note), "{printed:?}");
        for name in ["demo", "linked"] {
            let main = needing_provider(&format!("{}/acme/{name}", resolver.host), "1.0.0");
            client.workdir(&sandbox, &printed.stdout, &main).init().ok();
        }
    }
}

#[test]
fn settings_that_cannot_work_are_refused_or_explained() {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox);
    sandbox.remove("tree/keys");
    Certificate::write(&sandbox);
    let resolver = Resolver::start(&sandbox, &format!("tree {}", Certificate::FLAGS));
    settings(&sandbox, &resolver.url, "host").ok().says("no signing key").says("acme/demo");
    settings(&sandbox, &format!("{}/tofu", resolver.url), "oci-mirror").exits(2).says("has a path");
}
