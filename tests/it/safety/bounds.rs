//! Input that could take any amount of time, memory or disk.

use super::*;

#[test]
#[ignore = "needs git"]
fn a_git_server_that_says_nothing_is_given_up_on() {
    let (sandbox, silent) = (Sandbox::new(), std::net::TcpListener::bind("127.0.0.1:0").unwrap());
    let url = format!("git://{}/net", silent.local_addr().unwrap());
    tree_with(&sandbox, &format!("git::{url}"));
    sandbox.linkspan("build tree --vendor --timeout 300ms").fails("nothing moved for 300ms");
    let add = format!("add module acme/dns/aws --tree tree --repository {url} --timeout 300ms");
    sandbox.linkspan(&add).fails("nothing moved");
}

#[test]
#[ignore = "needs git"]
fn a_small_repository_of_too_much_content_is_refused_before_a_file_is_written() {
    let sandbox = Sandbox::new();
    let repository = Repository::new(&sandbox, "net");
    sandbox.write("net/zeros", vec![0; 8 << 20]);
    let blob = repository.git("hash-object -w zeros");
    let copies: String = (0..256).map(|n| format!(" --cacheinfo 100644,{blob},{n}")).collect();
    repository.git(&format!("update-index --add{copies}"));
    repository.git("commit --quiet --message copies");
    tree_with(&sandbox, &format!("git::{}", repository.url));
    let trace = sandbox.path("trace");
    Run::of(sandbox.command("build tree --vendor").env("GIT_TRACE", trace))
        .fails("limit of 1024 MiB");
    assert!(
        sandbox.read("trace").contains("git fetch")
            && !sandbox.read("trace").contains("git checkout")
    );
}

#[test]
fn a_huge_description_is_cut_and_a_huge_readme_still_gives_one() {
    let sandbox = Sandbox::new();
    let entry = json!({"description": "é".repeat(100_000), "versions": [{"version": "1.0.0"}]});
    sandbox.write(NET_FILE, entry.to_string());
    sandbox.write("tree/modules/a/acme/dns/aws.json", r#"{"versions": [{"version": "1.0.0"}]}"#);
    sandbox.write(
        "tree/modules/a/acme/dns/aws/README.md",
        format!("Names.\n\n!{}", "é".repeat(1 << 20)),
    );
    sandbox.linkspan("check tree").ok().says("cut after 4096 characters");
    let home = Resolver::start(&sandbox, "tree").get("/").text();
    assert!(home.contains("Names.") && home.len() < 100_000, "{}", home.len());
}
