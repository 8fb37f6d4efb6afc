//! The answers that Zot 2.1.20 was seen to give, acted out in front of a real registry.

use std::collections::HashSet;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use serde_json::{Value, json};

use crate::support::*;

fn error(status: u16, code: &str, message: &str, detail: Value) -> Response {
    let body = json!({"errors": [{"code": code, "message": message, "detail": detail}]});
    Response::new(status, body.to_string())
}

fn is_manifest_put(request: &Request) -> bool {
    request.method == "PUT" && request.path().contains("/manifests/")
}

/// Collects the last layer of each manifest just before that manifest first arrives. A stack's is
/// accepted all the same, and any other is refused with no word of the blob.
fn collecting(registry: &Registry) -> Mock {
    let met: Mutex<HashSet<String>> = Mutex::default();
    Mock::proxy(&registry.url, move |request, forward| {
        let manifest: Value = serde_json::from_slice(&request.body).unwrap_or_default();
        let layer = manifest["layers"].as_array().and_then(|layers| layers.last());
        let Some(layer) = layer.filter(|_| is_manifest_put(request)) else {
            return forward(request);
        };
        let repository = request.path().split_once("/manifests/").unwrap().0;
        let blob = format!("{repository}/blobs/{}", layer["digest"].as_str().unwrap());
        if !met.lock().unwrap().insert(blob.clone()) {
            return forward(request);
        }
        let answer = match manifest["config"]["mediaType"].as_str() {
            Some("application/vnd.oci.empty.v1+json") => {
                error(400, "MANIFEST_INVALID", "manifest invalid", json!({}))
            }
            _ => forward(request),
        };
        forward(&Request::new("DELETE", &blob));
        answer
    })
}

#[test]
#[ignore = "needs a registry"]
fn blobs_that_were_collected_are_sent_again_in_the_same_run_also_those_of_stacks() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    let (zot, example) = (collecting(&registry), project("stacks-example"));
    let digest = sandbox.linkspan(&format!("push {} {}", example.display(), zot.tofu())).digest();
    assert!(!registry.tags("tofu/devfile-catalog/opentofu-module").is_empty());
    assert_eq!(sandbox.linkspan(&format!("verify {}", registry.tofu())).digest(), digest);
}

#[test]
#[ignore = "needs a registry"]
fn the_blobs_that_lie_unnamed_do_not_grow_with_the_tree_and_an_entry_takes_4_requests() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    let proxy = Mock::proxy(&registry.url, |request, forward| forward(request));
    let tree = Tree::new(&sandbox, "tree");
    for number in 0..100 {
        tree.list(&format!("acme/m{number}/aws"), json!({"version": "1.0.0"}));
    }
    sandbox.linkspan(&format!("push tree {}", proxy.tofu())).ok();
    let mut requests = proxy.take();
    requests.retain(|request| request.path().contains("/modules/"));
    // A mount of the config, two requests for the metadata, and the manifest.
    assert!(requests.len() <= 4 * 100 + 1, "{}", requests.len());
    let mut unnamed: usize = 0;
    for request in requests.iter().filter(|request| request.method == "PUT") {
        unnamed = if is_manifest_put(request) { unnamed - 1 } else { unnamed + 1 };
        assert!(unnamed <= 33);
    }
}

#[test]
#[ignore = "needs a registry"]
fn on_a_slow_link_uploads_go_one_at_a_time_and_in_smaller_chunks() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    let tree = Tree::small(&sandbox);
    tree.release("acme/demo", &Release::sized("demo", "2.0.0", &tree.key, 5 << 20));
    let under_way = AtomicUsize::new(0);
    let zot = Mock::proxy(&registry.url, move |request, forward| {
        let size = request.body.len();
        let reply = match under_way.fetch_add(size, Ordering::SeqCst) + size {
            shared if shared <= 400 << 10 || size < 64 << 10 => forward(request).into(),
            _ if size % 2 == 0 => Response::new(500, "").into(),
            _ => Reply::Reset,
        };
        under_way.fetch_sub(size, Ordering::SeqCst);
        reply
    });
    sandbox.linkspan(&format!("push tree {}", zot.tofu())).ok();
    sandbox.linkspan(&format!("verify {}", registry.tofu())).ok();
}

#[test]
#[ignore = "needs a registry"]
fn lint_names_the_missing_annotations_and_a_quota_is_not_retried() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    Tree::small(&sandbox);
    let refusing = |answer: Response| {
        let zot =
            Mock::proxy(&registry.url, move |request, forward| match is_manifest_put(request) {
                true => answer.clone(),
                false => forward(request),
            });
        let run = sandbox.linkspan(&format!("push tree {}", zot.tofu()));
        (run, zot.take().into_iter().filter(is_manifest_put).count())
    };
    let missing = json!({"missingAnnotations": "[org.opencontainers.image.vendor]"});
    let (lint, _) = refusing(error(400, "MANIFEST_INVALID", "manifest invalid", missing));
    lint.fails("requires the annotations [org.opencontainers.image.vendor]")
        .says("`[annotations]`");
    let (quota, tries) =
        refusing(error(429, "TOOMANYREQUESTS", "too many requests", json!({"limit": "2"})));
    quota.fails("error[quota]").says("limit=2").says("maxRepos").never_says("try again later");
    assert_eq!(tries, 1);
}

#[test]
#[ignore = "needs a registry"]
fn a_resolver_waits_out_a_short_rate_limit() {
    for header in ["ratelimit-reset", "retry-after"] {
        let (sandbox, registry) = (Sandbox::new(), Registry::start());
        Tree::small(&sandbox);
        sandbox.linkspan(&format!("push tree {}", registry.tofu())).ok();
        let asked = AtomicUsize::new(0);
        let zot = Mock::proxy(&registry.url, move |request, forward| {
            match request.path().contains("/demo/") && asked.fetch_add(1, Ordering::SeqCst) < 4 {
                true => {
                    Response::new(429, "You have reached maximum request limit.").with(header, "1")
                }
                false => forward(request),
            }
        });
        let resolver = Resolver::start(&sandbox, &format!("{} --timeout 30s", zot.tofu()));
        assert_eq!(resolver.versions("acme/demo"), ["1.0.0"]);
    }
}
