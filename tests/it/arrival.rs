//! The resolver on a copy that a sync is still filling. A proxy before a real registry gives the
//! answers that were recorded from Zot 2.1.20.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use serde_json::json;

use crate::support::*;

fn unknown(code: &str) -> Response {
    let error = json!({"code": code, "message": "unknown to registry", "detail": {"name": "tofu"}});
    Response::new(404, json!({"errors": [error]}).to_string())
}

/// The last part of a request's path, if that is a digest.
fn digest_in(request: &Request) -> Option<&str> {
    request.path().rsplit_once("/sha256:").map(|(_, hex)| hex)
}

/// A copy that a periodic sync keeps. The index arrives at once, and the rest when it is let in.
struct Synced {
    sandbox: Sandbox,
    tree: Tree,
    /// What pushes go through, so that their new digests are known.
    origin: Mock,
    copy: Mock,
    on_the_way: Arc<Mutex<BTreeSet<String>>>,
    _registry: Registry,
}

impl Synced {
    fn start() -> Self {
        let (sandbox, registry) = (Sandbox::new(), Registry::start());
        let on_the_way: Arc<Mutex<BTreeSet<String>>> = Arc::default();
        let (pushed, lacking) = (on_the_way.clone(), on_the_way.clone());
        let seen: Mutex<BTreeSet<String>> = Mutex::default();
        let origin = Mock::proxy(&registry.url, move |request, forward| {
            if request.method == "PUT" && !request.path().starts_with("/v2/tofu/index/") {
                let blob =
                    request.query("digest").pop().map(|digest| digest.replace("sha256:", ""));
                let digest = blob.unwrap_or_else(|| sha256(&request.body));
                if seen.lock().unwrap().insert(digest.clone()) {
                    pushed.lock().unwrap().insert(digest);
                }
            }
            forward(request)
        });
        let copy = Mock::proxy(&registry.url, move |request, forward| {
            match digest_in(request).is_some_and(|hex| lacking.lock().unwrap().contains(hex)) {
                true if request.path().contains("/blobs/") => unknown("BLOB_UNKNOWN"),
                true => unknown("MANIFEST_UNKNOWN"),
                false => forward(request),
            }
        });
        let tree = Tree::small(&sandbox);
        Self { sandbox, tree, origin, copy, on_the_way, _registry: registry }
    }

    fn push(&self, flags: &str) -> String {
        self.sandbox.linkspan(&format!("push tree {} {flags}", self.origin.tofu())).digest()
    }

    /// Publishes the tree, lets all of it arrive, and serves the copy.
    fn serve(&self) -> Resolver {
        self.push("");
        self.on_the_way.lock().unwrap().clear();
        Resolver::start(&self.sandbox, &format!("{} --refresh 100ms", self.copy.tofu()))
    }

    /// Publishes the tree, and waits until the resolver has its index.
    fn update(&self, resolver: &Resolver, flags: &str) {
        let digest = self.push(flags);
        eventually("the index is in service", || {
            resolver.get("/v2/index/manifests/latest").header("docker-content-digest")
                == Some(&digest)
        });
    }

    fn finish(&self, resolver: &Resolver) {
        self.on_the_way.lock().unwrap().clear();
        eventually("all has arrived", || resolver.get("/readyz").text() == "ready\n");
    }
}

fn status(resolver: &Resolver, path: &str) -> u16 {
    resolver.get(path).status
}

fn download(version: &str) -> String {
    format!("/v1/providers/acme/demo/{version}/download/freebsd/arm")
}

client_test!(what_installed_before_installs_at_every_stage_of_a_sync);
fn what_installed_before_installs_at_every_stage_of_a_sync(client: Client) {
    let synced = Synced::start();
    let (resolver, tree) = (synced.serve(), &synced.tree);
    let installs = |version: &str| {
        let main = needing(&resolver.host, ">= 1.0.0");
        let run = client.workdir(&synced.sandbox, &resolver.stdout(), &main).init().ok();
        run.says(&format!("acme/demo v{version}")).says(&format!("acme/net/aws {version}"));
    };
    tree.provider("acme/demo", "2.0.0");
    tree.module("acme/net/aws", "2.0.0");
    synced.update(&resolver, "");
    let third = tree.provider("acme/demo", "3.0.0");
    tree.module("acme/net/aws", "3.0.0");
    synced.update(&resolver, "");
    installs("1.0.0");
    assert!(resolver.get("/readyz").ok().text().contains("arriving: 2 entries"));
    assert!(resolver.get("/metrics").text().contains("linkspan_arriving_entries 2"));
    assert_eq!(status(&resolver, &download("3.0.0")), 503);

    let zip = sha256(&third.files[&third.zip_name(&host_platform())]);
    synced.on_the_way.lock().unwrap().retain(|digest| *digest == zip);
    eventually("the module has arrived", || resolver.versions("acme/net/aws").len() == 3);
    synced.copy.take();
    eventually("the zip has been looked for", || {
        synced.copy.take().iter().any(|request| digest_in(request) == Some(&zip))
    });
    assert_eq!(resolver.versions("acme/demo"), ["1.0.0"]);
    get(&resolver.zip_url("1.0.0")).ok();

    synced.finish(&resolver);
    installs("3.0.0");
    let by_tag = |request: &&Request| digest_in(request).is_none() && request.path() != "/v2/";
    let requests = synced.copy.take();
    assert_each(requests.iter().filter(by_tag), |each| {
        each.path().ends_with("index/manifests/latest")
    });
}

