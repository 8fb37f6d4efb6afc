//! `linkspan cache`, and what killed runs leave behind.

use super::*;

#[test]
fn trimming_keeps_the_last_copy_of_a_release_that_its_origin_replaced() {
    let site = Site::start();
    site.offer(&site.file("/m.zip", module_zip()));
    site.mirror().ok();
    site.sandbox.linkspan("cache").ok().says("1 download,");
    site.sandbox.linkspan("cache --trim").ok().says("0 downloads,");
    let digest = site.sandbox.linkspan("build tree").digest();
    site.file("/m.zip", zip(&[("main.tf", b"# replaced")]));
    site.sandbox.linkspan("cache --trim").ok().says("may no longer have it").says("1 download,");
    assert_eq!(site.sandbox.linkspan("build tree").digest(), digest);
    site.sandbox.linkspan("cache --trim --force").ok().says("0 downloads,");
}

#[test]
#[ignore = "needs git"]
fn trimming_keeps_commits_that_their_origin_lost_and_a_repository_in_use() {
    let sandbox = Sandbox::new();
    let repository = Repository::new(&sandbox, "net");
    let commit = repository.release("v1", &[("main.tf", MAIN)]);
    tree_with(&sandbox, &format!("git::{}?ref=v1", repository.url));
    sandbox.linkspan("build tree --vendor").ok();
    sandbox
        .run("git", &format!("clone --quiet --bare {} cache/git/a.test-net", repository.url))
        .ok();
    repository.release("v1", &[("main.tf", "")]);
    sandbox.linkspan("cache --trim").ok().says("1 download,").says("1 git repository,");

    repository.git(&format!("tag restored {commit}"));
    sandbox.run("git", "-C cache/git/a.test-net tag --delete v1").ok();
    let lock = std::fs::File::create(sandbox.path("cache/git/a.test-net.lock")).unwrap();
    lock.lock().unwrap();
    sandbox.linkspan("cache --trim").ok().says("0 downloads,").says("another linkspan is using it");
    lock.unlock().unwrap();
    sandbox.linkspan("cache --trim").ok().says("0 git repositories,");
}

#[test]
fn the_next_run_removes_partial_files_that_no_process_holds() {
    let site = Site::start();
    tree_with(&site.sandbox, &site.file("/m.zip", module_zip()));
    let abandoned = [".linkspan-monday.tar-abc~", "cache/sha256/.linkspan-abc~"]
        .map(|name| site.sandbox.write(name, "half"));
    let in_use = site.sandbox.write(".linkspan-other.tar-abc~", "half");
    let lock = std::fs::File::open(&in_use).unwrap();
    lock.lock().unwrap();
    site.sandbox.linkspan("bundle tree --vendor --out tuesday.tar").ok();
    assert!(abandoned.iter().all(|path| !path.exists()) && in_use.exists());
}
