//! The `[annotations]` table of `linkspan.toml`.

use serde_json::json;

use crate::support::*;

#[test]
#[ignore = "needs distribution"]
fn the_table_reaches_every_manifest_and_adding_it_needs_no_force() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    let tree = Tree::small(&sandbox);
    tree.edit("acme/net/aws", |entry| entry["repository"] = json!("git@example.com:acme/net.git"));
    let push = format!("push tree {}", registry.tofu());
    let plain = sandbox.linkspan(&push).ok().digest();
    tree.write(
        "linkspan.toml",
        "[annotations]\norg.opencontainers.image.vendor = \"Acme\"\n\"team\" = \"platform\"\n",
    );
    assert_ne!(sandbox.linkspan(&push).ok().digest(), plain);
    sandbox.linkspan(&push.replace("push tree", "verify")).ok();

    sandbox.linkspan("build tree --out build").ok();
    let references = sandbox.json("build/oci/index.json");
    let references = references["manifests"].as_array().unwrap();
    assert!(references.len() > 6);
    for reference in references {
        let name = reference["annotations"]["org.opencontainers.image.ref.name"].as_str().unwrap();
        let digest = reference["digest"].as_str().unwrap().replace(':', "/");
        let annotations = sandbox.json(&format!("build/oci/blobs/{digest}"))["annotations"].take();
        let of = |key: &str| annotations[format!("org.opencontainers.image.{key}")].as_str();
        let expected = match name.split('/').next().unwrap() {
            "modules" => [Some("acme/net/aws"), Some("https://example.com/acme/net")],
            "providers" => [Some("acme/demo"), None],
            _ => [None, None],
        };
        assert_eq!((of("vendor"), [of("title"), of("source")]), (Some("Acme"), expected), "{name}");
        assert_eq!(annotations["team"], "platform");
    }
}

#[test]
fn an_empty_table_gives_titles_and_a_bad_one_names_its_fault() {
    let sandbox = Sandbox::new();
    let tree = Tree::new(&sandbox, "tree");
    tree.list("acme/net/aws", json!({"version": "1.0.0"}));
    let build = |settings: &str| {
        tree.write("linkspan.toml", settings);
        sandbox.linkspan("build tree --out build")
    };
    let plain = build("").ok().digest();
    assert_ne!(build("[annotations]").ok().digest(), plain);
    assert_eq!(build("").ok().digest(), plain);
    build("[annotations]\nyear = 2026").fails("\"year\" must be a text").says("linkspan.toml");
    build("[annotations]\n\"dev.linkspan.hostname\" = \"a\"").fails("not free to use");
}
