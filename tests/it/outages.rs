//! The resolver, when the registry behind it is down, corrupt or changing.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use serde_json::json;

use crate::support::*;

const MANIFEST: &str = "application/vnd.oci.image.manifest.v1+json";

fn pushed() -> (Sandbox, Tree, Registry) {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    let tree = Tree::small(&sandbox);
    tree.release("acme/demo", &Release::sized("demo", "2.0.0", &tree.key, 3 << 20));
    sandbox.linkspan(&format!("push tree {}", registry.tofu())).ok();
    (sandbox, tree, registry)
}

/// A proxy that passes its replies through `fault` while the switch is on.
fn switchable(
    registry: &Registry,
    fault: fn(&Request, Response) -> Reply,
) -> (Mock, impl Fn(bool) + use<>) {
    let on = Arc::new(AtomicBool::new(false));
    let switch = on.clone();
    let proxy =
        Mock::proxy(&registry.url, move |request, forward| match on.load(Ordering::SeqCst) {
            true => fault(request, forward(request)),
            false => forward(request).into(),
        });
    (proxy, move |state| switch.store(state, Ordering::SeqCst))
}

#[test]
#[ignore = "needs a registry"]
fn with_the_registry_down_it_waits_then_answers_from_what_it_holds_and_recovers() {
    let (sandbox, _, registry) = pushed();
    let (proxy, set_down) = switchable(&registry, |_, _| Reply::Reset);
    set_down(true);
    let resolver =
        Resolver::spawn(&mut sandbox.command(&format!("serve {} --refresh 100ms", proxy.tofu())));
    eventually("it says why it waits", || resolver.log().contains("not ready"));
    let statuses =
        |paths: &[&str]| paths.iter().map(|path| resolver.get(path).status).collect::<Vec<_>>();
    assert_eq!(
        statuses(&[
            "/healthz",
            "/readyz",
            "/v1/providers/acme/demo/versions",
            "/v1/providers/no/such/versions"
        ]),
        [200, 503, 503, 503]
    );

    set_down(false);
    eventually("it is ready", || resolver.get("/readyz").status == 200);
    let zip = resolver.zip_url("2.0.0").replace(&resolver.url, "");
    set_down(true);
    eventually("it notices", || {
        resolver.get("/metrics").text().contains("linkspan_stale_sources 1")
    });
    assert_eq!(
        statuses(&[
            "/readyz",
            "/v1/providers/acme/demo/versions",
            "/v1/providers/acme/demo/1.0.0/download/freebsd/arm"
        ]),
        [200; 3]
    );
    let rest =
        ["/v1/modules/acme/net/aws/versions", "/v2/providers/acme/demo/manifests/1.0.0", &zip];
    assert_eq!(statuses(&rest), [503; 3]);
    set_down(false);
    assert_eq!(statuses(&rest), [200; 3]);
    eventually("it is fresh again", || resolver.get("/readyz").text() == "ready\n");
}

#[test]
#[ignore = "needs a registry"]
fn a_corrupt_or_lost_blob_is_never_a_complete_answer_nor_a_404() {
    let (sandbox, _, registry) = pushed();
    let flipped = |_: &Request, mut response: Response| {
        let middle = response.body.len() / 2;
        response.body.get_mut(middle).into_iter().for_each(|byte| *byte ^= 1);
        response.into()
    };
    let lost = |request: &Request, response: Response| {
        if request.method == "GET" { Response::new(404, "") } else { response }.into()
    };
    // Each of the first three reads of a large file is checked in its own way.
    let flipped = flipped as fn(&Request, Response) -> Reply;
    for (fault, reads_before, status) in
        [(flipped, 0, 502), (flipped, 1, 502), (flipped, 2, 502), (lost, 0, 503)]
    {
        let (proxy, set_faulty) = switchable(&registry, fault);
        let resolver = Resolver::start(&sandbox, &proxy.tofu());
        let (small, large) = (resolver.zip_url("1.0.0"), resolver.zip_url("2.0.0"));
        for _ in 0..reads_before {
            get(&large).ok();
        }
        set_faulty(true);
        assert_eq!(resolver.get("/v1/modules/acme/net/aws/versions").status, status);
        assert_eq!(get(&small).status, status);
        for request in
            [Request::new("GET", &large), Request::new("GET", &large).with("range", "bytes=0-")]
        {
            assert!(request.try_send().ok().is_none_or(|answer| answer.status == status));
        }
        set_faulty(false);
        assert_eq!([get(&small).status, get(&large).status], [200; 2]);
    }
}

#[test]
#[ignore = "needs a registry"]
fn a_download_that_the_registry_cuts_off_goes_on_from_there() {
    let (sandbox, _, registry) = pushed();
    let (proxy, set_cutting) = switchable(&registry, |_, response| match response.body.len() {
        ..1_000_000 => response.into(),
        _ => Reply::Cut(response),
    });
    let resolver = Resolver::start(&sandbox, &proxy.tofu());
    let url = resolver.zip_url("2.0.0");
    set_cutting(true);
    assert!(url.contains(&sha256(get(&url).ok().body)));
    assert!(proxy.take().iter().any(|request| request.header("range").is_some()));
}

