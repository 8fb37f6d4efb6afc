//! `mirror --docs`: where documentation is found, and how it reaches the pages.

use serde_json::json;

use super::*;

const DEMO: &str = "registry.opentofu.org/acme/demo";
const PAGES: &str = "/browse/mirrors/registry.opentofu.org/providers/acme/demo";

fn source_repository(sandbox: &Sandbox) -> Repository {
    hosted(sandbox, "github.com", "acme/terraform-provider-demo")
}

#[test]
fn each_version_crosses_with_its_own_documentation_in_either_layout() {
    let (sandbox, origin) = start(OPENTOFU);
    let repository = source_repository(&sandbox);
    repository.git("config uploadpack.allowFilter true");
    let old_vpc = "The old VPC. [Zones](/docs/providers/demo/d/zone.html#id)";
    repository.release(
        "v1.0.0",
        &[
            ("main.go", "package main"),
            ("docs/index.md", "For contributors"),
            ("website/docs/index.html.markdown", "The old overview"),
            ("website/docs/r/vpc.html.markdown", old_vpc),
            ("website/docs/d/zone.html.markdown", "A zone"),
            ("website/docs/cdktf/python/r/vpc.html.markdown", "In Python"),
        ],
    );
    repository.git("rm -r --quiet website");
    let new_vpc =
        "The new VPC. [Home](https://registry.terraform.io/providers/acme/demo/latest/docs)";
    repository.release("2.0.0", &[("docs/resources/vpc.md", new_vpc), ("docs/run.sh", "")]);
    origin.provider("acme/demo", "1.0.0");
    origin.provider("acme/demo", "2.0.0");

    mirror(&sandbox, "acme/demo@1.0.0 acme/demo@2.0.0 --docs")
        .ok()
        .says(&format!("docs {DEMO} 1.0.0 3 pages\ndocs {DEMO} 2.0.0 2 pages\n"))
        .never_says("warning");
    let stored = format!("tree/{}/2.0.0/docs.tar.gz", Tree::stem(DEMO));
    let listed = sandbox.run("tar", &format!("tzf {stored}")).ok().stdout;
    assert_eq!(listed, "docs/\ndocs/index.md\ndocs/resources/\ndocs/resources/vpc.md\n");
    sandbox.linkspan("check tree --strict").ok();

    let resolver = cross(&sandbox, "");
    let page = |path: &str| resolver.get(&format!("{PAGES}/{path}")).ok().text();
    let (old, new) = (page("1.0.0/docs/resources/vpc/"), page("2.0.0/docs/resources/vpc/"));
    assert!(old.contains("The old VPC") && new.contains("The new VPC"));
    assert!(old.contains(&format!("\"{PAGES}/1.0.0/docs/data-sources/zone/#doc-id\"")), "{old}");
    assert!(!new.contains("registry.terraform.io"), "{new}");
    assert!(page("1.0.0/").contains("The old overview"));
    assert!(page("docs/resources/vpc/").contains("The new VPC"));
    assert_eq!(resolver.get(&format!("{PAGES}/2.0.0/docs/data-sources/zone/")).status, 404);
    let link = format!("\"{PAGES}/2.0.0/docs/resources/vpc/\"");
    assert!(resolver.get("/?q=demo_vpc").ok().text().contains(&link));

    sandbox.linkspan("export registry.tar --out site").ok();
    let exported = sandbox.read(&format!("site{PAGES}/1.0.0/docs/resources/vpc/index.html"));
    assert!(exported.contains("The old VPC"));
}

#[test]
fn a_pushed_version_gets_its_documentation_without_force_and_only_once() {
    let ((sandbox, origin), registry) = (start(OPENTOFU), Registry::start());
    source_repository(&sandbox).release("v1.0.0", &[("docs/resources/vpc.md", "A VPC")]);
    origin.provider("acme/demo", "1.0.0");
    mirror(&sandbox, "acme/demo").ok();
    sandbox.linkspan(&format!("push tree {}", registry.tofu())).ok();

    let added = mirror(&sandbox, "acme/demo --docs --json").ok().json();
    let documented = json!({"type": "provider", "address": DEMO, "version": "1.0.0", "pages": 1});
    assert_eq!(added["docs"], json!([documented]));
    sandbox.linkspan(&format!("push tree {}", registry.tofu())).ok();
    let resolver = Resolver::start(&sandbox, &registry.tofu());
    assert!(resolver.get(&format!("{PAGES}/docs/resources/vpc/")).ok().text().contains("A VPC"));

    sandbox.remove("hosts");
    assert_eq!(mirror(&sandbox, "acme/demo --docs").ok().never_says("warning").stdout, "");
}

#[test]
fn the_origin_may_name_the_repository_but_not_one_on_this_machine() {
    let (sandbox, origin) = start("tf.example.com");
    let repository = hosted(&sandbox, "git.example.com", "team/demo");
    repository.release("v1.0.0", &[("docs/index.md", "Ours")]);
    source_repository(&sandbox).release("v1.0.0", &[("docs/index.md", "A stranger's")]);
    origin.provider("acme/demo", "1.0.0");
    let run_with = |source: &str| {
        let answer = Response::of_json(json!({"source": source}));
        origin.state().answers.insert("/acme/demo/1.0.0".into(), answer);
        mirror(&sandbox, "tf.example.com/acme/demo --docs").ok()
    };
    run_with(&repository.url).says("no URL of its source repository is known");
    run_with("https://git.example.com/team/demo").says("1.0.0 1 page");
}

#[test]
fn documentation_that_is_not_found_is_a_warning_whose_advice_works() {
    let (sandbox, origin) = start(OPENTOFU);
    let repository = source_repository(&sandbox);
    origin.provider("acme/demo", "1.0.0");
    let warns = |cause: &str| {
        mirror(&sandbox, "acme/demo --docs --strict")
            .ok()
            .says(&format!("{DEMO} 1.0.0 has no documentation"))
            .says(cause)
            .says(&format!("set `repository` in {}", entry(DEMO)));
    };
    warns("it has no tag v1.0.0");
    repository.release("v1.0.0", &[("docs/contributing.md", "")]);
    warns("describes no provider in docs/ or website/docs/");
    sandbox.remove("hosts");
    warns("https://github.com/acme/terraform-provider-demo: git: ");

    hosted(&sandbox, "git.example.com", "demo").release("v1.0.0", &[("docs/index.md", "Here")]);
    let mut named = sandbox.json(&entry(DEMO));
    named["repository"] = json!("https://git.example.com/demo");
    sandbox.write(&entry(DEMO), named.to_string());
    mirror(&sandbox, "acme/demo --docs").ok().says("1.0.0 1 page");
}

#[test]
fn a_server_that_refuses_objects_by_id_sends_the_whole_tag() {
    let (sandbox, origin) = start(OPENTOFU);
    let repository = source_repository(&sandbox);
    repository.git("config uploadpack.allowFilter true");
    sandbox.run("git", "config --global protocol.version 0").ok();
    repository.release("v1.0.0", &[("docs/index.md", "Here")]);
    origin.provider("acme/demo", "1.0.0");
    mirror(&sandbox, "acme/demo --docs").ok().says("1.0.0 1 page");
}
