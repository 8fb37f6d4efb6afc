//! A namespace that a source has as its own does not fall to the origin.

use super::*;

const OUR_NET: &str = "/v1/modules/acme/net/aws";

#[test]
fn no_name_in_our_namespace_comes_from_the_default_origin() {
    let (sandbox, origin, _) = start();
    origin.module("other/net/aws", "1.0.0", &[("main.tf", "")]);
    Tree::new(&sandbox, "tree").module("acme/dns/aws", "0.1.0");
    for allow in ["", "--pull-through-allow ac*,other"] {
        let resolver = serve(&sandbox, &format!("tree --default-origin {ORIGIN} {allow}"));
        for path in [
            "modules/acme/net/aws/versions",
            "modules/ACME/Net/aws/versions",
            "modules/%61cme/net/aws/1.0.0/download",
            "modules/acme/net/aws/download",
            "providers/acme/demo/versions",
            "providers/Acme/demo/1.0.0/download/freebsd/arm",
        ] {
            assert_eq!(resolver.get(&format!("/v1/{path}")).status, 404, "{path}");
        }
        assert!(origin.api.take().is_empty());
        assert!(resolver.log().contains("name it in --pull-through-allow"));
        assert_eq!(resolver.versions("other/net/aws"), ["1.0.0"]);
        assert_eq!(listed(&resolver, NET), ["1.0.0"], "an address that names the origin");
        origin.api.take();
    }
}

#[test]
fn a_tree_with_the_origins_hostname_keeps_its_namespaces_on_every_route() {
    let (sandbox, origin, _) = start();
    let earlier = serve(&sandbox, "");
    let file = zip_url(&earlier, "1.0.0", "freebsd_arm").replace(&earlier.url, "");
    let tree = Tree::new(&sandbox, "tree");
    tree.write("linkspan.toml", format!("hostname = \"{ORIGIN}\"\n"));
    tree.module("acme/net/aws", "0.1.0");
    origin.api.take();
    let resolver = serve(&sandbox, "tree");
    assert_eq!(listed(&resolver, NET), ["0.1.0"]);
    for path in
        [format!("{DEMO}/versions"), format!("/v1/mirror/{ORIGIN}/acme/demo/index.json"), file]
    {
        assert_eq!(resolver.get(&path).status, 404, "{path}");
    }
    let by_dns = resolver.request("GET", "/v1/providers/acme/demo/versions").with("host", ORIGIN);
    assert_eq!(by_dns.send().status, 404);
    assert!(origin.api.take().is_empty());
}

#[test]
fn what_was_just_published_is_ours_at_once() {
    for (source, allow) in [("tree", ""), ("built", ""), ("built", "--pull-through-allow acme")] {
        let (sandbox, _origin, _) = start();
        let tree = Tree::new(&sandbox, "tree");
        let publish = |address: &str| {
            tree.module(address, "0.1.0");
            sandbox.linkspan("build tree --out built").ok();
        };
        publish("team/dns/aws");
        let resolver =
            serve(&sandbox, &format!("{source} --default-origin {ORIGIN} --refresh 1h {allow}"));
        assert_eq!(listed(&resolver, OUR_NET), ["1.0.0"]);
        publish("acme/net/aws");
        assert_eq!(listed(&resolver, OUR_NET), ["0.1.0"], "{source} {allow}");
    }
}

#[test]
fn nothing_falls_to_the_default_origin_while_a_source_cannot_be_read() {
    let (sandbox, origin, _) = start();
    let empty = Mock::start(|_| Response::new(404, ""));
    let flags = format!("--pull-through {ORIGIN} --default-origin {ORIGIN} --plain-http");
    let starting =
        Resolver::spawn(&mut sandbox.command(&format!("serve {} {flags}", empty.tofu())));
    assert_eq!(starting.get(&format!("{OUR_NET}/versions")).status, 503);

    let tree = Tree::new(&sandbox, "tree");
    tree.module("team/dns/aws", "0.1.0");
    let resolver = serve(&sandbox, &format!("tree --default-origin {ORIGIN}"));
    tree.write("modules/a/acme/net/aws.json", "{");
    assert_eq!(resolver.get(&format!("{OUR_NET}/versions")).status, 503);
    assert_eq!(resolver.versions("team/dns/aws"), ["0.1.0"]);
    assert!(origin.api.take().is_empty());
}