#[test]
#[ignore = "needs a registry"]
fn what_the_new_index_drops_is_gone_at_once_and_what_has_no_fallback_is_503() {
    let synced = Synced::start();
    let tree = &synced.tree;
    tree.provider("acme/demo", "1.1.0");
    let resolver = synced.serve();
    let zip = resolver.zip_url("1.1.0").replace(&resolver.url, "");
    let dropped = [
        &download("1.1.0"),
        &zip,
        "/v2/providers/acme/demo/manifests/1.1.0",
        "/browse/providers/acme/demo/1.1.0",
        "/v1/modules/acme/net/aws/versions",
    ];
    assert_eq!(dropped.map(|path| status(&resolver, path)), [200; 5]);
    assert_eq!(resolver.versions("acme/demo"), ["1.1.0", "1.0.0"]);

    tree.drop_version("acme/demo", "1.1.0");
    tree.provider("acme/demo", "2.0.0");
    synced.sandbox.remove("tree/modules");
    tree.module("acme/new/aws", "1.0.0");
    synced.update(&resolver, "--prune");
    assert_eq!(dropped.map(|path| status(&resolver, path)), [404; 5]);
    assert_eq!(resolver.versions("acme/demo"), ["1.0.0"]);
    assert_eq!(status(&resolver, "/v1/modules/acme/new/aws/versions"), 503);
    let late = Resolver::start(&synced.sandbox, &synced.copy.tofu());
    assert_eq!(status(&late, "/v1/providers/acme/demo/versions"), 503);

    synced.finish(&resolver);
    for resolver in [resolver, late] {
        assert_eq!(resolver.versions("acme/demo"), ["2.0.0", "1.0.0"]);
        assert_eq!(resolver.versions("acme/new/aws"), ["1.0.0"]);
    }
}

/// Writes a stack whose first version is its default.
fn stack(tree: &Tree, name: &str, versions: &[&str]) {
    let mut listed = format!("name: {name}\nversions:\n");
    for version in versions {
        listed += &format!("  - version: {version}\n    default: {}\n", *version == versions[0]);
        let devfile = format!(
            "schemaVersion: 2.2.0\nmetadata:\n  name: {name}\n  version: {version}\n  displayName: {name}\n  language: Go\n  projectType: Go\n"
        );
        tree.write(&format!("stacks/{name}/{version}/devfile.yaml"), devfile);
    }
    tree.write(&format!("stacks/{name}/stack.yaml"), listed);
}

/// Tags a new commit of `example.com/acme/net`, and mirrors that tag.
fn mirror_tag(sandbox: &Sandbox, repository: &Repository, tag: &str) {
    repository.release(tag, &[("main.tf", &format!("# {tag}"))]);
    let origin = format!("file://{}/", sandbox.path("hosts").display());
    sandbox
        .run("git", &format!("config --global url.{origin}.insteadOf https://example.com/"))
        .ok();
    let source = format!("git::https://example.com/acme/net.git?ref={tag}");
    sandbox.write("infra/main.tf", format!("module \"net\" {{\n  source = \"{source}\"\n}}\n"));
    sandbox.linkspan("mirror infra --tree tree").ok();
}

#[test]
#[ignore = "needs a registry"]
fn every_route_falls_back_and_then_forgets_the_earlier_version() {
    let synced = Synced::start();
    let (sandbox, tree) = (&synced.sandbox, &synced.tree);
    let repository = Repository::new(sandbox, "hosts/acme/net.git");
    stack(tree, "go", &["1.0.0"]);
    mirror_tag(sandbox, &repository, "v1");
    let resolver = synced.serve();
    stack(tree, "go", &["2.0.0", "1.0.0"]);
    stack(tree, "rust", &["2.0.0"]);
    tree.provider("acme/demo", "2.0.0");
    mirror_tag(sandbox, &repository, "v2");
    synced.update(&resolver, "");
    let mention_the_new = || {
        [
            ("/v1/providers/acme/demo/versions", "\"2.0.0"),
            ("/v2/providers/acme/demo/tags/list", "\"2.0.0"),
            ("/browse/providers/acme/demo", "demo/2.0.0"),
            ("/devfiles/go", "version: 2.0.0"),
            ("/v2index", "\"2.0.0"),
            ("/git/example.com/acme/net/info/refs?service=git-upload-pack", "tags/v2"),
        ]
        .map(|(path, new)| resolver.get(path).ok().text().contains(new))
    };
    let clone = |tag: &str| {
        let url = format!("{}/git/example.com/acme/net", resolver.url);
        sandbox.run("git", &format!("clone --branch {tag} {url} clone-{tag}")).ok();
    };
    assert_eq!(mention_the_new(), [false; 6]);
    assert_eq!(status(&resolver, "/devfiles/go/2.0.0"), 503);
    clone("v1");
    synced.finish(&resolver);
    assert_eq!(mention_the_new(), [true; 6]);
    clone("v2");
}

