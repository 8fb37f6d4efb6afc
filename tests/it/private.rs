//! Tokens, namespace limits and signed URLs.

mod token_file;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::json;

use crate::support::*;

const PRIVATE: &str = "--token-file tokens --url-secret-file secret";

fn private_tree() -> Sandbox {
    let sandbox = Sandbox::new();
    let tree = Tree::small(&sandbox);
    tree.provider("other/demo", "1.0.0");
    tree.provider("one.test/acme/demo", "1.0.0");
    sandbox.write("tokens", "\u{feff}# who may read\r\nall-s3cret\r\n\r\nacme-s3cret  ACME # one team\r\nmirror-s3cret one.test/*,other\r\n");
    sandbox.write("secret", "a-shared-url-signing-s3cret\n");
    sandbox
}

fn ask(resolver: &Resolver, token: &str, path: &str) -> Response {
    resolver.request("GET", path).with("authorization", &format!("Bearer {token}")).send()
}

fn zip_path(resolver: &Resolver, namespace: &str) -> String {
    let answer = ask(
        resolver,
        "all-s3cret",
        &format!("/v1/providers/{namespace}/demo/1.0.0/download/freebsd/arm"),
    )
    .json();
    answer["download_url"].as_str().unwrap().replace(&resolver.url, "")
}

#[test]
fn every_route_but_discovery_and_health_needs_a_token() {
    let sandbox = private_tree();
    let resolver = Resolver::start(&sandbox, &format!("tree {PRIVATE}"));
    for path in ["/.well-known/terraform.json", "/healthz", "/readyz"] {
        resolver.get(path).ok();
    }
    let file = zip_path(&resolver, "acme");
    let basic = format!("Basic {}", BASE64_STANDARD.encode("anyone:all-s3cret"));
    for path in [
        "/v1/modules/acme/net/aws/versions",
        "/v1/origins/index.json",
        "/v2/",
        "/v2/_catalog",
        "/v2/index/manifests/latest",
        "/metrics",
        file.split('?').next().unwrap(),
    ] {
        let refused = resolver.get(path);
        assert_eq!(
            (refused.status, refused.header("www-authenticate")),
            (401, Some("Basic realm=\"linkspan\"")),
            "{path}"
        );
        assert_eq!(ask(&resolver, "all-s3cre", path).status, 401, "{path}");
        assert!(
            !ask(&resolver, "all-s3cret", path)
                .ok()
                .header("cache-control")
                .unwrap_or_default()
                .contains("public")
        );
        resolver.request("GET", path).with("authorization", &basic).send().ok();
    }
    for path in [
        "/",
        "/index",
        "/v1/providers/no/such/versions",
        "/healthz/../metrics",
        "/files/../metrics",
    ] {
        assert!([401, 404].contains(&resolver.get(path).status), "{path}");
    }
    assert!(
        !(resolver.log() + &resolver.stdout()).contains("s3cret")
            && !resolver.log().contains("signature=")
    );
}

#[test]
fn a_limited_token_sees_its_namespaces_and_nothing_of_the_rest() {
    let sandbox = private_tree();
    let resolver = Resolver::start(&sandbox, &format!("tree {PRIVATE}"));
    let own_mirror = format!("/v1/mirror/{}/acme/demo/index.json", resolver.host);
    let file = zip_path(&resolver, "other");
    for (path, statuses) in [
        ("/v1/providers/acme/demo/versions", [200, 403]),
        ("/v1/providers/acme/none/versions", [404, 403]),
        ("/v1/providers/other/demo/versions", [403, 200]),
        ("/v1/origins/one.test/providers/acme/demo/versions", [404, 200]),
        ("/v1/mirror/one.test/acme/demo/index.json", [404, 200]),
        (&own_mirror, [200, 403]),
        ("/v2/providers/other/demo/manifests/entry", [403, 200]),
        ("/v2/index/manifests/latest", [403, 403]),
        (file.split('?').next().unwrap(), [403, 200]),
    ] {
        assert_eq!(
            ["acme-s3cret", "mirror-s3cret"].map(|token| ask(&resolver, token, path).status),
            statuses,
            "{path}"
        );
    }
    assert_eq!(
        ask(&resolver, "acme-s3cret", "/v2/_catalog").json()["repositories"],
        json!(["modules/acme/net/aws", "providers/acme/demo"])
    );
    assert_eq!(
        ask(&resolver, "acme-s3cret", "/v1/origins/index.json").json()["origins"],
        json!([])
    );
}

