//! The requests of the devfile registry's client library, in its order and with its limits.

use crate::support::Nginx;
use std::collections::BTreeSet;
use std::io::Read;

use serde_json::Value;

use super::fixture::{FileSet, named, odd_stack};
use crate::support::{Registry, Request, Resolver, Response, Sandbox, files_in, sha256};

const MANIFEST: &str = "application/vnd.oci.image.manifest.v1+json";
const ACCEPT: &str = "application/vnd.docker.distribution.manifest.v2+json, \
    application/vnd.docker.distribution.manifest.list.v2+json, \
    application/vnd.oci.image.manifest.v1+json, application/vnd.oci.image.index.v1+json, */*";
const LAYERS: [&str; 5] = [
    "application/vnd.devfileio.devfile.layer.v1",
    "application/vnd.devfileio.vsx.layer.v1.tar",
    "application/x-tar",
    "image/png",
    "image/svg+xml",
];

/// Pulls a `version` through `/v2index`, or the default one through `/index`.
pub fn pull(url: &str, name: &str, version: Option<&str>) -> FileSet {
    let ask = |method: &str, path: &str| -> Response {
        let request = Request::new(method, &format!("{url}{path}"));
        request.with("client", "registry-library").with("accept", ACCEPT).send().ok()
    };
    let listed = match version {
        None => named(&ask("GET", "/index").json(), name),
        Some(version) => {
            let versions = named(&ask("GET", "/v2index").json(), name)["versions"].take();
            versions.as_array().unwrap().iter().find(|it| it["version"] == version).unwrap().clone()
        }
    };
    let (repository, tag) = listed["links"]["self"].as_str().unwrap().split_once(':').unwrap();
    let by_tag = format!("/v2/{repository}/manifests/{tag}");
    let head = ask("HEAD", &by_tag);
    assert_eq!(head.header("content-type"), Some(MANIFEST));
    let digest = match head.header("docker-content-digest") {
        Some(digest) => digest.to_owned(),
        None => digest_of(&ask("GET", &by_tag).body),
    };
    let manifest = ask("GET", &format!("/v2/{repository}/manifests/{digest}"));
    assert_eq!(digest_of(&manifest.body), digest);
    assert_eq!(head.header("content-length"), Some(&*manifest.body.len().to_string()));
    let download = |layer: &Value| {
        assert!(LAYERS.contains(&layer["mediaType"].as_str().unwrap()), "{layer}");
        let digest = layer["digest"].as_str().unwrap();
        let bytes = ask("GET", &format!("/v2/{repository}/blobs/{digest}")).body;
        assert_eq!(digest_of(&bytes), digest);
        (layer["annotations"]["org.opencontainers.image.title"].as_str().unwrap().into(), bytes)
    };
    extracted(manifest.json()["layers"].as_array().unwrap().iter().map(download).collect())
}

fn digest_of(bytes: &[u8]) -> String {
    format!("sha256:{}", sha256(bytes))
}

/// Replaces `archive.tar` with its files. It must be gzipped, with each folder before its files.
fn extracted(mut files: FileSet) -> FileSet {
    let Some(archive) = files.remove("archive.tar") else { return files };
    let mut folders = BTreeSet::from([String::new()]);
    let mut tar = tar::Archive::new(flate2::read::GzDecoder::new(archive.as_slice()));
    for mut member in tar.entries().unwrap().map(Result::unwrap) {
        let name = member.path().unwrap().to_str().unwrap().trim_matches('/').to_owned();
        assert!(folders.contains(name.rsplit_once('/').unwrap_or_default().0), "{name}");
        if member.header().entry_type().is_dir() {
            folders.insert(name);
        } else {
            member.read_to_end(files.entry(name).or_default()).unwrap();
        }
    }
    files
}

#[test]
fn the_client_library_gets_back_each_file_of_a_stack() {
    let sandbox = Sandbox::new();
    let expected = odd_stack(&sandbox);
    let resolver = Resolver::start(&sandbox, "tree");
    assert_eq!(pull(&resolver.url, "odd", None), expected);
    assert_eq!(pull(&resolver.url, "odd", Some("1.10")), expected);
}

#[test]
#[ignore = "needs oras and a registry"]
fn oras_gets_back_each_file_from_the_registry_and_from_the_resolver() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    let expected = odd_stack(&sandbox);
    sandbox.linkspan(&format!("push tree {}", registry.tofu())).ok();
    sandbox.linkspan(&format!("verify {}", registry.tofu())).ok();
    let resolver = Resolver::start(&sandbox, &registry.tofu());
    for prefix in [format!("{}/tofu", registry.host), resolver.host.clone()] {
        let arguments = format!("pull --plain-http -o pulled {prefix}/devfile-catalog/odd:1.10");
        sandbox.run("oras", &arguments).ok();
        assert_eq!(extracted(files_in(&sandbox.path("pulled"))), expected);
        sandbox.remove("pulled");
    }
    assert_eq!(pull(&resolver.url, "odd", None), expected);
}

#[test]
#[ignore = "needs nginx"]
fn the_client_library_pulls_from_an_export_behind_nginx() {
    let sandbox = Sandbox::new();
    let expected = odd_stack(&sandbox);
    sandbox.linkspan("export tree --out site").ok();
    let (_nginx, host) = Nginx::start(&sandbox);
    let url = format!("https://{host}");
    assert_eq!(pull(&url, "odd", None), expected);
    assert_eq!(pull(&url, "odd", Some("1.10")), expected);
    for path in ["odd", "odd/", "odd/1.10", "odd/latest"] {
        let answer = crate::support::get(&format!("{url}/devfiles/{path}")).ok();
        assert_eq!(answer.header("content-type"), Some("text/plain; charset=utf-8"));
        assert_eq!(answer.body, expected["devfile.yaml"]);
    }
}
