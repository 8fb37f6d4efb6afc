//! The resolver's answers, and its HTTP manners.

use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::json;

use crate::support::*;

#[test]
fn the_examples_answers_have_the_protocols_shapes() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.command("serve --public-url https://tofu.example.com/under/");
    let resolver = Resolver::spawn(command.arg(project("stacks-example"))).ready();
    let paths = [
        "/.well-known/terraform.json",
        "/v1/providers/example/hello/versions",
        "/v1/providers/Example/Hello/1.0.0/download/linux/amd64",
        "/v1/mirror/registry.example.com/example/hello/index.json",
        "/v1/mirror/registry.example.com/example/hello/1.0.0.json",
        "/v1/modules/example/greeting/generic/versions",
        "/v1/modules/example/greeting/generic/1.1/download",
    ];
    let answers = paths.map(|path| format!("{path}\n{:#}", resolver.get(path).json())).join("\n\n");
    let armor =
        std::fs::read_to_string(project("stacks-example/keys/e/example/signing.asc")).unwrap();
    let served =
        resolver.get(paths[2]).json()["signing_keys"]["gpg_public_keys"][0]["ascii_armor"].take();
    assert_eq!(served, armor);
    insta::assert_snapshot!(answers.replace(&served.to_string(), "\"the key\""));
}

#[test]
fn versions_are_served_as_clients_ask_for_them() {
    let sandbox = Sandbox::new();
    let tree = Tree::new(&sandbox, "tree");
    for tag in ["v1.3.0", "1.3", "2.0.0", "v2.0.0", "v3", "v4.0.0+a.1"] {
        tree.list("mattias-/vpc./aws", json!({"version": tag}));
    }
    let resolver = Resolver::start(&sandbox, "tree");
    assert_eq!(resolver.versions("Mattias-/VPC./aws"), ["4.0.0+a.1", "3.0.0", "2.0.0", "1.3.0"]);
    for (asked, tag) in [
        ("1.3", "v1.3.0"),
        ("2.0.0", "v2.0.0"),
        ("3.0.0", "v3"),
        ("v3", "v3"),
        ("4.0.0+a.1", "v4.0.0%2Ba.1"),
        ("4.0.0%2Ba.1", "v4.0.0%2Ba.1"),
    ] {
        let answer = resolver.get(&format!("/v1/modules/mattias-/vpc./aws/{asked}/download"));
        let location = format!("git::https://github.com/mattias-/terraform-aws-vpc.?ref={tag}");
        assert_eq!(answer.header("x-terraform-get"), Some(&*location));
        assert_eq!(answer.json(), json!({"location": location}));
    }
}

#[test]
fn what_is_not_in_the_index_is_404_and_no_origin_answers_for_another() {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    tree.edit("acme/demo", |entry| entry["warnings"] = json!(["Moving soon."]));
    tree.provider("one.test/acme/demo", "2.0.0");
    tree.provider("two.test:8443/acme/other", "3.0.0");
    let resolver = Resolver::start(&sandbox, "tree");
    let first = |path: &str| resolver.get(path).json()["versions"].take();
    assert_eq!(first("/v1/origins/one.test/providers/acme/demo/versions")[0]["version"], "2.0.0");
    assert_eq!(first("/v1/mirror/two.test:8443/acme/other/index.json"), json!({"3.0.0": {}}));
    assert_eq!(
        first(&format!("/v1/mirror/{}/acme/demo/index.json", resolver.host)),
        json!({"1.0.0": {}})
    );
    assert_eq!(
        resolver.get("/v1/providers/acme/demo/versions").json()["warnings"],
        json!(["Moving soon."])
    );
    for path in [
        "/v1/providers/acme/other/versions",
        "/v1/providers/acme/demo/2.0.0/download/freebsd/arm",
        "/v1/providers/acme/demo/1.0.0/download/plan9/arm",
        "/v1/origins/two.test:8443/providers/acme/demo/versions",
        "/v1/origins/one.test/modules/acme/net/aws/versions",
        "/v1/mirror/two.test/acme/other/index.json",
        "/v1/mirror/three.test/acme/demo/index.json",
        "/v1/modules/acme/net/aws/latest/download",
        "/v1/modules/acme/%2e%2e/aws/versions",
        "/v1/providers/",
        "/files/x",
    ] {
        assert_eq!(resolver.get(path).status, 404, "{path}");
    }
    insta::assert_snapshot!(resolver.stdout().replace(&resolver.host, "127.0.0.1:8080"));
}