#[test]
fn the_token_file_is_read_again_when_it_changes() {
    let sandbox = private_tree();
    let resolver = Resolver::start(&sandbox, &format!("tree {PRIVATE}"));
    let statuses =
        || ["all-s3cret", "new-s3cret"].map(|token| ask(&resolver, token, "/v2/").status);
    assert_eq!(statuses(), [200, 401]);
    sandbox.write("tokens", "new-s3cret\n");
    assert_eq!(statuses(), [401, 200]);
    sandbox.write("tokens", "all-s3cret rest-of-s3cret!\n");
    assert_eq!(statuses(), [401, 200]);
    assert!(
        resolver.log().contains("tokens:1: a word after the token")
            && !resolver.log().contains("s3cret")
    );
    sandbox.write("tokens", "");
    assert_eq!(statuses(), [401, 401]);
}

#[test]
fn a_token_is_revoked_by_a_file_saved_in_windows_1252() {
    let sandbox = private_tree();
    let resolver = Resolver::start(&sandbox, &format!("tree {PRIVATE}"));
    sandbox.write("tokens", b"# J\xfcrgen\x92s was revoked\r\nnew-s3cret\xa0acme\r\n");
    assert_eq!(
        ["all-s3cret", "new-s3cret"].map(|each| ask(&resolver, each, "/v2/").status),
        [401, 200]
    );
    assert_eq!(resolver.get("/readyz").text(), "ready\n");
}

#[test]
fn headings_and_wrapped_namespaces_open_nothing_and_a_weak_token_is_a_warning() {
    let sandbox = private_tree();
    let (strong, indented) = (sha256("one"), sha256("two"));
    let lines = format!(
        "Tokens\n======\nAccess tokens\nProduction:\n[ci]\n{strong}\n    acme\n    other\none.test/acme\n  {indented} acme\nweak-s3cret\n"
    );
    sandbox.write("tokens", lines);
    let resolver = Resolver::start(&sandbox, &format!("tree {PRIVATE}"));
    for word in
        ["Tokens", "======", "Access", "Production:", "[ci]", "acme", "other", "one.test/acme"]
    {
        assert_eq!(ask(&resolver, word, "/v2/").status, 401, "{word}");
    }
    let paths = ["/v1/providers/other/demo/versions", "/v2/index/manifests/latest"];
    for (token, statuses) in
        [(&*strong, [200, 403]), (&indented, [403, 403]), ("weak-s3cret", [200, 200])]
    {
        assert_eq!(paths.map(|path| ask(&resolver, token, path).status), statuses, "{token}");
    }
    let log = resolver.log();
    assert!(
        log.contains("tokens:1: this line does not") && log.contains("tokens:7: this indented")
    );
    assert!(log.contains("tokens:11: this token could be guessed") && !log.contains("s3cret"));
    assert_eq!(log.matches("could be guessed").count(), 1);
}

#[test]
fn a_failed_reload_of_tokens_or_a_certificate_shows_until_it_is_mended() {
    let sandbox = private_tree();
    Certificate::write(&sandbox);
    let resolver = Resolver::start(&sandbox, &format!("tree {PRIVATE} {}", Certificate::FLAGS));
    let stale = |count: usize| {
        let metrics = ask(&resolver, "all-s3cret", "/metrics").text();
        metrics.contains(&format!("linkspan_stale_files {count}\n"))
    };
    for (file, line) in [("tokens", "token file: bad-token-file"), ("cert.pem", "certificate: ")] {
        let good = sandbox.bytes(file);
        sandbox.write(file, "half written!\n");
        assert!(resolver.get("/readyz").ok().text().contains(line) && stale(1), "{file}");
        sandbox.write(file, good);
        assert!(resolver.get("/readyz").text() == "ready\n" && stale(0), "{file}");
    }
}

