//! OpenTofu reads the OCI artifacts itself: providers by `oci_mirror`, and modules by `oci://`.

use crate::support::*;

/// Pushes a tree with a provider at `example.com` and one mirrored from the public registry. Gives
/// the newest release of each.
fn push(sandbox: &Sandbox, destination: &str) -> [Release; 2] {
    let tree = Tree::small(sandbox);
    tree.write("linkspan.toml", "hostname = \"example.com\"\n");
    tree.module("acme/net/aws", "2.0.0");
    let releases = [
        tree.provider("acme/demo", "1.1.0+build.7"),
        tree.provider("registry.opentofu.org/acme/demo", "1.2.0"),
    ];
    sandbox.linkspan(&format!("push tree {destination}")).ok();
    sandbox.remove("tree");
    releases
}

/// The CLI configuration for reading straight from a registry.
fn oci_mirrors(prefix: &str) -> String {
    format!(
        r#"provider_installation {{
  oci_mirror {{
    repository_template = "{prefix}/providers/${{namespace}}/${{type}}"
    include             = ["example.com/*/*"]
  }}
  oci_mirror {{
    repository_template = "{prefix}/mirrors/${{hostname}}/providers/${{namespace}}/${{type}}"
    include             = ["registry.opentofu.org/*/*"]
  }}
}}
"#
    )
}

fn assert_providers_install(
    client: Client,
    sandbox: &Sandbox,
    settings: &str,
    releases: &[Release; 2],
) {
    for (source, release) in ["example.com/acme/demo", "acme/demo"].into_iter().zip(releases) {
        let workdir = client.workdir(sandbox, settings, &needing_provider(source, "~> 1.0"));
        workdir.init().ok().says(&format!("Installed {source} v{}", release.version));
        let zip = &release.files[&release.zip_name(&host_platform())];
        let lock_file = workdir.lock_file();
        assert!(lock_file.contains(&format!("zh:{}", sha256(zip))), "{lock_file}");
    }
}

fn assert_modules_apply(client: Client, sandbox: &Sandbox, prefix: &str) {
    let calls = [("tagged", "?tag=1.0.0"), ("newest", ""), ("part", "//modules/inner?tag=2.0.0")];
    let main = calls.map(|(name, rest)| {
        format!(
            "module \"{name}\" {{\n  source = \"oci://{prefix}/modules/acme/net/aws{rest}\"\n}}\n\
             output \"{name}\" {{\n  value = module.{name}.said\n}}\n"
        )
    });
    let workdir = client.workdir(sandbox, "", &main.concat());
    workdir.init().ok();
    let applied = workdir.run("apply -auto-approve").ok();
    applied.says("tagged = \"1.0.0\"").says("newest = \"2.0.0\"").says("part = \"inner 2.0.0\"");
}

/// A registry with TLS, since OpenTofu speaks nothing else to one, and a sandbox that can use it.
fn secure_registry() -> (Sandbox, Registry) {
    let (sandbox, registry) = (Sandbox::new(), Registry::secure());
    Certificate::write(&sandbox);
    sandbox.docker_login(&registry.host, Registry::USER, Registry::PASSWORD);
    (sandbox, registry)
}

client_test!(providers_and_modules_install_straight_from_distribution, OpenTofu);
fn providers_and_modules_install_straight_from_distribution(client: Client) {
    let (sandbox, registry) = secure_registry();
    let prefix = format!("{}/tofu", registry.host);
    let releases = push(&sandbox, &format!("oci://{prefix} --ca-file ca.pem"));
    assert_providers_install(client, &sandbox, &oci_mirrors(&prefix), &releases);
    assert_modules_apply(client, &sandbox, &prefix);
}

client_test!(providers_and_modules_install_straight_from_gitea, OpenTofu);
fn providers_and_modules_install_straight_from_gitea(client: Client) {
    let (sandbox, gitea) = (Sandbox::new(), Gitea::start());
    gitea.log_in(&sandbox);
    let releases = push(&sandbox, &gitea.tofu());
    assert_providers_install(client, &sandbox, &oci_mirrors(&gitea.prefix()), &releases);
    assert_modules_apply(client, &sandbox, &gitea.prefix());
}

client_test!(providers_and_modules_install_through_the_resolvers_v2, OpenTofu);
fn providers_and_modules_install_through_the_resolvers_v2(client: Client) {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    let releases = push(&sandbox, &registry.tofu());
    Certificate::write(&sandbox);
    let resolver =
        Resolver::start(&sandbox, &format!("{} {}", registry.tofu(), Certificate::FLAGS));
    let settings = sandbox
        .linkspan(&format!("client-config {} --mode oci-mirror --ca-file ca.pem", resolver.url))
        .ok()
        .stdout;
    assert_providers_install(client, &sandbox, &settings, &releases);
    assert_modules_apply(client, &sandbox, &resolver.host);

    let log = resolver.log();
    assert!(log.contains("/v2/providers/acme/demo/manifests/1.1.0_build.7"), "{log}");
    assert!(!log.contains("/download"), "{log}");
}
