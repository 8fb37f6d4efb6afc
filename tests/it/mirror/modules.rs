//! Modules: the forms of a location, and replaced releases.

use serde_json::{Value, json};

use super::*;

const NET: &str = "registry.opentofu.org/acme/net/aws";

fn newest(sandbox: &Sandbox) -> Value {
    sandbox.json(&entry(NET))["versions"][0].take()
}

#[test]
fn a_location_may_be_relative_or_in_the_body_and_have_a_subfolder_and_parameters() {
    let (sandbox, origin) = start(OPENTOFU);
    origin.provider("hashicorp/random", "3.0.0");
    let archive = zip(&[
        ("net-abc/aws/main.tf", call("shared", "../shared", "").as_bytes()),
        ("net-abc/shared/main.tf", b"resource \"random_pet\" \"a\" {}"),
    ]);
    let query = format!("?archive=zip&checksum=sha256:{}", sha256(&archive));
    origin.state().answers.insert("/acme/net/aws/ball".into(), Response::new(200, archive));
    origin.module_at("acme/net/aws", "1.0.0", &format!("../ball//*/aws{query}"));
    assert_eq!(added(&mirror(&sandbox, "acme/net/aws").ok()).len(), 2);
    let source = format!("{}/acme/net/aws/ball//*/aws{query}", origin.api.url);
    assert_eq!(newest(&sandbox)["source"], source);

    let url = origin.module("acme/net/aws", "1.1.0", &[("only/main.tf", "")]);
    let body = Response::new(200, json!({"location": url}).to_string());
    origin.state().answers.insert("/acme/net/aws/1.1.0/download".into(), body);
    mirror(&sandbox, "acme/net/aws//only").ok();
    assert_eq!(newest(&sandbox)["source"], url);

    for (location, complaint) in [
        (format!("{url}?checksum=sha256:{}", sha256("")), "is expected"),
        ("s3::https://example.com/net.zip".into(), "not git or HTTP"),
        ("/acme/net/aws/versions".into(), "/acme/net/aws/versions: "),
        (String::new(), "no location"),
    ] {
        origin.module_at("acme/net/aws", "2.0.0", &location);
        mirror(&sandbox, "acme/net/aws").fails(complaint);
    }
    drop(origin);
    sandbox.linkspan("bundle tree --out all.tar").ok();
}

#[test]
fn a_replaced_archive_is_reported_each_time_and_ours_is_still_bundled() {
    let (sandbox, origin) = start(OPENTOFU);
    origin.module("acme/net/aws", "1.0.0", &[("main.tf", "# one")]);
    mirror(&sandbox, "acme/net/aws").ok();
    let (ours, digest) = (newest(&sandbox), sandbox.linkspan("build tree").digest());
    origin.module("acme/net/aws", "1.0.0", &[("main.tf", "# two")]);
    for _ in 0..2 {
        let report = format!("we keep {}, and it now has h1:", ours["h1"].as_str().unwrap());
        mirror(&sandbox, "acme/net/aws").fails(&report);
    }
    assert_eq!(sandbox.linkspan("bundle tree --out all.tar").digest(), digest);

    // The same files in another archive are the same release.
    origin.module("acme/net/aws", "1.0.0", &[("main.tf", "# one"), (".DS_Store", "")]);
    mirror(&sandbox, "acme/net/aws").ok();
    origin.downloads();
    mirror(&sandbox, "acme/net/aws").ok();
    assert_eq!(origin.downloads(), [""; 0]);
}

#[test]
#[ignore = "needs git"]
fn a_git_module_is_pinned_to_its_commit_and_outlives_a_moved_tag_and_the_cache() {
    let (sandbox, origin) = start(OPENTOFU);
    let repository = Repository::new(&sandbox, "net").hosted();
    let ours = repository.release("v1.0.0", &[("aws/main.tf", "# one")]);
    origin.module_at("acme/net/aws", "1.0.0", &format!("git::{}//aws?ref=v1.0.0", repository.url));
    mirror(&sandbox, "acme/net/aws").ok();
    assert_eq!(newest(&sandbox)["source"], format!("git::{}//aws?ref={ours}", repository.url));
    assert_eq!(newest(&sandbox)["commit"], ours);
    let digest = sandbox.linkspan("build tree").digest();

    let trace = sandbox.path("trace");
    Run::of(sandbox.command("mirror acme/net/aws --tree tree").env("GIT_TRACE", trace)).ok();
    assert!(
        sandbox.read("trace").contains("ls-remote") && !sandbox.read("trace").contains("fetch")
    );

    let theirs = repository.release("v1.0.0", &[("aws/main.tf", "# two")]);
    mirror(&sandbox, "acme/net/aws").fails(&ours).says(&theirs);
    sandbox.remove("cache");
    assert_eq!(sandbox.linkspan("bundle tree --out all.tar").digest(), digest);
}

#[test]
fn a_module_whose_archive_the_origin_has_lost_still_crosses() {
    let (sandbox, origin) = start(OPENTOFU);
    origin.module("acme/net/aws", "1.0.0", &[("main.tf", "")]);
    mirror(&sandbox, "acme/net/aws").ok();
    origin.state().files.clear();
    mirror(&sandbox, "acme/net/aws --strict")
        .ok()
        .says("we keep ours")
        .never_says("will not install");
    sandbox.linkspan("bundle tree --out all.tar").ok();
}
