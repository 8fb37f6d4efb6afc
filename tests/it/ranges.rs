//! Parts of large files.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::support::*;

const SIZE: usize = 3 << 20;

/// A tree with a large `acme/demo` 2.0.0, and that version's zip.
fn large() -> (Sandbox, Vec<u8>) {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    let release = Release::sized("demo", "2.0.0", &tree.key, SIZE);
    tree.release("acme/demo", &release);
    (sandbox, release.files[&release.zip_name("freebsd_arm")].clone())
}

#[track_caller]
fn assert_parts(resolver: &Resolver, zip: &[u8]) {
    let url = resolver.zip_url("2.0.0");
    for (range, part) in [
        ("bytes=0-9", &zip[..10]),
        ("bytes=2000000-2299999", &zip[2_000_000..2_300_000]),
        ("bytes=-1000", &zip[zip.len() - 1000..]),
    ] {
        let answer = Request::new("GET", &url).with("range", range).send();
        assert!(answer.status == 206 && answer.body == part, "{range}");
    }
}

#[test]
fn a_part_comes_from_a_tree_a_build_folder_and_a_bundle() {
    let (sandbox, zip) = large();
    sandbox.linkspan("build tree --out dist").ok();
    sandbox.linkspan("bundle tree --out all.tar").ok();
    for source in ["tree", "dist", "all.tar"] {
        assert_parts(&Resolver::start(&sandbox, source), &zip);
    }
}

#[test]
#[ignore = "needs a registry"]
fn a_part_costs_a_registry_only_that_part_and_is_right_if_it_ignores_ranges() {
    let ((sandbox, zip), registry) = (large(), Registry::start());
    sandbox.linkspan(&format!("push tree {}", registry.tofu())).ok();
    let sent: Arc<AtomicUsize> = Arc::default();
    let counter = sent.clone();
    let counting = Mock::proxy(&registry.url, move |request, forward| {
        let response = forward(request);
        counter.fetch_add(response.body.len(), Ordering::SeqCst);
        response
    });
    assert_parts(&Resolver::start(&sandbox, &counting.tofu()), &zip);
    assert!(sent.load(Ordering::SeqCst) < 350_000);

    let cutting = Mock::proxy(&registry.url, |request, forward| match forward(request) {
        response if response.body.len() > 100_000 => Reply::Cut(response),
        response => response.into(),
    });
    let ignoring = Mock::proxy(&registry.url, |request, forward| {
        let mut request = request.clone();
        request.headers.retain(|(name, _)| name != "range");
        forward(&request)
    });
    for proxy in [cutting, ignoring] {
        assert_parts(&Resolver::start(&sandbox, &proxy.tofu()), &zip);
    }
}