#[test]
fn a_signed_url_works_on_any_replica_with_the_secret_until_it_expires() {
    let sandbox = private_tree();
    let [first, second] = [(); 2].map(|()| Resolver::start(&sandbox, &format!("tree {PRIVATE}")));
    let stranger = Resolver::start(&sandbox, "tree --token-file tokens --url-lifetime 1s");
    let (path, other) = (zip_path(&first, "acme"), zip_path(&first, "other"));
    second.get(&path).ok();
    second.request("HEAD", &path).send().ok();
    assert_eq!(stranger.get(&path).status, 403);
    assert_eq!(second.get(&path.replace("expires=", "expires=9")).status, 403);
    assert_eq!(
        second
            .get(&format!(
                "{}?{}",
                other.split_once('?').unwrap().0,
                path.split_once('?').unwrap().1
            ))
            .status,
        403
    );

    let brief = zip_path(&stranger, "acme");
    eventually("the URL expires", || stranger.get(&brief).status == 403);
    eventually("a new one works", || stranger.get(&zip_path(&stranger, "acme")).status == 200);
}

client_test!(a_client_and_oras_install_with_a_token_through_a_balancer_of_two_replicas);
fn a_client_and_oras_install_with_a_token_through_a_balancer_of_two_replicas(client: Client) {
    let sandbox = private_tree();
    let [answers, files] = [(); 2].map(|()| Resolver::start(&sandbox, &format!("tree {PRIVATE}")));
    let targets = (answers.url.clone(), files.url.clone());
    let balancer = Mock::start(move |request| {
        let target = if request.url.starts_with("/files/") { &targets.1 } else { &targets.0 };
        Request { url: format!("{target}{}", request.url), ..request.clone() }.send()
    });
    let mut command = sandbox.command(&format!("client-config {}", balancer.url));
    Run::of(&mut command).fails("LINKSPAN_TOKEN");
    let settings =
        Run::of(command.env("LINKSPAN_TOKEN", "acme-s3cret")).ok().never_says("s3cret").stdout;
    let main = needing(&balancer.host, "1.0.0").replace("net/aws", "net/aws//modules/inner");
    client.workdir(&sandbox, &settings, &main).init().exits(1);
    client
        .workdir(&sandbox, &settings.replace("YOUR_TOKEN", "acme-s3cret"), &main)
        .init()
        .ok()
        .says("signed");
    assert!(files.log().contains("module.zip"));

    let pull = format!("pull --plain-http -o pulled {}/modules/acme/net/aws:1.0.0", answers.host);
    sandbox.run("oras", &pull).exits(1);
    sandbox.run("oras", &format!("{pull} -u anyone -p acme-s3cret")).ok();
}

#[test]
#[ignore = "needs a registry"]
fn only_what_the_index_names_is_served_whatever_the_registry_holds() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    let tree = Tree::small(&sandbox);
    let first = sandbox.linkspan(&format!("push tree {}", registry.tofu())).digest();
    let later = tree.provider("acme/demo", "2.0.0");
    tree.module("acme/later/aws", "1.0.0");
    sandbox.linkspan(&format!("push tree {}", registry.tofu())).ok();
    let resolver =
        Resolver::start(&sandbox, &format!("oci://{}/tofu@{first} --plain-http", registry.host));

    let (name, version) = (
        later.zip_name("freebsd_arm"),
        sha256(registry.get("tofu/providers/acme/demo/manifests/2.0.0").body),
    );
    let zip = sha256(&later.files[&name]);
    for path in [
        format!("providers/acme/demo/blobs/sha256:{zip}"),
        format!("providers/acme/demo/manifests/sha256:{version}"),
        "modules/acme/later/aws/manifests/entry".into(),
    ] {
        registry.get(&format!("tofu/{path}")).ok();
        assert_eq!(resolver.get(&format!("/v2/{path}")).status, 404, "{path}");
    }
    assert_eq!(resolver.get(&format!("/files/providers/acme/demo/{zip}/{name}")).status, 404);
}
