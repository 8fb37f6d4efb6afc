//! The public stacks and the official generator's fixture, against the official tools' output.

use std::fs;

use serde_json::Value;

use super::client::pull;
use super::fixture::named;
use crate::support::{Resolver, Sandbox, files_in, public_data, sha256};

fn serve(sandbox: &Sandbox, data: &str) -> Resolver {
    Resolver::spawn(sandbox.command("serve").arg(public_data(data).join("tree"))).ready()
}

#[track_caller]
fn assert_official(answer: Value, data: &str, file: &str) {
    let expected = fs::read(public_data(data).join("expected").join(file)).unwrap();
    let expected: Vec<Value> = serde_json::from_slice(&expected).unwrap();
    let answer = answer.as_array().unwrap();
    for (ours, official) in answer.iter().zip(&expected) {
        assert_eq!(ours, official);
    }
    assert_eq!(answer.len(), expected.len());
}

#[test]
#[ignore = "needs the public data"]
fn the_public_stacks_have_the_official_listings_and_digests() {
    let (sandbox, data) = (Sandbox::new(), "devfile-registry");
    let resolver = serve(&sandbox, data);
    assert_official(resolver.get("/v2index/all").json(), data, "index.json");
    assert_official(resolver.get("/index/all").json(), data, "index-all.v1.json");
    let digests = fs::read_to_string(public_data(data).join("expected/manifest-digests.txt"));
    let digests = digests.unwrap();
    assert_eq!(digests.lines().count(), 76);
    for (reference, digest) in digests.lines().map(|line| line.split_once(" sha256:").unwrap()) {
        let manifest = resolver.get(&format!("/v2/{}", reference.replace(':', "/manifests/")));
        assert_eq!(sha256(&manifest.ok().body), digest, "{reference}");
    }
}

#[test]
#[ignore = "needs the public data"]
fn every_public_version_pulls_back_as_its_folder_after_a_bundle() {
    let (sandbox, tree) = (Sandbox::new(), public_data("devfile-registry").join("tree"));
    std::os::unix::fs::symlink(&tree, sandbox.path("tree")).unwrap();
    sandbox.linkspan("check tree --strict").ok();
    sandbox.linkspan("bundle tree --out stacks.tar").ok().says("stay remote");
    sandbox.linkspan("verify stacks.tar").ok();
    let resolver = Resolver::start(&sandbox, "stacks.tar");
    let mut pulled: usize = 0;
    for stack in resolver.get("/v2index").json().as_array().unwrap() {
        let name = stack["name"].as_str().unwrap();
        for release in stack["versions"].as_array().unwrap() {
            let (folder, version) = (tree.join("stacks").join(name), release["version"].as_str());
            let folder =
                Some(folder.join(version.unwrap())).filter(|it| it.is_dir()).unwrap_or(folder);
            assert_eq!(pull(&resolver.url, name, version), files_in(&folder), "{name} {version:?}");
            pulled += 1;
        }
    }
    assert_eq!(pulled, 90);
}

#[test]
#[ignore = "needs the public data"]
fn the_official_fixture_has_its_listing_and_keeps_its_archive() {
    let (sandbox, data) = (Sandbox::new(), "devfile-fixture");
    let resolver = serve(&sandbox, data);
    let listing = resolver.get("/v2index/all").json();
    assert_eq!(named(&listing, "nodejs")["versions"][0]["resources"][0], "archive.tar");
    assert_official(listing, data, "index.json");
    let file = |path: &str| fs::read(public_data(data).join("tree").join(path)).unwrap();
    let archive = sha256(file("stacks/nodejs/archive.tar"));
    resolver.get(&format!("/v2/devfile-catalog/nodejs/blobs/sha256:{archive}")).ok();
    for (route, folder) in [
        ("nodejs-basic", "nodejs-basic/1.0.1"),
        ("nodejs-basic/1.0.0", "nodejs-basic/1.0.0"),
        ("code-with-quarkus-no-version", "code-with-quarkus-no-version"),
    ] {
        let answer = resolver.get(&format!("/devfiles/{route}")).ok();
        assert_eq!(answer.body, file(&format!("samples/{folder}/devfile.yaml")));
    }
}
