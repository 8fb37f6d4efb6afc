//! Providers: entries, signatures, lock files, platforms and replaced releases.

use serde_json::json;

use super::*;

const DEMO: &str = "registry.opentofu.org/acme/demo";

/// The platforms of the newest version.
fn platforms(sandbox: &Sandbox) -> Vec<String> {
    let targets = sandbox.json(&entry(DEMO))["versions"][0]["targets"].take();
    let platform = |each: &serde_json::Value| format!("{}_{}", each["os"], each["arch"]);
    targets.as_array().unwrap().iter().map(|each| platform(each).replace('"', "")).collect()
}

#[test]
fn an_entry_names_its_zips_by_url_and_has_its_checksums_and_key_beside_it() {
    let (sandbox, origin) = start(OPENTOFU);
    let (release, unused) = (Release::new("demo", "1.0.0", &origin.key), Key::new().armor());
    origin.release("acme/demo", &release, |answer| {
        let keys = answer["signing_keys"]["gpg_public_keys"].as_array_mut().unwrap();
        keys.insert(0, json!({"ascii_armor": unused}));
    });
    let run = mirror(&sandbox, "acme/demo --platform freebsd_arm").ok();
    assert_eq!(run.stdout, format!("provider {DEMO} 1.0.0 freebsd_arm\n"));
    let (name, list) =
        (release.zip_name("freebsd_arm"), format!("demo/1.0.0/{}_SHA256SUMS", release.stem));
    let mut written = sandbox.json(&entry(DEMO));
    assert!(written["versions"][0]["targets"][0]["h1"].take().as_str().unwrap().starts_with("h1:"));
    let target = json!({
        "os": "freebsd", "arch": "arm", "filename": name, "h1": null,
        "download_url": format!("{}/{name}", origin.storage.url),
        "shasum": sha256(&release.files[&name]), "size": release.files[&name].len(),
    });
    let version = json!({
        "version": "1.0.0", "protocols": ["5.0"], "targets": [target],
        "shasums_url": list, "shasums_signature_url": format!("{list}.sig"),
    });
    assert_eq!(written, json!({"versions": [version]}));
    let files: Vec<String> =
        files_in(&sandbox.path("tree/mirrors").join(OPENTOFU)).into_keys().collect();
    let key = format!("keys/a/acme/demo/{}.asc", origin.key.id());
    let own =
        ["demo.json".into(), list.clone(), list + ".sig"].map(|n| format!("providers/a/acme/{n}"));
    assert_eq!(files, [&[key], &own[..]].concat());
}

#[test]
fn a_platform_is_added_to_a_version_and_later_versions_get_it_by_default() {
    let (sandbox, origin) = start(OPENTOFU);
    let release = origin.provider("acme/demo", "1.0.0");
    mirror(&sandbox, "acme/demo").ok();
    assert_eq!(platforms(&sandbox), [host_platform()]);
    let noted = sandbox.read(&entry(DEMO)).replacen('{', "{\n  \"approved\": true,", 1);
    sandbox.write(&entry(DEMO), noted);
    origin.downloads();
    mirror(&sandbox, "acme/demo --platform freebsd_arm,plan9_arm")
        .fails("has no plan9_arm package");
    assert_eq!(origin.downloads(), [release.zip_name("freebsd_arm")]);
    assert_eq!(platforms(&sandbox).len(), 2);
    origin.provider("acme/demo", "1.1.0");
    mirror(&sandbox, "acme/demo").ok().says("1.1.0");
    assert_eq!(platforms(&sandbox).len(), 2);
    assert_eq!(sandbox.json(&entry(DEMO))["approved"], true);
    sandbox.linkspan("build tree").ok();
}

#[test]
fn a_lock_file_pins_the_version_and_each_zip_must_match_one_of_its_hashes() {
    let (sandbox, origin) = start(OPENTOFU);
    let release = origin.provider("acme/demo", "1.0.0");
    origin.provider("acme/demo", "2.0.0");
    let what = format!(".terraform.lock.hcl --platform freebsd_arm,{}", host_platform());
    sandbox.write(".terraform.lock.hcl", lock(DEMO, "1.0.0", &[zh(&release, "freebsd_arm")]));
    mirror(&sandbox, &what)
        .fails(".terraform.lock.hcl:1: ")
        .says(&zh(&release, &host_platform()))
        .says(&format!("providers lock -platform={}", host_platform()));
    assert_eq!(platforms(&sandbox), ["freebsd_arm"]);
    assert!(!origin.downloads().contains(&release.zip_name(&host_platform())));

    let h1 = sandbox.json(&entry(DEMO))["versions"][0]["targets"][0]["h1"].take();
    sandbox.remove("tree");
    sandbox.write(".terraform.lock.hcl", lock(DEMO, "1.0.0", &[h1.as_str().unwrap().into()]));
    mirror(&sandbox, &what).fails("which the lock file lacks");
    assert_eq!(platforms(&sandbox), ["freebsd_arm"]);

    // What the tree has already is held to the lock file too.
    sandbox.write(".terraform.lock.hcl", lock(DEMO, "1.0.0", &[format!("zh:{}", sha256(""))]));
    mirror(&sandbox, ".terraform.lock.hcl --platform freebsd_arm").fails("the lock file lacks");
    sandbox.write(".terraform.lock.hcl", lock(DEMO, "1.5.0", &[]));
    mirror(&sandbox, &what).fails("1.5.0: the origin does not have this version");
}