#[test]
fn files_answer_head_and_ranges() {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    let releases = [
        Release::new("demo", "1.0.0", &tree.key),
        Release::sized("demo", "2.0.0", &tree.key, 3 << 20),
    ];
    tree.release("acme/demo", &releases[1]);
    let resolver = Resolver::start(&sandbox, "tree");
    for release in releases {
        let (zip, url) =
            (&release.files[&release.zip_name("freebsd_arm")], resolver.zip_url(&release.version));
        assert!(url.ends_with(&release.zip_name("freebsd_arm")) && get(&url).ok().body == *zip);
        let head = Request::new("HEAD", &url).send().ok();
        assert_eq!(head.header("content-length"), Some(&*zip.len().to_string()));
        assert_eq!(
            Request::new("GET", &url)
                .with("if-none-match", head.header("etag").unwrap())
                .send()
                .status,
            304
        );

        let (size, ranged) =
            (zip.len(), |range: &str| Request::new("GET", &url).with("range", range));
        for (range, part) in [
            ("bytes=3-9", 3..10),
            ("bytes=100-", 100..size),
            ("bytes=-5", size - 5..size),
            ("bytes=9-99999999", 9..size),
        ] {
            let answer = ranged(range).send();
            assert_eq!(
                answer.header("content-range"),
                Some(&*format!("bytes {}-{}/{size}", part.start, part.end - 1))
            );
            assert!(answer.status == 206 && answer.body == zip[part], "{range}");
        }
        assert_eq!(ranged("bytes=99999999-").send().status, 416);
        assert_eq!(ranged("bytes=3-9").with("if-range", "\"other\"").send().body.len(), size);
        assert_eq!(get(&url.replace(".zip", ".html")).status, 404);
    }
}

#[test]
fn answers_are_compressed_and_revalidated_and_keep_no_ones_host() {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    (0..100)
        .for_each(|minor| tree.list("acme/net/aws", json!({"version": format!("2.{minor}.0")})));
    let resolver = Resolver::start(&sandbox, "tree");
    let versions = resolver.request("GET", "/v1/modules/acme/net/aws/versions");
    let (plain, packed) =
        (versions.send(), versions.clone().with("accept-encoding", "br, gzip").send());
    assert_eq!(
        (packed.header("content-encoding"), packed.header("vary")),
        (Some("gzip"), Some("accept-encoding"))
    );
    assert_eq!(
        std::io::read_to_string(flate2::read::GzDecoder::new(&*packed.body)).unwrap(),
        plain.text()
    );
    assert_eq!(versions.clone().with("accept-encoding", "gzip;q=0").send().body, plain.body);
    assert_eq!(
        versions.clone().with("if-none-match", plain.header("etag").unwrap()).send().status,
        304
    );
    assert_eq!(
        resolver
            .request("HEAD", "/v1/modules/acme/net/aws/versions")
            .send()
            .header("content-length"),
        plain.header("content-length")
    );
    assert_eq!(resolver.request("DELETE", "/v1/modules/acme/net/aws/versions").send().status, 405);

    let download = resolver.request("GET", "/v1/modules/acme/net/aws/1.0.0/download");
    let location =
        |request: &Request| request.send().ok().header("x-terraform-get").unwrap().to_owned();
    assert!(
        location(&download.clone().with("host", "one.test").with("x-forwarded-proto", "https"))
            .starts_with("https://one.test/files/")
    );
    assert!(location(&download).starts_with(&format!("{}/files/", resolver.url)));
    assert_eq!(download.with("host", "one.test/\"x").send().status, 400);
}

