//! The sources' own versions come first.

use serde_json::json;

use super::*;

#[test]
fn the_origin_adds_versions_and_neither_replaces_nor_restores_any() {
    let (sandbox, origin, _) = start();
    let (tree, demo) = (Tree::new(&sandbox, "tree"), format!("{ORIGIN}/acme/demo"));
    for version in ["2.0.0", "3.0.0"] {
        origin.provider("acme/demo", version);
        origin.module("acme/net/aws", version, &[("main.tf", "")]);
    }
    let ours = Release::sized("demo", "1.0.0", &tree.key, 10);
    tree.release(&demo, &ours);
    tree.provider(&demo, "3.0.0");
    tree.module(&format!("{ORIGIN}/acme/net/aws"), "1.0.0");
    let earlier = serve(&sandbox, "");
    let withdrawn = zip_url(&earlier, "3.0.0", "freebsd_arm").replace(&earlier.url, "");
    sandbox.linkspan(&format!("withdraw {demo}@3.0.0 --reason Leaks --tree tree")).ok();

    let resolver = serve(&sandbox, "tree");
    assert_eq!(listed(&resolver, DEMO), ["1.0.0", "2.0.0"]);
    assert_eq!(listed(&resolver, NET), ["1.0.0", "3.0.0", "2.0.0"]);
    let mirrored = resolver.get(&format!("/v1/mirror/{demo}/index.json")).json();
    assert_eq!(mirrored, json!({"versions": {"1.0.0": {}, "2.0.0": {}}}));
    assert_eq!(
        get(&zip_url(&resolver, "1.0.0", "freebsd_arm")).body,
        ours.files[&ours.zip_name("freebsd_arm")]
    );
    module_zip(&resolver, "1.0.0");
    assert!(zips(&origin).is_empty());
    assert_eq!(package(&resolver, "3.0.0", "freebsd_arm").status, 404);
    assert_eq!(resolver.get(&format!("/v1/mirror/{demo}/3.0.0.json")).status, 404);
    assert_eq!(resolver.get(&withdrawn).status, 404);

    drop(origin);
    let resolver = serve(&sandbox, "tree");
    assert_eq!([listed(&resolver, DEMO), listed(&resolver, NET)], [["1.0.0"], ["1.0.0"]]);
    package(&resolver, "1.0.0", "freebsd_arm").ok();
}

#[test]
fn a_mirrored_version_gains_a_platform_only_from_the_same_release() {
    let (sandbox, origin, release) = start();
    sandbox.linkspan(&format!("mirror {ORIGIN}/acme/demo --tree tree")).ok();
    origin.release("acme/demo", &Release::sized("demo", "1.0.0", &origin.key, 10), |_| {});
    assert_eq!(package(&serve(&sandbox, "tree"), "1.0.0", "freebsd_arm").status, 404);

    origin.release("acme/demo", &release, |_| {});
    let resolver = serve(&sandbox, "tree");
    package(&resolver, "1.0.0", "freebsd_arm").ok();
    let archives = resolver.get(&format!("/v1/mirror/{ORIGIN}/acme/demo/1.0.0.json")).json();
    for platform in &release.platforms {
        let url = archives["archives"][platform]["url"].as_str().unwrap();
        assert_eq!(url.contains("pulled="), platform == "freebsd_arm");
        assert_eq!(get(url).ok().body, release.files[&release.zip_name(platform)]);
    }
}

#[test]
fn a_name_of_our_own_gains_nothing_from_the_default_origin() {
    let (sandbox, origin, _) = start();
    Tree::new(&sandbox, "tree").provider("acme/demo", "0.1.0");
    // Even where the operator trusts the origin with the rest of the namespace.
    let resolver =
        serve(&sandbox, &format!("tree --default-origin {ORIGIN} --pull-through-allow acme"));
    assert_eq!(resolver.versions("acme/demo"), ["0.1.0"]);
    assert_eq!(resolver.get("/v1/providers/acme/demo/1.0.0/download/freebsd/arm").status, 404);
    assert!(origin.api.take().is_empty());
    assert_eq!(resolver.versions("acme/net/aws"), ["1.0.0"]);

    // As when DNS leads the origin's name here.
    let asked =
        resolver.request("GET", "/v1/modules/acme/net/aws/1.0.0/download").with("host", ORIGIN);
    assert!(
        asked.send().json()["location"]
            .as_str()
            .unwrap()
            .starts_with(&format!("http://{ORIGIN}/files/"))
    );
}

#[test]
fn what_the_origin_says_of_a_provider_is_passed_on() {
    let (sandbox, origin, _) = start();
    let item = json!({"version": "1.0.0", "protocols": ["6.0"], "platforms": [{"os": "freebsd", "arch": "arm"}]});
    let list = json!({"versions": [item, {"version": "1.2.3.4"}], "warnings": ["It has moved."]});
    origin.state().answers.insert("/acme/old/versions".into(), Response::of_json(list));
    let answer =
        serve(&sandbox, "").get(&format!("/v1/origins/{ORIGIN}/providers/acme/old/versions"));
    assert_eq!(answer.json(), json!({"versions": [item], "warnings": ["It has moved."]}));
}

#[test]
fn the_hashes_that_the_origin_states_for_lock_files_are_passed_on_before_and_after_the_download() {
    let (sandbox, origin, release) = start();
    sandbox
        .linkspan(&format!(
            "mirror {ORIGIN}/acme/demo --tree tree --platform {}",
            release.platforms.join(",")
        ))
        .ok();
    let packages =
        package(&Resolver::start(&sandbox, "tree"), "1.0.0", "freebsd_arm").json()["packages"]
            .take();
    assert_eq!(packages.to_string().matches("h1:").count(), 2);
    origin.release("acme/demo", &release, |answer| {
        answer["packages"] = packages.clone();
        let unsigned = [
            format!("zh:{}", sha256("")),
            packages["freebsd_arm"]["hashes"][0].as_str().unwrap().into(),
        ];
        answer["packages"]["plan9_386"] = json!({"hashes": unsigned, "package_size": 1});
    });
    let resolver = serve(&sandbox, "");
    assert_eq!(package(&resolver, "1.0.0", "freebsd_arm").json()["packages"], packages);
    get(&zip_url(&resolver, "1.0.0", "freebsd_arm")).ok();
    stop(resolver);
    drop(origin);
    assert_eq!(package(&serve(&sandbox, ""), "1.0.0", "freebsd_arm").json()["packages"], packages);
    sandbox
        .linkspan("mirror --from cache/pull-through --tree used")
        .ok()
        .says("freebsd_arm")
        .never_says(&host_platform());
}
