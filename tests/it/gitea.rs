//! The main job on a second real registry, which has its own storage, tokens and way of deleting.

use crate::support::*;

#[test]
#[ignore = "needs gitea"]
fn a_push_needs_the_password_and_verifies_and_pulls_back_byte_for_byte() {
    let (sandbox, gitea) = (Sandbox::new(), Gitea::start());
    let tree = Tree::small(&sandbox);
    tree.release("acme/demo", &Release::sized("demo", "2.0.0+b1", &tree.key, 5 << 20));
    let built = sandbox.linkspan("build tree").digest();
    let push = || sandbox.linkspan(&format!("push dist {}", gitea.tofu()));
    Certificate::write(&sandbox);
    push().fails("401");

    gitea.log_in(&sandbox);
    sandbox
        .linkspan(&format!("push dist oci://{}/nobody/tofu --ca-file ca.pem", gitea.host))
        .fails("a user or an organization")
        .never_says("Harbor");
    assert_eq!(push().digest(), built);
    assert_eq!(sandbox.linkspan(&format!("verify {}", gitea.tofu())).digest(), built);
    assert_eq!(sandbox.linkspan(&format!("pull {} --out pulled", gitea.tofu())).digest(), built);
    assert!(files_in(&sandbox.path("pulled")) == files_in(&sandbox.path("dist")));
}

client_test!(a_client_installs_from_a_resolver_before_it);
fn a_client_installs_from_a_resolver_before_it(client: Client) {
    let (sandbox, gitea) = (Sandbox::new(), Gitea::start());
    gitea.log_in(&sandbox);
    let tree = Tree::small(&sandbox);
    sandbox.linkspan(&format!("push tree {}", gitea.tofu())).ok();
    sandbox.remove("tree");

    let resolver = Resolver::start(&sandbox, &gitea.tofu());
    let workdir = client.workdir(&sandbox, &resolver.stdout(), &needing(&resolver.host, "1.0.0"));
    workdir.init().ok().says(&format!("signed, key ID {}", tree.key.id()));
    let installed = format!("{}/.terraform/modules/net/main.tf", workdir.folder);
    assert!(sandbox.read(&installed).contains("1.0.0"));
}

#[test]
#[ignore = "needs gitea"]
fn pruning_deletes_a_withdrawn_version_and_keeps_the_last_two_indexes_whole() {
    let (sandbox, gitea) = (Sandbox::new(), Gitea::start());
    gitea.log_in(&sandbox);
    let tree = Tree::small(&sandbox);
    let push = |flags: &str| {
        let pushed = sandbox.linkspan(&format!("push tree {} {flags}", gitea.tofu()));
        pushed.never_says("cannot-delete").digest()
    };
    let has_tag = |tag: &str| gitea.tags("modules/acme/net/aws").contains(&tag.to_owned());
    tree.module("acme/net/aws", "2.0.0");
    let first = push("");
    assert!(has_tag("2.0.0"));

    tree.drop_version("acme/net/aws", "2.0.0");
    let second = push("--prune");
    tree.provider("acme/demo", "3.0.0");
    let third = push("--prune");
    assert!(has_tag("1.0.0") && !has_tag("2.0.0"));
    let verify = |digest: String| {
        sandbox.linkspan(&format!("verify oci://{}@{digest} --ca-file ca.pem", gitea.prefix())).code
    };
    assert_eq!([first, second, third].map(verify), [1, 0, 0]);
}