#[test]
fn the_first_source_that_has_an_address_owns_it_and_each_kind_is_refreshed() {
    let sandbox = Sandbox::new();
    let trees = ["a", "b", "c"].map(|name| Tree::new(&sandbox, name));
    let publish = |minor: u8| {
        for (major, (tree, name)) in trees.iter().zip(["a", "b", "c"]).enumerate() {
            tree.module("acme/shared/aws", &format!("{major}.0.0"));
            tree.module(&format!("acme/{name}/aws"), &format!("1.{minor}.0"));
        }
        sandbox.linkspan("build b").ok();
        sandbox.linkspan("bundle c --out c.tar").ok();
    };
    publish(0);
    let resolver = Resolver::start(&sandbox, "c.tar dist a --refresh 50ms");
    assert_eq!(resolver.versions("acme/shared/aws"), ["2.0.0"]);
    assert_eq!(resolver.get("/v1/modules/acme/shared/aws/1.0.0/download").status, 404);
    publish(1);
    for name in ["a", "b", "c"] {
        eventually(name, || resolver.versions(&format!("acme/{name}/aws")) == ["1.1.0", "1.0.0"]);
    }
    trees[0].write("modules/a/acme/a/aws.json", "{");
    eventually("the fault is told", || {
        resolver.get("/readyz").ok().text().contains("source 3: bad-json")
    });
    assert_eq!(resolver.versions("acme/a/aws").len(), 2);
}

#[test]
fn the_oci_api_lists_pages_and_is_read_only() {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox);
    let resolver = Resolver::start(&sandbox, "tree");
    assert_eq!(resolver.get("/v2/").json(), json!({}));
    assert_eq!(
        resolver.get("/v2/_catalog").json()["repositories"],
        json!(["index", "modules/acme/net/aws", "providers/acme/demo"])
    );
    let page = resolver.get("/v2/modules/acme/net/aws/tags/list?n=2");
    let next = page.header("link").unwrap().split(['<', '>']).nth(1).unwrap().to_owned();
    assert_eq!(
        (page.json()["tags"].take(), resolver.get(&next).json()["tags"].take()),
        (json!(["1.0.0", "entry"]), json!(["latest"]))
    );

    let manifest = resolver.get("/v2/providers/acme/demo/manifests/1.0.0").ok();
    let digest = format!("sha256:{}", sha256(&manifest.body));
    assert_eq!(manifest.header("docker-content-digest"), Some(&*digest));
    assert_eq!(manifest.header("content-type"), Some("application/vnd.oci.image.index.v1+json"));
    assert_eq!(
        resolver.get(&format!("/v2/providers/acme/demo/manifests/{digest}")).body,
        manifest.body
    );
    assert_eq!(resolver.get(&format!("/v2/modules/acme/net/aws/manifests/{digest}")).status, 404);
    assert_eq!(
        resolver.request("PUT", "/v2/providers/acme/demo/manifests/2.0.0").send().status,
        405
    );
}

#[test]
fn metrics_have_bounded_labels_and_logs_are_structured() {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox);
    let resolver = Resolver::start(&sandbox, "tree --log-format json");
    for number in 0..3 {
        resolver.get(&format!("/v1/providers/acme/unknown{number}/versions?secret=1"));
    }
    let metrics = resolver.get("/metrics").ok().text();
    assert!(
        metrics.contains("linkspan_requests_total{route=\"providers\",status=\"404\"} 3\n"),
        "{metrics}"
    );
    assert!(metrics.contains("linkspan_entries 2\n") && !metrics.contains("unknown"));
    let line: serde_json::Value =
        serde_json::from_str(resolver.log().lines().next().unwrap()).unwrap();
    assert_eq!(
        (&line["path"], &line["status"]),
        (&json!("/v1/providers/acme/unknown0/versions"), &json!(404))
    );
}

#[test]
fn a_client_that_never_ends_its_request_is_dropped() {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox);
    let resolver = Resolver::start(&sandbox, "tree --client-timeout 200ms");
    let mut slow = TcpStream::connect(&resolver.host).unwrap();
    slow.set_read_timeout(Some(std::time::Duration::from_secs(60))).unwrap();
    slow.write_all(b"GET /healthz HTTP/1.1\r\nHost: ").unwrap();
    assert_eq!(slow.read(&mut [0; 64]).unwrap(), 0);
}

#[test]
fn sigterm_lets_a_running_download_finish() {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    let release = Release::sized("demo", "2.0.0", &tree.key, 24 << 20);
    tree.release("acme/demo", &release);
    let mut resolver = Resolver::start(&sandbox, "tree");
    let mut download = TcpStream::connect(&resolver.host).unwrap();
    write!(
        download,
        "GET {} HTTP/1.1\r\nHost: test\r\n\r\n",
        resolver.zip_url("2.0.0").replace(&resolver.url, "")
    )
    .unwrap();
    let mut received = vec![0; 100];
    download.read_exact(&mut received).unwrap();

    resolver.terminate();
    eventually("it stops listening", || resolver.log().contains("stopping"));
    download.read_to_end(&mut received).unwrap();
    assert!(received.ends_with(&release.files[&release.zip_name("freebsd_arm")]));
    assert_eq!(resolver.wait(), Some(0));
}

