//! The requests that Renovate 44 makes, as they were recorded.

use serde_json::Value;

use super::*;

const TERRAFORM: &str = "registry.terraform.io";
const OPENTOFU: &str = "registry.opentofu.org";

fn tree(sandbox: &Sandbox) -> Release {
    let tree = Tree::new(sandbox, "tree");
    tree.provider(&format!("{TERRAFORM}/acme/demo"), "1.1.0");
    let module = format!("{OPENTOFU}/acme/net/aws");
    tree.module(&module, "2.0.0");
    tree.edit(&module, |entry| entry["repository"] = json!("git@example.com:Acme/net.git"));
    // Only one of its platforms is mirrored.
    let provider = format!("{OPENTOFU}/acme/demo");
    let release = tree.provider(&provider, "1.2.0");
    tree.edit(&provider, |entry| {
        entry["versions"][0]["targets"]
            .as_array_mut()
            .unwrap()
            .retain(|each| each["os"] == "freebsd")
    });
    release
}

#[test]
fn with_registry_urls_every_address_is_whole_served_or_exported() {
    let sandbox = Sandbox::new();
    tree(&sandbox);
    let resolver = Resolver::start(&sandbox, "tree");
    let path = format!("v1/origins/{OPENTOFU}/.well-known/terraform.json");
    let services = resolver.get(&format!("/{path}")).json();
    let versions =
        get(&format!("{}acme/net/aws/versions", services["modules.v1"].as_str().unwrap())).json();
    assert_eq!(
        versions["modules"][0],
        json!({"versions": [{"version": "2.0.0"}], "source": "https://example.com/Acme/net"})
    );
    assert_eq!(resolver.get("/v1/origins/example.com/.well-known/terraform.json").status, 404);

    sandbox
        .linkspan(&format!("export tree --out site --public-url {}", resolver.url))
        .ok()
        .never_says("Renovate");
    assert_eq!(sandbox.json(&format!("site/{path}")), services);
    sandbox.linkspan("export tree --out site").ok().says("Renovate").says("--public-url");

    let resolver = Resolver::start(&sandbox, "tree --public-url https://example.com/tofu");
    let services = resolver.get("/.well-known/terraform.json").json();
    assert_eq!(services["providers.v1"], "https://example.com/tofu/v1/providers/");
}

#[test]
fn by_the_public_names_it_finds_versions_and_every_signed_hash() {
    let sandbox = Sandbox::new();
    let release = tree(&sandbox);
    sandbox.write("tokens", format!("every-one-0123456789\nlimited-0123456789 {TERRAFORM}/else\n"));
    let resolver = Resolver::start(&sandbox, "tree --token-file tokens");
    let ask = |token: &str, host: &str, path: &str| {
        resolver
            .request("GET", path)
            .with("host", host)
            .with("authorization", &format!("Bearer {token}-0123456789"))
            .send()
    };
    let included =
        |kind: &str, version: &str| json!([{"type": kind, "attributes": {"version": version}}]);
    for (host, path, pointer, expected) in [
        (
            TERRAFORM,
            "/v2/providers/acme/demo?include=provider-versions",
            "/included",
            included("provider-versions", "1.1.0"),
        ),
        (
            TERRAFORM,
            "/v2/modules/acme/net/aws?include=module-versions",
            "/included",
            included("module-versions", "2.0.0"),
        ),
        (
            TERRAFORM,
            "/v2/modules/acme/net/aws",
            "/data/attributes/source",
            json!("https://example.com/Acme/net"),
        ),
        (
            "api.opentofu.org",
            "/registry/docs/providers/acme/demo/index.json",
            "/versions",
            json!([{"id": "v1.2.0"}]),
        ),
        (
            "api.opentofu.org",
            "/registry/docs/modules/acme/net/aws/index.json",
            "/versions",
            json!([{"id": "v2.0.0"}]),
        ),
    ] {
        assert_eq!(ask("every-one", host, path).json().pointer(pointer), Some(&expected), "{path}");
        assert_eq!(
            [ask("limited", host, path).status, ask("nobody", host, path).status],
            [403, 401],
            "{path}"
        );
        assert_eq!(ask("every-one", host, &path.replace("acme", "none")).status, 404, "{path}");
    }

    let path = "providers/acme/demo/1.2.0/download/freebsd/arm";
    let packages = ask("every-one", OPENTOFU, &format!("/v1/{path}")).json()["packages"].take();
    let absent = sha256(&release.files[&release.zip_name(&host_platform())]);
    assert_eq!(packages[host_platform()], json!({"hashes": [format!("zh:{absent}")]}));
    assert!(matches!(packages["freebsd_arm"]["package_size"], Value::Number(_)));
    sandbox.linkspan("export tree --out site").ok();
    assert_eq!(sandbox.json(&format!("site/v1/origins/{OPENTOFU}/{path}"))["packages"], packages);
}
