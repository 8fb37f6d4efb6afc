//! The devfile registry API.

use serde_json::{Value, json};

use super::fixture::{SVG, devfile, named, stack};
use crate::support::{Resolver, Sandbox, Tree, get};

/// A provider and a module, the stacks `go` and `old java`, and the samples `zeta` and `alpha`.
fn catalog() -> Sandbox {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox);
    let newest = devfile("go", "1.10.0")
        .replace("2.2.0", "2.2.2")
        .replace("[Go]", "[Go, Fast]\n  architectures: [amd64]")
        .replace("kind: run", "kind: debug");
    stack(&sandbox, "go", &[("1.9.0", devfile("go", "1.9.0")), ("1.10.0", newest)]);
    let java = devfile("old java", "0.1.0+b1")
        .replace("[Go]", "[Deprecated]\n  architectures: [s390x]")
        .replace("language: Go", "language: Java")
        .replace("  icon: https://icons.test/old java.svg\n", "");
    sandbox.write("tree/stacks/old java/devfile.yaml", java);
    sandbox.write("tree/stacks/old java/logo.svg", SVG);
    let samples = "samples:
  - {name: zeta, git: {remotes: {origin: 'https://git.test/zeta'}, revision: main}}
  - name: alpha
    versions:
      - {version: 1.0.0, schemaVersion: 2.0.0, default: true, git: {url: 'https://git.test/a'}}
";
    sandbox.write("tree/extraDevfileEntries.yaml", samples);
    let row =
        |version: &str, date: &str| json!({"name": "go", "version": version, "lastModified": date});
    let rows = [row("1.9.0", "2024-05-13T23:30:00-02:00"), row("1.10.0", "2025-01-01T00:00:00Z")];
    sandbox.write("tree/last_modified.json", json!({"stacks": rows}).to_string());
    sandbox
}

/// Such as `go:1.10.0,1.9.0 zeta`.
fn summary(listing: Value) -> String {
    let entry = |entry: &Value| {
        let versions = entry["versions"].as_array().into_iter().flatten();
        let versions: Vec<&str> = versions.map(|it| it["version"].as_str().unwrap()).collect();
        format!("{}:{}", entry["name"].as_str().unwrap(), versions.join(","))
    };
    let entries = listing.as_array().unwrap().iter().map(entry);
    entries.map(|text| text.trim_end_matches(':').to_owned()).collect::<Vec<String>>().join(" ")
}

#[test]
fn types_and_filters_select_entries_and_versions_in_a_stable_order() {
    let sandbox = catalog();
    let resolver = Resolver::start(&sandbox, "tree");
    for (path, expected) in [
        ("/index", "go old java"),
        ("/index/stack/", "go old java"),
        ("/index/sample", "zeta alpha"),
        ("/v2index/all", "go:1.10.0,1.9.0 old java:0.1.0+b1 zeta alpha:1.0.0"),
        ("/index?displayName=THE++old", "old java"),
        ("/index?language=jav&unknown=1&minVersion=x", "old java"),
        ("/index?tags=fast", ""),
        ("/index?arch=arm64", "go"),
        ("/index?deprecated=false", "go"),
        ("/index?resources=logo&links=catalog&linkNames=self", "old java"),
        ("/index/sample?deprecated=true", ""),
        ("/index/all?gitRevision=main&gitRemotes=zeta&gitRemoteNames=origin", "zeta"),
        ("/v2index/all?gitUrl=git.test", "alpha:1.0.0"),
        ("/v2index?tags=go&tags=fast", "go:1.10.0"),
        ("/v2index?arch=s390x", "go:1.9.0 old java:0.1.0+b1"),
        ("/v2index?arch=s390x&tags=fast", ""),
        ("/v2index?commandGroups=debug", "go:1.10.0"),
        ("/v2index?deploymentScopes=innerloop", ""),
        ("/v2index?default=false", "go:1.10.0"),
        ("/v2index?minSchemaVersion=2.2.1", "go:1.10.0"),
        ("/v2index/all?maxSchemaVersion=2.2", "go:1.9.0 old java:0.1.0+b1 alpha:1.0.0"),
        ("/v2index?minVersion=1.9&maxVersion=1.9.5", "go:1.9.0"),
        ("/v2index?minLastModified=2024-05-14&maxLastModified=2024-05-14", "go:1.9.0"),
    ] {
        assert_eq!(summary(resolver.get(path).json()), expected, "{path}");
    }
    for query in [
        "arch=mips",
        "name=",
        "icon=png",
        "deprecated=maybe",
        "default=true&default=false",
        "minSchemaVersion=1.0",
        "maxVersion=1",
        "minLastModified=2024-13-01",
    ] {
        let refusal = resolver.get(&format!("/v2index?{query}"));
        assert_eq!(refusal.status, 400, "{query}");
        assert!(refusal.text().contains(query.split('=').next().unwrap()));
    }
    assert_eq!(resolver.get("/index/provider").status, 404);
    assert_eq!(resolver.get("/index").header("access-control-allow-origin"), Some("*"));
}

