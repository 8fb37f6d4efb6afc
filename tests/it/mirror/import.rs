//! `mirror --from` a folder or a network mirror, whose providers have no signature.

use serde_json::json;

use super::*;

const DEMO: &str = "registry.terraform.io/acme/demo";

/// Puts a release's zips into the folder `old`, in the packed layout.
fn pack(sandbox: &Sandbox, release: &Release) {
    for platform in &release.platforms {
        let name = release.zip_name(platform);
        sandbox.write(&format!("old/{DEMO}/{name}"), &release.files[&name]);
    }
}

fn packed(version: &str) -> (Sandbox, Release) {
    let (sandbox, release) = (Sandbox::new(), Release::new("demo", version, &Key::new()));
    pack(&sandbox, &release);
    (sandbox, release)
}

/// A key in the sandbox's gpg, whose agent ends with the test.
struct TeamKey(Sandbox, String);

impl TeamKey {
    fn new(sandbox: &Sandbox) -> Self {
        let key = Key::new();
        sandbox.write("home/private.asc", key.private_armor());
        sandbox.run("gpg", "--batch --import home/private.asc").ok();
        Self(sandbox.clone(), key.id())
    }

    fn mirror(&self, arguments: &str) -> Run {
        self.0.linkspan(&format!("mirror {arguments} --tree tree --sign-with {}", self.1))
    }
}

impl Drop for TeamKey {
    fn drop(&mut self) {
        self.0.run("gpgconf", "--kill gpg-agent");
    }
}

/// Has the client lock `infra` against an origin, and write the folder `old` from it.
fn mirrored_by(client: Client) -> Sandbox {
    let (sandbox, origin) = start(client.default_registry());
    origin.provider("acme/demo", "1.0.0");
    sandbox.write("infra/main.tf", needing_provider("acme/demo", "1.0.0"));
    let workdir = client.in_folder(&sandbox, &origin.settings, "infra");
    workdir.init().ok();
    let platforms = format!("-platform={} -platform=freebsd_arm", host_platform());
    workdir.run(&format!("providers mirror {platforms} ../old")).ok();
    std::fs::rename(sandbox.path("infra/.terraform"), sandbox.path("installed")).unwrap();
    std::fs::remove_dir_all(sandbox.path("home/.terraform.d")).unwrap();
    sandbox
}

fn init_inside(client: Client, sandbox: &Sandbox, resolver: &Resolver, mode: &str) -> Run {
    let _ = std::fs::remove_dir_all(sandbox.path("infra/.terraform"));
    let arguments = format!("client-config {} --mode {mode} --ca-file ca.pem", resolver.url);
    client.in_folder(sandbox, &sandbox.linkspan(&arguments).ok().stdout, "infra").init()
}

fn serve_over_tls(sandbox: &Sandbox) -> Resolver {
    Certificate::write(sandbox);
    Resolver::start(sandbox, &format!("tree {}", Certificate::FLAGS))
}

client_test!(a_clients_mirror_folder_installs_signed_by_the_team_with_its_lock_file_unchanged);
fn a_clients_mirror_folder_installs_signed_by_the_team_with_its_lock_file_unchanged(
    client: Client,
) {
    let sandbox = mirrored_by(client);
    let (key, locked) = (TeamKey::new(&sandbox), sandbox.read("infra/.terraform.lock.hcl"));
    key.mirror("--from old").ok().says("1.0.0 freebsd_arm").says("Signed 1").never_says("warning");
    let before = files_in(&sandbox.path("tree"));
    key.mirror("--from old").ok().says("Mirrored 0 versions; 1 already there").never_says("Signed");
    assert_eq!(files_in(&sandbox.path("tree")), before);

    sandbox.remove("old");
    let resolver = cross(&sandbox, "");
    let workdir = client.in_folder(&sandbox, &resolver.stdout(), "infra");
    workdir.run("init -lockfile=readonly").ok().says(&key.1).never_says("Warning");
    workdir.init().ok();
    assert_eq!(workdir.lock_file(), locked);
}

client_test!(an_unsigned_provider_installs_in_the_modes_that_the_warning_names);
fn an_unsigned_provider_installs_in_the_modes_that_the_warning_names(client: Client) {
    let sandbox = mirrored_by(client);
    // Each client is also tried with an address on the other's registry.
    let other = [OPENTOFU, TERRAFORM].into_iter().find(|host| *host != client.default_registry());
    let own = client.default_registry();
    sandbox.run("cp", &format!("-R old/{own} old/{}", other.unwrap())).ok();
    mirror(&sandbox, "--from old")
        .ok()
        .says(&format!("{OPENTOFU}/acme/demo: it is not signed, so OpenTofu installs it in every"))
        .says(&format!("{DEMO}: it is not signed, so it installs only with"));
    let resolver = serve_over_tls(&sandbox);
    for host in [own, other.unwrap()] {
        sandbox.write("infra/main.tf", needing_provider(&format!("{host}/acme/demo"), "1.0.0"));
        let through_registry = init_inside(client, &sandbox, &resolver, "host");
        if (client, host) == (Client::OpenTofu, OPENTOFU) {
            through_registry.ok();
        } else {
            // Clients wrap their messages at any space.
            let message = through_registry.exits(1).output().replace('\n', " ");
            assert!(message.contains("authentication signature from unknown issuer"), "{message}");
        }
        init_inside(client, &sandbox, &resolver, "network-mirror").ok();
        if client == Client::OpenTofu {
            init_inside(client, &sandbox, &resolver, "oci-mirror").ok();
        }
    }
}

