//! The main job: real clients install from artifacts in a real registry.

use serde_json::Value;

use crate::support::*;

fn module_call(host: &str, name: &str, subdir: &str, constraint: &str) -> String {
    format!(
        "module \"{name}\" {{\n  source  = \"{host}/Acme/net/aws{subdir}\"\n  version = \"{constraint}\"\n}}\n\
         output \"{name}\" {{\n  value = module.{name}.said\n}}\n"
    )
}

client_test!(a_client_installs_a_signed_provider_and_applies_a_module_from_a_registry);
fn a_client_installs_a_signed_provider_and_applies_a_module_from_a_registry(client: Client) {
    let (sandbox, registry) = (Sandbox::new(), Registry::in_container());
    let tree = Tree::small(&sandbox);
    let release = tree.provider("acme/demo", "1.1.0+build.7");
    for version in ["1.2.0", "2.0.0"] {
        tree.module("acme/net/aws", version);
    }
    let built = sandbox.linkspan("build tree").digest();
    assert_eq!(sandbox.linkspan(&format!("push dist {}", registry.tofu())).digest(), built);
    sandbox.remove("tree");
    sandbox.remove("dist");
    let resolver = Resolver::start(&sandbox, &registry.tofu());

    let provider = needing_provider(&format!("{}/acme/demo", resolver.host), "~> 1.0");
    let workdir = client.workdir(&sandbox, &resolver.stdout(), &provider);
    workdir.init().ok().says("v1.1.0+build.7").says(&format!("signed, key ID {}", tree.key.id()));
    for platform in &release.platforms {
        assert!(
            workdir
                .lock_file()
                .contains(&format!("zh:{}", sha256(&release.files[&release.zip_name(platform)])))
        );
    }

    let calls = module_call(&resolver.host, "whole", "", "~> 1.0")
        + &module_call(&resolver.host, "part", "//modules/inner", "2.0.0");
    let workdir = client.workdir(&sandbox, &resolver.stdout(), &calls);
    workdir.init().ok();
    workdir
        .run("apply -auto-approve")
        .ok()
        .says("whole = \"1.2.0\"")
        .says("part = \"inner 2.0.0\"");
}

client_test!(a_client_finds_the_resolver_by_discovery_and_installs_through_the_network_mirror);
fn a_client_finds_the_resolver_by_discovery_and_installs_through_the_network_mirror(
    client: Client,
) {
    let (sandbox, registry) = (Sandbox::new(), Registry::in_container());
    let tree = Tree::small(&sandbox);
    tree.write("linkspan.toml", "hostname = \"registry.example.com\"\n");
    sandbox.linkspan(&format!("push tree {}", registry.tofu())).ok();
    Certificate::write(&sandbox);
    let resolver =
        Resolver::start(&sandbox, &format!("{} {}", registry.tofu(), Certificate::FLAGS));

    let direct = client.workdir(&sandbox, "", &needing(&resolver.host, "1.0.0"));
    direct.init().ok().says(&tree.key.id());

    let settings = sandbox
        .linkspan(&format!("client-config {} --mode network-mirror --ca-file ca.pem", resolver.url))
        .ok();
    let mirrored =
        client.workdir(&sandbox, &settings.stdout, &needing("registry.example.com", "1.0.0"));
    mirrored.init().ok().says("verified checksum");
    assert!(resolver.log().contains("/v1/mirror/registry.example.com/acme/demo/1.0.0.json"));

    let download =
        format!("/v1/providers/acme/demo/1.0.0/download/{}", host_platform().replace('_', "/"));
    let ours = resolver.get(&download).json()["packages"][host_platform()]["hashes"][0].take();
    assert!(
        ours.as_str().unwrap().starts_with("h1:")
            && direct.lock_file().contains(ours.as_str().unwrap())
    );
}

client_test!(both_indexes_still_install_after_a_second_push_and_garbage_collection);
fn both_indexes_still_install_after_a_second_push_and_garbage_collection(client: Client) {
    let (sandbox, registry) = (Sandbox::new(), Registry::in_container());
    let tree = Tree::small(&sandbox);
    let first = sandbox.linkspan(&format!("push tree {}", registry.tofu())).digest();
    tree.provider("acme/demo", "2.0.0");
    tree.module("acme/net/aws", "2.0.0");
    sandbox.linkspan(&format!("push tree {}", registry.tofu())).ok();
    registry.collect_garbage();

    let pinned = format!("oci://{}/tofu@{first} --plain-http", registry.host);
    for (source, versions) in [(registry.tofu(), vec!["2.0.0", "1.0.0"]), (pinned, vec!["1.0.0"])] {
        let resolver = Resolver::start(&sandbox, &source);
        assert_eq!(resolver.versions("acme/demo"), versions);
        for version in versions {
            client
                .workdir(&sandbox, &resolver.stdout(), &needing(&resolver.host, version))
                .init()
                .ok();
        }
        sandbox.linkspan(&format!("verify {source}")).ok();
    }
}