#[test]
fn a_registry_without_stacks_lists_none() {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox);
    let resolver = Resolver::start(&sandbox, "tree");
    assert_eq!(resolver.get("/v2index/all").ok().text(), "[]");
    assert!(resolver.get("/health").json()["message"].is_string());
}

#[test]
fn a_devfile_is_found_by_each_spelling_of_its_name_and_version() {
    let sandbox = catalog();
    let resolver = Resolver::start(&sandbox, "tree");
    let reference = named(&resolver.get("/index").json(), "old java")["links"]["self"].take();
    let as_che_asks = reference.as_str().unwrap().replace("devfile-catalog/", "").replace(':', "/");
    for (path, folder) in [
        ("go", "go/1.9.0"),
        ("go/", "go/1.9.0"),
        ("go/default", "go/1.9.0"),
        ("go/1.10.0/", "go/1.10.0"),
        ("go/latest", "go/1.10.0"),
        ("go/latest?maxSchemaVersion=2.2.0", "go/1.9.0"),
        ("old%20java/0.1.0+b1", "old java"),
        (&as_che_asks, "old java"),
    ] {
        let expected = sandbox.read(&format!("tree/stacks/{folder}/devfile.yaml"));
        assert_eq!(resolver.get(&format!("/devfiles/{path}")).ok().text(), expected, "{path}");
    }
    for path in ["gone", "go/3.0.0", "go/latest?minSchemaVersion=2.3", "go/starter-projects/gone"] {
        assert_eq!(resolver.get(&format!("/devfiles/{path}")).status, 404, "{path}");
    }
    assert!(resolver.get("/devfiles/zeta").text().contains("--vendor"));
    assert_eq!(resolver.request("POST", "/devfiles/go").send().status, 405);
}

#[test]
fn tokens_guard_the_routes_and_a_logo_s_url_is_signed() {
    let sandbox = catalog();
    sandbox.write("tokens", "stacks-only-token devfile-catalog\nmodules-only-token acme\n");
    let resolver = Resolver::start(&sandbox, "tree --token-file tokens");
    let ask = |path: &str, token: &str| {
        resolver.request("GET", path).with("authorization", &format!("Bearer {token}")).send()
    };
    for path in ["/index", "/v2index/all", "/devfiles/go", "/v2/devfile-catalog/go/manifests/1.9.0"]
    {
        let statuses =
            ["stacks-only-token", "modules-only-token", "wrong"].map(|it| ask(path, it).status);
        assert_eq!(statuses, [200, 403, 401], "{path}");
    }
    resolver.get("/health").ok();
    let icon = named(&ask("/index", "stacks-only-token").json(), "old java")["icon"].take();
    assert_eq!(get(icon.as_str().unwrap()).ok().text(), SVG);
}

#[test]
fn an_export_has_the_resolver_s_answers_and_no_page_made_of_a_stack_s_markup() {
    let sandbox = catalog();
    let marked = devfile("web", "1.0.0").replace("The web", "A <script>");
    sandbox.write("tree/stacks/web/devfile.yaml", &marked);
    let resolver = Resolver::start(&sandbox, "tree");
    sandbox.linkspan(&format!("export tree --out site --public-url {}", resolver.url)).ok();
    for (path, file) in [("index", "index/index.html"), ("v2index/all", "v2index/all")] {
        assert_eq!(sandbox.json(&format!("site/{file}")), resolver.get(&format!("/{path}")).json());
    }
    let icon = named(&sandbox.json("site/index/all"), "old java")["icon"].take();
    assert_eq!(sandbox.read(&icon.as_str().unwrap().replace(&resolver.url, "site")), SVG);
    assert_eq!(sandbox.read("site/devfiles/go/index.html"), devfile("go", "1.9.0"));
    assert_eq!(sandbox.read("site/devfiles/web/default"), marked);
    assert!(!sandbox.path("site/devfiles/web/index.html").exists());
    assert!(!sandbox.read("site/index/index.html").contains('<'));
}