client_test!(what_a_client_unpacked_installs_by_the_h1_hash_of_its_lock_file);
fn what_a_client_unpacked_installs_by_the_h1_hash_of_its_lock_file(client: Client) {
    let sandbox = mirrored_by(client);
    let key = TeamKey::new(&sandbox);
    let what = format!("infra --client {} --from installed/providers", client.program());
    key.mirror(&what).ok().says("another `zh:` hash");
    key.mirror(&what).ok().says("1 already there").never_says("warning");
    let resolver = cross(&sandbox, "");
    let workdir = client.in_folder(&sandbox, &resolver.stdout(), "infra");
    workdir.run("init -lockfile=readonly").ok().says(&key.1);
    let ours = sandbox.json(&entry(&format!("{}/acme/demo", client.default_registry())));
    let ours = format!("zh:{}", ours["versions"][0]["targets"][0]["shasum"].as_str().unwrap());
    assert!(!workdir.lock_file().contains(&ours));
    sandbox.remove("infra/.terraform");
    workdir.init().ok();
    assert!(workdir.lock_file().contains(&ours));
}

#[test]
#[ignore = "needs gpg"]
fn a_later_run_signs_what_was_unsigned_and_lists_new_platforms() {
    let (sandbox, _) = packed("1.0.0");
    let key = TeamKey::new(&sandbox);
    mirror(&sandbox, "--from old --platform freebsd_arm").ok().says("--sign-with");
    sandbox.linkspan("mirror --from old --tree tree --sign-with nobody").fails("error[gpg]");
    key.mirror("--from old --platform freebsd_arm").ok().says("Signed 1").never_says("warning");
    sandbox.linkspan("check tree --strict").ok();

    pack(&sandbox, &Release::new("demo", "1.1.0", &Key::new()));
    mirror(&sandbox, "--from old")
        .fails("it has no signature")
        .says("not in the signed SHA256SUMS");
    sandbox.linkspan("check tree --strict").ok();
    key.mirror("--from old").ok().says(&format!("1.0.0 {}", host_platform())).says("Signed 2");
    sandbox.linkspan("check tree --strict").ok();
    assert_eq!(files_in(&sandbox.path(&format!("tree/{}/1.0.0", Tree::stem(DEMO)))).len(), 4);
}

#[test]
fn a_zip_that_the_mirrors_hashes_or_a_lock_file_refuse_is_not_taken_or_listed() {
    let (sandbox, release) = packed("1.0.0");
    let (own, good) = (host_platform(), zh(&release, "freebsd_arm"));
    let listed = |platform: &str| json!({"url": release.zip_name(platform), "hashes": [good]});
    let archives = json!({"freebsd_arm": listed("freebsd_arm"), &own: listed(&own), "plan9_arm": listed("plan9_arm")});
    sandbox.write(&format!("old/{DEMO}/1.0.0.json"), json!({"archives": archives}).to_string());
    mirror(&sandbox, "--from old").fails("but the mirror states").says("plan9_arm.zip");
    let list = format!("tree/{}/1.0.0/{}_SHA256SUMS", Tree::stem(DEMO), release.stem);
    assert_eq!(sandbox.read(&list).lines().count(), 1);

    sandbox.remove(&format!("old/{DEMO}/1.0.0.json"));
    sandbox.write("a.lock.hcl", lock(DEMO, "1.0.0", &[good]));
    mirror(&sandbox, "a.lock.hcl --from old").fails("which the lock file lacks");
    assert_eq!(sandbox.read(&list).lines().count(), 1);
    sandbox.linkspan("check tree").ok();
}

#[test]
fn what_a_folder_lacks_or_misnames_is_said() {
    let (sandbox, _) = packed("1.0.0");
    sandbox.write(&format!("old/{DEMO}/demo.zip"), "");
    sandbox.write(&format!("old/{DEMO}/2.0.0.json"), "{");
    let outside = json!({"archives": {"linux_amd64": {"url": "../../../../secret.zip"}}});
    sandbox.write(&format!("old/{DEMO}/3.0.0.json"), outside.to_string());
    let run = mirror(&sandbox, "--from old").fails("2.0.0.json").says("leads outside");
    assert_eq!(added(&run.says("demo.zip: left out")), [format!("{DEMO} 1.0.0")]);
    mirror(&sandbox, "acme/demo --from old").fails(&format!("old has no provider {OPENTOFU}/acme"));
    mirror(&sandbox, &format!("--from old/{TERRAFORM}")).fails("this folder holds no providers");
    mirror(&sandbox, "--from nowhere").fails("no such file or folder");
    mirror(&sandbox, "").exits(2);
}