#[test]
#[ignore = "needs a registry"]
fn a_broken_or_newer_index_leaves_the_last_good_one_in_service() {
    let (sandbox, _, registry) = pushed();
    let resolver = Resolver::start(&sandbox, &format!("{} --refresh 100ms", registry.tofu()));
    let good = registry.get("tofu/index/manifests/latest").json();
    let (mut newer, mut broken) = (good.clone(), good.clone());
    newer["artifactType"] = json!("application/vnd.linkspan.index.v2");
    (broken["layers"][0]["digest"], broken["layers"][0]["size"]) =
        (good["config"]["digest"].clone(), json!(2));
    for (manifest, code, logged) in
        [(newer, "newer-format", "upgrade linkspan"), (broken, "bad-index", "not a Linkspan index")]
    {
        let put = Request::new("PUT", &format!("{}/v2/tofu/index/manifests/latest", registry.url))
            .with("content-type", MANIFEST);
        assert_eq!(Request { body: manifest.to_string().into(), ..put }.send().status, 201);
        eventually(code, || {
            resolver.get("/readyz").ok().text().contains(code) && resolver.log().contains(logged)
        });
        assert_eq!(resolver.versions("acme/demo"), ["2.0.0", "1.0.0"]);
        sandbox.linkspan(&format!("push tree {}", registry.tofu())).fails("--force");
    }
    sandbox.linkspan(&format!("push tree {} --force", registry.tofu())).ok();
    eventually("it is fresh again", || resolver.get("/readyz").text() == "ready\n");
}

#[test]
#[ignore = "needs a registry"]
fn requests_that_miss_together_make_one_fetch() {
    let (sandbox, _, registry) = pushed();
    let (proxy, set_slow) = switchable(&registry, |_, response| {
        std::thread::sleep(std::time::Duration::from_millis(100));
        response.into()
    });
    let resolver = Resolver::start(&sandbox, &proxy.tofu());
    proxy.take();
    set_slow(true);
    std::thread::scope(|threads| {
        (0..16).for_each(|_| drop(threads.spawn(|| resolver.versions("acme/net/aws"))))
    });
    assert_eq!(proxy.take().iter().filter(|request| request.method == "GET").count(), 2);
}

/// Forgets a manifest as soon as its last tag moves, as Zot does.
fn forgetful(registry: &Registry) -> Mock {
    let tags: Mutex<HashMap<String, String>> = Mutex::default();
    Mock::proxy(&registry.url, move |request, forward| {
        let Some((name, reference)) = request.path().split_once("/manifests/") else {
            return forward(request);
        };
        let mut tags = tags.lock().unwrap();
        if request.method == "PUT" {
            tags.insert(
                request.path().into(),
                format!("{name}/manifests/sha256:{}", sha256(&request.body)),
            );
        } else if reference.starts_with("sha256:")
            && !tags.values().any(|held| held == request.path())
        {
            return Response::new(404, "");
        }
        forward(request)
    })
}

#[test]
#[ignore = "needs a registry"]
fn pushes_under_load_fail_no_request_on_either_replica() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    let (proxy, tree) = (forgetful(&registry), Tree::small(&sandbox));
    sandbox.linkspan(&format!("push tree {}", proxy.tofu())).ok();
    // Without a cache every request reaches the registry. The slow replica learns only from misses.
    let [quick, slow] = ["50ms", "1h"].map(|every| {
        Resolver::start(&sandbox, &format!("{} --cache-size 0 --refresh {every}", proxy.tofu()))
    });
    let push_each = || {
        for major in 2..=5 {
            tree.provider("acme/demo", &format!("{major}.0.0"));
            tree.module("acme/net/aws", &format!("{major}.0.0"));
            sandbox.linkspan(&format!("push tree {}", proxy.tofu())).ok();
        }
    };
    let deadline = std::time::Instant::now() + std::time::Duration::from_secs(300);
    let load = || {
        let mut newest = String::new();
        while newest != "5.0.0" {
            assert!(std::time::Instant::now() < deadline, "5.0.0 was never served");
            slow.versions("acme/net/aws");
            newest = quick.versions("acme/demo").remove(0);
            get(&slow.zip_url(&newest)).ok();
        }
    };
    std::thread::scope(|threads| {
        (0..3).for_each(|_| drop(threads.spawn(load)));
        push_each();
    });
    assert!(![quick.log(), slow.log()].concat().contains("WARN"));
}

#[test]
#[ignore = "needs a registry"]
fn a_registry_that_stalls_gives_503_without_waiting_out_every_try() {
    let (sandbox, _, registry) = pushed();
    let (proxy, set_stalled) = switchable(&registry, |_, _| Reply::Stall);
    let resolver = Resolver::start(&sandbox, &format!("{} --timeout 500ms", proxy.tofu()));
    set_stalled(true);
    assert_eq!(resolver.get("/v1/modules/acme/net/aws/versions").status, 503);
    assert!(resolver.log().contains("the source is too slow"));
}