#[test]
#[ignore = "needs oras and a registry"]
fn oras_pulls_the_named_files_from_the_registry_and_from_the_resolver() {
    let (sandbox, registry) = (Sandbox::new(), Registry::in_container());
    let tree = Tree::small(&sandbox);
    let release = tree.provider("acme/demo", "1.0.0");
    tree.write("providers/a/acme/demo/logo.svg", "<svg/>");
    tree.write("providers/a/acme/demo/docs/index.md", "# Demo");
    sandbox.linkspan("build tree").ok();
    sandbox.linkspan(&format!("push dist {}", registry.tofu())).ok();
    let resolver = Resolver::start(&sandbox, &registry.tofu());

    for prefix in [format!("{}/tofu", registry.host), resolver.host.clone()] {
        let pull = |reference: &str| {
            sandbox.run("oras", &format!("pull --plain-http -o pulled {prefix}/{reference}")).ok();
            let files = files_in(&sandbox.path("pulled"));
            sandbox.remove("pulled");
            files
        };
        assert_eq!(
            pull("index:latest"),
            [("index.json".to_owned(), sandbox.bytes("dist/index.json"))].into()
        );
        let key = format!("keys/{}.asc", tree.key.id());
        assert_eq!(
            Vec::from_iter(pull("providers/acme/demo:entry").keys()),
            ["archive.tar.gz", &key, "logo.svg", "metadata.json"]
        );
        let mut one_platform = release.files.clone();
        one_platform.remove(&release.zip_name(&host_platform()));
        assert_eq!(pull("providers/acme/demo:1.0.0 --platform freebsd/arm"), one_platform);
        assert!(pull("modules/acme/net/aws:latest").contains_key("module.zip"));
    }
}

#[test]
#[ignore = "needs a registry"]
fn the_manifests_follow_each_rule_for_opentofu_reading_oci_directly() {
    let (sandbox, registry) = (Sandbox::new(), Registry::in_container());
    let tree = Tree::small(&sandbox);
    let release = tree.provider("acme/demo", "2.0.0+x");
    tree.module("acme/net/aws", "2.0.0-rc1");
    sandbox.linkspan(&format!("push tree {}", registry.tofu())).ok();
    let manifest = |name: &str, reference: &str| {
        registry.get(&format!("tofu/{name}/manifests/{reference}")).json()
    };
    let only_zip = |manifest: &Value| {
        let zips: Vec<&Value> = manifest["layers"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|layer| layer["mediaType"] == "archive/zip")
            .collect();
        assert_eq!(
            (zips.len(), manifest["mediaType"].as_str()),
            (1, Some("application/vnd.oci.image.manifest.v1+json"))
        );
        zips[0]["digest"].as_str().unwrap().to_owned()
    };

    let mut tags = registry.tags("tofu/providers/acme/demo");
    tags.retain(|tag| semver::Version::parse(&tag.replace('_', "+")).is_ok());
    assert_eq!(tags, ["1.0.0", "2.0.0_x"]);
    let list = manifest("providers/acme/demo", "2.0.0_x");
    assert_eq!(list["mediaType"], "application/vnd.oci.image.index.v1+json");
    assert_eq!(list["artifactType"], "application/vnd.opentofu.provider");
    let mut platforms = Vec::new();
    for child in list["manifests"].as_array().unwrap() {
        let platform = format!(
            "{}_{}",
            child["platform"]["os"].as_str().unwrap(),
            child["platform"]["architecture"].as_str().unwrap()
        );
        let target = manifest("providers/acme/demo", child["digest"].as_str().unwrap());
        assert_eq!(
            [&child["artifactType"], &target["artifactType"]],
            ["application/vnd.opentofu.provider-target"; 2]
        );
        assert_eq!(child["mediaType"], target["mediaType"]);
        assert_eq!(
            only_zip(&target),
            format!("sha256:{}", sha256(&release.files[&release.zip_name(&platform)]))
        );
        platforms.push(platform);
    }
    assert_eq!(
        platforms.iter().collect::<std::collections::BTreeSet<_>>(),
        release.platforms.iter().collect()
    );
    assert_eq!(platforms.len(), 2);

    let module = manifest("modules/acme/net/aws", "1.0.0");
    assert_eq!(module["artifactType"], "application/vnd.opentofu.modulepkg");
    assert_eq!(only_zip(&module), only_zip(&manifest("modules/acme/net/aws", "latest")));
}

client_test!(the_example_installs_and_applies_with_the_printed_configuration);
fn the_example_installs_and_applies_with_the_printed_configuration(client: Client) {
    let sandbox = Sandbox::new();
    for (name, bytes) in files_in(&project("stacks-example")) {
        sandbox.write(&format!("stacks-example/{name}"), bytes);
    }
    let resolver = Resolver::start(&sandbox, "stacks-example");
    client
        .in_folder(&sandbox, &resolver.stdout(), "stacks-example/try/provider")
        .init()
        .ok()
        .says("signed, key ID");
    let module = client.in_folder(&sandbox, &resolver.stdout(), "stacks-example/try/module");
    module.init().ok();
    module.run("apply -auto-approve").ok().says("Hello, air gap!");
}

client_test!(a_client_installs_a_linked_module_whose_tag_has_build_metadata);
fn a_client_installs_a_linked_module_whose_tag_has_build_metadata(client: Client) {
    let sandbox = Sandbox::new();
    let repository = Repository::new(&sandbox, "net");
    repository.release("v1.0.0+b1", &[("main.tf", "output \"said\" { value = \"linked\" }")]);
    Tree::new(&sandbox, "tree").edit("acme/net/aws", |entry| {
        *entry = serde_json::json!({"repository": repository.url, "versions": [{"version": "v1.0.0+b1"}]});
    });
    let resolver = Resolver::start(&sandbox, "tree");
    client
        .workdir(&sandbox, &resolver.stdout(), &module_call(&resolver.host, "net", "", ">= 1.0.0"))
        .init()
        .ok();
}