#[test]
fn a_network_mirror_is_asked_with_its_token_and_its_zips_are_copied() {
    let (sandbox, release) = packed("1.0.0");
    let archive = json!({"url": release.zip_name(&host_platform()), "hashes": [zh(&release, &host_platform())]});
    sandbox.write(&format!("old/{DEMO}/index.json"), r#"{"versions": {"1.0.0": {}}}"#);
    let archives = json!({"archives": {host_platform(): archive}});
    sandbox.write(&format!("old/{DEMO}/1.0.0.json"), archives.to_string());
    let files = files_in(&sandbox.path("old"));
    let server = Mock::start(move |request| {
        let has_token = request.header("authorization") == Some("Bearer secret");
        match request.path().strip_prefix("/providers/").and_then(|path| files.get(path)) {
            _ if has_token == request.path().ends_with(".zip") => Response::new(401, ""),
            Some(bytes) => Response::new(200, bytes.clone()),
            None => Response::new(404, ""),
        }
    });
    let from = format!("--from {}/providers/", server.url);
    mirror(&sandbox, &format!("{DEMO} {from}")).fails("put a token");
    let host = server.url.trim_start_matches("http://");
    sandbox.write("home/.tofurc", format!("credentials \"{host}\" {{ token = \"secret\" }}"));
    mirror(&sandbox, &from).fails("cannot be asked for a list");
    mirror(&sandbox, &format!("{DEMO} {from}")).ok().says("Mirrored 1 version");
    server.take();
    mirror(&sandbox, &format!("{DEMO} {from}")).ok().says("1 already there");
    assert!(server.take().iter().all(|request| request.path().ends_with(".json")));
    assert!(!sandbox.read(&entry(DEMO)).contains(host));
    sandbox.linkspan("check tree").ok();
}

client_test!(another_source_or_its_resolver_gives_the_publishers_signature);
fn another_source_or_its_resolver_gives_the_publishers_signature(client: Client) {
    let (sandbox, origin) = start(TERRAFORM);
    origin.provider("acme/demo", "1.0.0");
    origin.module("acme/net/aws", "1.0.0", &[("main.tf", "")]);
    let platforms = format!("--platform freebsd_arm,{}", host_platform());
    mirror(&sandbox, &format!("{DEMO} {TERRAFORM}/acme/net/aws {platforms}")).ok();
    std::fs::rename(sandbox.path("tree"), sandbox.path("first")).unwrap();
    sandbox.linkspan("bundle first --out first.tar").ok();
    let first = Resolver::start(&sandbox, "first.tar");
    mirror(&sandbox, "--from first").ok().says("leaves out 1 other item");
    let expected = files_in(&sandbox.path("tree"));
    for from in [
        "--from first.tar".to_owned(),
        format!("--from oci://{} --plain-http", first.host),
        format!("{DEMO} {platforms} --from {}", first.url),
        format!("{DEMO} {platforms} --from {}/v1/mirror/", first.url),
    ] {
        sandbox.remove("tree");
        sandbox.remove("cache");
        mirror(&sandbox, &from).ok().never_says("not signed");
        assert_eq!(files_in(&sandbox.path("tree")), expected, "{from}");
    }
    let resolver = cross(&sandbox, "");
    let main = needing_provider(DEMO, "1.0.0");
    client.workdir(&sandbox, &resolver.stdout(), &main).init().ok().says(&origin.key.id());
}

#[test]
fn a_sources_own_providers_go_under_its_hostname_if_it_has_one() {
    let sandbox = Sandbox::new();
    let first = Tree::new(&sandbox, "first");
    first.provider("acme/demo", "1.0.0");
    assert_eq!(added(&mirror(&sandbox, "--from first").ok()), ["acme/demo 1.0.0"]);
    first.write("linkspan.toml", "hostname = \"tofu.example.com\"\n");
    let run = mirror(&sandbox, "--from first").ok();
    assert_eq!(added(&run), ["tofu.example.com/acme/demo 1.0.0"]);
    mirror(&sandbox, "tofu.example.com/acme/demo --from first").ok().says("1 already there");
    sandbox.linkspan("check tree --strict").ok();
}

#[test]
fn a_zip_that_differs_from_the_trees_is_reported_and_ours_is_kept() {
    let (sandbox, _) = packed("1.0.0");
    mirror(&sandbox, "--from old").ok();
    let before = files_in(&sandbox.path("tree"));
    pack(&sandbox, &Release::sized("demo", "1.0.0", &Key::new(), 1));
    mirror(&sandbox, "--from old").fails("old has replaced it");
    assert_eq!(files_in(&sandbox.path("tree")), before);
}