#[test]
fn a_lock_file_that_init_would_refuse_is_reported() {
    let (sandbox, origin) = start(OPENTOFU);
    origin.provider("acme/demo", "1.0.0");
    origin.provider("hashicorp/random", "3.0.0");
    sandbox.write(".terraform.lock.hcl", lock(DEMO, "1.0.0", &[]));
    sandbox.write("main.tf", needing_provider("acme/demo", ">= 2") + "provider \"random\" {}");
    let run = mirror(&sandbox, ".")
        .fails("is locked at 1.0.0, but the configuration needs \">= 2\"")
        .says("main.tf:6: registry.opentofu.org/hashicorp/random is not in the lock file");
    assert_eq!(added(&run), ["acme/demo 1.0.0", "hashicorp/random 3.0.0"]);
}

#[test]
fn a_replaced_release_is_reported_with_both_hashes_and_ours_is_kept() {
    let (sandbox, origin) = start(OPENTOFU);
    let ours = origin.provider("acme/demo", "1.0.0");
    mirror(&sandbox, "acme/demo").ok();
    let before = sandbox.read(&entry(DEMO));
    let theirs = Release::sized("demo", "1.0.0", &origin.key, 9);
    origin.release("acme/demo", &theirs, |_| {});
    origin.provider("acme/other", "1.0.0");
    let both = format!("acme/demo acme/other --platform freebsd_arm,{}", host_platform());
    let mut run = mirror(&sandbox, &both).fails("acme/other 1.0.0");
    for platform in &ours.platforms {
        let (ours, theirs) = (zh(&ours, platform), zh(&theirs, platform));
        run = run.says(&format!("we keep {ours}, and it now has {theirs}"));
    }
    origin.withdraw("acme/demo", "1.0.0");
    mirror(&sandbox, "acme/demo").ok().says("the origin no longer has it");
    assert_eq!(sandbox.read(&entry(DEMO)), before);
    sandbox.linkspan("bundle tree --out all.tar").ok();
}

#[test]
fn a_release_that_clients_would_refuse_never_enters_the_tree() {
    let (sandbox, origin) = start("example.com");
    let good = || Release::new("demo", "1.0.0", &origin.key);
    let refused = |release: Release, field: &str, value: serde_json::Value, complaint: &str| {
        origin.release("acme/demo", &release, |answer| answer[field] = value.clone());
        mirror(&sandbox, "example.com/acme/demo").fails(complaint);
        assert_eq!(files_in(&sandbox.path("tree")).len(), 0, "{complaint}");
    };
    let mut altered = good();
    altered.files.insert(altered.zip_name(&host_platform()), zip(&[("terraform-provider-x", b"")]));
    let stated = json!(zh(&good(), &host_platform())[3..]);
    refused(altered, "shasum", stated, "is expected");
    refused(good(), "shasum", json!(sha256("")), "in SHA256SUMS");
    refused(Release::new("demo", "1.0.0", &Key::new()), "x", json!(0), "does not verify");
    refused(good(), "signing_keys", json!({"gpg_public_keys": null}), "has no key");
    let garbage = json!({"gpg_public_keys": [{"ascii_armor": "x"}]});
    refused(good(), "signing_keys", garbage, "the origin's key");
    refused(good(), "shasums_signature_url", json!(""), "is missing");
    refused(good(), "filename", json!("../demo.zip"), "`filename`");
    refused(good(), "download_url", json!("file:///demo.zip"), "not HTTP");
    refused(good(), "arch", json!("mips"), "another platform");
    refused(good(), "protocols", json!(["five"]), "protocol");
    refused(good(), "shasum", json!(7), "expected JSON");
}

#[test]
fn opentofus_registry_may_have_no_key_and_a_later_one_never_breaks_the_build() {
    let (sandbox, origin) = start(OPENTOFU);
    let keyless = |name: &str, version: &str, key: &Key| {
        let release = Release::new(name, version, key);
        origin.release(&format!("acme/{name}"), &release, |a| a["signing_keys"] = json!({}));
    };
    keyless("demo", "1.0.0", &origin.key);
    keyless("other", "1.0.0", &Key::new());
    mirror(&sandbox, "acme/demo acme/other").ok().says("no signing key");
    origin.provider("acme/demo", "1.1.0");
    origin.provider("acme/other", "1.1.0");
    mirror(&sandbox, "acme/demo").ok().never_says("no signing key");
    mirror(&sandbox, "acme/other").ok().says("no signing key");
    // With a key in the tree, an origin cannot switch the check off by leaving its own out.
    keyless("demo", "1.2.0", &Key::new());
    mirror(&sandbox, "acme/demo").fails("does not verify");
    sandbox.linkspan("build tree").ok();
}

#[test]
fn an_entry_with_a_fault_is_left_as_it_is() {
    let (sandbox, origin) = start(OPENTOFU);
    origin.provider("acme/demo", "1.0.0");
    let text = "{\"versions\": [\n{\"version\": \"1.0.0\", \"targets\": 3}]}";
    sandbox.write(&entry(DEMO), text);
    mirror(&sandbox, "acme/demo").fails("demo.json:2: ");
    assert_eq!(sandbox.read(&entry(DEMO)), text);
}
