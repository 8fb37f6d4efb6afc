//! A module's further documents, a provider's resources in search, and pages that come in numbers.

use super::*;

const MODULE: &str = "modules/a/acme/net/aws/1.0.0";

#[test]
fn a_document_that_a_readme_links_to_is_a_page_served_and_exported() {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    tree.write(&format!("{MODULE}/README.md"), "See [the FAQ](docs/faq.md#why).");
    tree.write(&format!("{MODULE}/docs/faq.md"), "# Why\n[Back](../README.md) [More](more/)");
    tree.write(&format!("{MODULE}/docs/more/README.md"), "Much more. [FAQ](../faq.md)");
    sandbox.linkspan("export tree --out site").ok();
    let resolver = Resolver::start(&sandbox, "tree");
    let served = |path: &str| resolver.get(&format!("{NET}{path}")).ok().text();
    let exported = |path: &str| sandbox.read(&format!("site{NET}{path}index.html"));
    for page in [&served as &dyn Fn(&str) -> String, &exported] {
        assert!(page("").contains(&format!("\"{NET}1.0.0/docs/faq.md/#doc-why\"")));
        let faq = page("1.0.0/docs/faq.md/");
        assert!(faq.contains(&format!("\"{NET}1.0.0/docs/more/README.md/\"")), "{faq}");
        assert_says(&page("1.0.0/docs/more/README.md/"), &["Much more."]);
    }
    for path in ["docs/other.md", "main.tf"] {
        assert_eq!(resolver.get(&format!("{NET}1.0.0/{path}/")).status, 404);
    }
}

/// A provider with resources in its own `docs/`, and what searches find of them.
pub(super) fn with_resources(tree: &Tree) -> [(&'static str, &'static [&'static str]); 4] {
    for page in ["r/net_peering", "resources/net", "d/net", "guides/net"] {
        tree.write(&format!("providers/a/acme/demo/docs/{page}.md"), format!("About {page}"));
    }
    [
        ("demo_net", &["demo_net", "demo_net", "demo_net_peering"]),
        ("net", &["acme/net/aws", "demo_net", "demo_net", "demo_net_peering"]),
        ("acme+peering", &["demo_net_peering"]),
        ("demo", &["acme/demo"]),
    ]
}

#[test]
fn search_finds_resources_and_data_sources_for_those_who_may_see_the_provider() {
    let sandbox = Sandbox::new();
    let searches = with_resources(&Tree::small(&sandbox));
    let resolver = Resolver::start(&sandbox, "tree");
    for (words, found) in searches {
        assert_eq!(results(&resolver.get(&format!("/?q={words}")).ok().text()), found, "{words}");
    }
    let page = resolver.get("/?q=demo_net").text();
    assert_says(&page, &["demo_netResourceacme/demodemo_netData sourceacme/demo"]);
    assert!(page.contains(&format!("\"{DEMO}docs/data-sources/net/\"")));

    sandbox.write("tokens", "only-others-0123456789 other\n");
    let private = Resolver::start(&sandbox, "tree --token-file tokens");
    let request = private.request("GET", "/?q=demo_net");
    let page = request.with("authorization", "Bearer only-others-0123456789").send().ok().text();
    assert!(results(&page).is_empty());
}

#[test]
fn a_site_grows_in_step_with_the_number_of_submodules() {
    let size = |submodules: usize| -> usize {
        let sandbox = Sandbox::new();
        let tree = Tree::small(&sandbox);
        for number in 0..submodules {
            tree.write(&format!("{MODULE}/modules/m{number:04}/main.tf"), "locals {}");
        }
        sandbox.linkspan("export tree --out site").ok();
        let front = sandbox.read(&format!("site{NET}1.0.0/index.html"));
        assert_eq!(front.matches("/modules/m0").count(), submodules);
        files_in(&sandbox.path(&format!("site{NET}"))).values().map(Vec::len).sum()
    };
    assert!(size(500) < size(100) * 11 / 2);
}

#[test]
fn the_pages_count_within_the_cache_size() {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    tree.write("providers/a/acme/demo/docs/index.md", "word ".repeat(6_000));
    let resolver = Resolver::start(&sandbox, "tree --cache-size 1 --timeout 60s");
    // Each host has its own copy of a page, and these add up to more than the limit.
    for number in 0..30 {
        let request = resolver.request("GET", &format!("{DEMO}docs/"));
        request.with("host", &format!("host{number}.example.com")).send().ok();
    }
    let metrics = resolver.get("/metrics").ok().text();
    let cached = metrics.lines().find_map(|line| line.strip_prefix("linkspan_cache_bytes "));
    let cached: u64 = cached.unwrap().parse().unwrap();
    assert!((100_000..=1 << 20).contains(&cached), "{cached} bytes");
}

#[test]
fn an_archive_with_no_documentation_is_refused() {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    tree.write("providers/a/acme/demo/docs.zip", zip(&[("index.md", b"Not under docs/")]));
    tree.edit("acme/demo", |entry| entry["versions"][0]["docs_archive"] = json!("demo/docs.zip"));
    sandbox.linkspan("check tree").fails("it has no Markdown files under docs/").says("docs.zip");
}

/// `tests/fixtures/version-docs.tar` has a provider with documentation for the older of its two
/// linked versions. It is never made again.
#[test]
fn a_bundle_with_the_documentation_of_a_version_stays_readable() {
    let sandbox = Sandbox::new();
    sandbox.write("old.tar", std::fs::read(project("tests/fixtures/version-docs.tar")).unwrap());
    assert_eq!(
        sandbox.linkspan("verify old.tar").digest(),
        "sha256:35c8ae81f819dd2b534c1ecc98fa34ab11a1c009a12caa7a44f73fa88c7f1c4b"
    );
    let resolver = Resolver::start(&sandbox, "old.tar");
    assert_says(&resolver.get(DEMO).ok().text(), &["Documentation of 1.0.0"]);
    let page = resolver.get(&format!("{DEMO}1.0.0/docs/resources/vpc/")).ok().text();
    assert_says(&page, &["Manages a VPC."]);
    assert_eq!(results(&resolver.get("/?q=vpc").text()), ["demo_vpc"]);
}