#[test]
fn client_config_prints_each_mode() {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox).provider("registry.opentofu.org/acme/demo", "1.0.0");
    Certificate::write(&sandbox);
    let resolver = Resolver::start(&sandbox, &format!("tree {}", Certificate::FLAGS));
    let config = |mode: &str| {
        sandbox
            .linkspan(&format!("client-config {} --ca-file ca.pem {mode}", resolver.url))
            .ok()
            .stdout
    };
    let hosts = config("");
    assert!(resolver.stdout().trim_end().ends_with(hosts.trim_end()));
    let rest = ["--mode network-mirror", "--mode oci-mirror"]
        .map(|mode| config(mode).strip_prefix(&hosts).unwrap().to_owned());
    insta::assert_snapshot!(rest.concat().replace(&resolver.host, "tofu.example.com"));
    sandbox
        .linkspan("client-config http://127.0.0.1:9 --mode oci-mirror")
        .exits(2)
        .says("only over HTTPS");
}

#[test]
fn sources_with_different_hostnames_each_answer_for_their_own() {
    let sandbox = Sandbox::new();
    for (name, version) in [("one", "1.0.0"), ("two", "2.0.0")] {
        let tree = Tree::new(&sandbox, name);
        tree.write("linkspan.toml", format!("hostname = \"{name}.test\""));
        tree.provider("acme/demo", version);
    }
    let resolver = Resolver::start(&sandbox, "one two");
    assert!(resolver.stdout().contains("/v1/origins/two.test/providers/"));
    assert_eq!(
        resolver.get("/v1/origins/two.test/providers/acme/demo/versions").json()["versions"][0]["version"],
        "2.0.0"
    );
}

#[test]
fn a_tree_whose_download_failed_is_tried_again_without_a_change() {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    let is_up = std::sync::Arc::new(std::sync::OnceLock::new());
    let seen = is_up.clone();
    let upstream = Mock::start(move |_| {
        Response::new(if seen.get().is_some() { 200 } else { 404 }, zip(&[("main.tf", b"")]))
    });
    let resolver = Resolver::start(&sandbox, "tree --vendor --refresh 50ms");
    tree.list(
        "acme/net/aws",
        json!({"version": "2.0.0", "source": format!("{}/net.zip", upstream.url)}),
    );
    eventually("it fails", || resolver.get("/readyz").text().contains("source 1: http"));
    is_up.set(()).unwrap();
    eventually("it recovers", || resolver.versions("acme/net/aws").len() == 2);
}

#[test]
fn every_request_of_a_burst_is_logged() {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox);
    let resolver = Resolver::start(&sandbox, "tree");
    let requests = "GET /.well-known/terraform.json HTTP/1.1\r\nhost: a\r\n\r\n".repeat(500);
    let mut client = std::net::TcpStream::connect(&resolver.host).unwrap();
    std::io::Write::write_all(&mut client, requests.as_bytes()).unwrap();
    eventually("all are logged", || resolver.log().matches("status=200").count() == 500);
}

#[test]
fn idle_connections_give_way_at_the_limit_on_open_files() {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox);
    let mut limited = sandbox.program("sh", "-c");
    limited.args(["ulimit -n 128 && exec \"$0\" serve tree", env!("CARGO_BIN_EXE_linkspan")]);
    let resolver = Resolver::spawn(limited.env("TOKIO_WORKER_THREADS", "2")).ready();
    for sent in ["", "GET /heal", "GET /healthz HTTP/1.1\r\nHost: a\r\n\r\n"] {
        let connect = |_| {
            let mut stream = TcpStream::connect(&resolver.host).unwrap();
            stream.write_all(sent.as_bytes()).unwrap();
            stream
        };
        let _idle: Vec<TcpStream> = (0..140).map(connect).collect();
        let started = std::time::Instant::now();
        resolver.get("/healthz").ok();
        get(&resolver.zip_url("1.0.0")).ok();
        assert!(started.elapsed().as_secs() < 20, "{sent:?}");
    }
    let log = resolver.log();
    assert_eq!(log.matches("the limit on open files allows no more").count(), 1);
    assert!(!log.contains("cannot be accepted"));
}