#[test]
#[ignore = "needs a registry"]
fn a_fallback_survives_the_loss_of_its_default_but_not_of_its_last_version() {
    let synced = Synced::start();
    let tree = &synced.tree;
    stack(tree, "go", &["1.1.0", "1.0.0"]);
    let resolver = synced.serve();
    synced.sandbox.remove("tree/stacks");
    stack(tree, "go", &["2.0.0", "1.0.0"]);
    tree.drop_version("acme/demo", "1.0.0");
    tree.provider("acme/demo", "2.0.0");
    synced.update(&resolver, "--prune");
    assert!(resolver.get("/devfiles/go").ok().text().contains("version: 1.0.0"));
    assert_eq!(status(&resolver, "/devfiles/go/1.1.0"), 404);
    assert_eq!(status(&resolver, "/v1/providers/acme/demo/versions"), 503);
    assert_eq!(status(&resolver, &download("1.0.0")), 503);
}

#[test]
#[ignore = "needs a registry"]
fn a_replica_that_has_not_refreshed_looks_again_for_a_stack_or_a_tag() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    let (tree, push) = (Tree::small(&sandbox), format!("push tree {}", registry.tofu()));
    stack(&tree, "go", &["1.0.0"]);
    sandbox.linkspan(&push).ok();
    let replicas = ["/devfiles/go/2.0.0", "/v2/providers/acme/demo/manifests/2.0.0"].map(|path| {
        (path, Resolver::start(&sandbox, &format!("{} --refresh 1h", registry.tofu())))
    });
    stack(&tree, "go", &["1.0.0", "2.0.0"]);
    tree.provider("acme/demo", "2.0.0");
    sandbox.linkspan(&push).ok();
    for (path, replica) in replicas {
        assert_eq!(status(&replica, path), 200, "{path}");
    }
}

/// Has a blob only once a manifest that names it has been asked for, and blocks that request while
/// it copies a provider's zip. Clearing the set stands for a garbage collection.
fn on_demand(registry: &Registry) -> (Mock, Arc<Mutex<BTreeSet<String>>>) {
    let copied: Arc<Mutex<BTreeSet<String>>> = Arc::default();
    let held = copied.clone();
    let proxy = Mock::proxy(&registry.url, move |request, forward| {
        let has = |hex: &str| held.lock().unwrap().contains(hex);
        if request.path().contains("/blobs/") && !digest_in(request).is_some_and(has) {
            return unknown("BLOB_UNKNOWN");
        }
        let response = forward(request);
        if request.path().contains("/manifests/") {
            let text = response.text();
            if text.contains("provider-target") && !has(&sha256(&text)) {
                std::thread::sleep(Duration::from_secs(2));
            }
            let named = text.split("sha256:").skip(1).filter_map(|rest| rest.get(..64));
            held.lock().unwrap().extend(named.map(str::to_owned).chain([sha256(&text)]));
        }
        response
    });
    (proxy, copied)
}

client_test!(a_registry_that_syncs_on_demand_serves_though_a_copy_outlasts_the_timeout);
fn a_registry_that_syncs_on_demand_serves_though_a_copy_outlasts_the_timeout(client: Client) {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    let tree = Tree::small(&sandbox);
    tree.release("acme/demo", &Release::sized("demo", "2.0.0", &tree.key, 2 << 20));
    mirror_tag(&sandbox, &Repository::new(&sandbox, "hosts/acme/net.git"), "v1");
    sandbox.linkspan(&format!("push tree {}", registry.tofu())).ok();
    let (proxy, copied) = on_demand(&registry);
    let resolver = Resolver::start(&sandbox, &format!("{} --timeout 1s", proxy.tofu()));
    client.workdir(&sandbox, &resolver.stdout(), &needing(&resolver.host, "1.0.0")).init().ok();
    sandbox.run("git", &format!("clone {}/git/example.com/acme/net clone", resolver.url)).ok();
    resolver.get("/v2/providers/acme/demo/manifests/2.0.0").ok();
    let url = resolver.zip_url("2.0.0");
    for _ in 0..2 {
        assert!(url.contains(&sha256(get(&url).ok().body)));
        copied.lock().unwrap().clear();
    }
}
