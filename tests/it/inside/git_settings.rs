//! What the settings for git do to a developer's own repositories.

use super::*;

/// A tree with `acme/net` of a git server that can still be reached. `work` is a clone of that
/// server's `acme/network`.
fn reachable() -> (Sandbox, GitServer) {
    let sandbox = Sandbox::new();
    let server = GitServer::start(&sandbox);
    let ca = sandbox.path("ca.pem");
    let settings = format!("[http]\n\tsslCAInfo = {}\n\treceivepack = true\n", ca.display());
    sandbox.write("home/.gitconfig", settings);
    for name in ["acme/net", "acme/network"] {
        Repository::new(&sandbox, name).release("v1", &[("main.tf", "")]);
    }
    sandbox
        .linkspan(&format!("mirror git::{}/acme/net?ref=v1 --tree tree --strict", server.url))
        .ok();
    sandbox.run("git", &format!("clone {}/acme/network work", server.url)).ok();
    (sandbox, server)
}

fn fetch_url(sandbox: &Sandbox, url: &str) -> String {
    sandbox.run("git", &format!("ls-remote --get-url {url}")).ok().stdout.trim().to_owned()
}

/// The git settings on the set-up page, in their order.
fn on_the_page(resolver: &Resolver) -> Vec<String> {
    let page = resolver.get("/browse/setup/").ok().text();
    let code = |rest: &str| {
        let code = rest.split_once("<code>").unwrap().1.split_once("</code>").unwrap().0;
        code.replace("&quot;", "\"")
    };
    page.split("~/.gitconfig").skip(1).map(code).collect()
}

#[test]
fn no_push_is_redirected_and_rules_for_each_repository_leave_the_others_alone() {
    let (sandbox, server) = reachable();
    let (resolver, before) = (Resolver::start(&sandbox, "tree"), sandbox.read("home/.gitconfig"));
    let print =
        |flags: &str| sandbox.linkspan(&format!("client-config {} {flags}", resolver.url)).ok();
    let (each, whole) = (print("--git --each-repository"), print("--git"));
    assert!(whole.stderr.contains("every fetch") && whole.stdout.contains("every fetch"));
    assert_eq!(on_the_page(&resolver), [each.stdout.as_str(), whole.stdout.as_str()]);

    for (name, settings) in [("each", &each.stdout), ("whole", &whole.stdout)] {
        sandbox.write("home/.gitconfig", before.clone() + settings);
        let net = format!("{}/acme/net", server.url);
        assert!(fetch_url(&sandbox, &net).starts_with(&resolver.url));
        sandbox.run("git", &format!("clone --branch v1 {net} {name}")).ok();
        for (clone, repository) in [(name, "acme/net"), ("work", "acme/network")] {
            sandbox.run("git", &format!("-C {clone} push origin HEAD:refs/heads/{name}")).ok();
            sandbox.run("git", &format!("-C {repository} rev-parse --verify {name}")).ok();
        }
        assert_eq!(
            sandbox.run("git", "-C work fetch").output().contains("not found"),
            name == "whole"
        );
    }

    sandbox.write("home/.gitconfig", before + &each.stdout);
    sandbox.run("git", "-C work fetch").ok();
    for (path, is_mirrored) in [
        ("net.git", true),
        ("net/", true),
        ("net-two.git", false),
        ("net2", false),
        ("net.old", false),
        ("net.github.io", false),
        ("other", false),
    ] {
        let url = format!("{}/acme/{path}", server.url);
        assert_eq!(fetch_url(&sandbox, &url) != url, is_mirrored, "{path}");
    }
}

#[test]
fn under_exec_the_current_repository_keeps_its_remotes() {
    let (sandbox, server) = reachable();
    let git = |arguments: &str| {
        let mut exec = sandbox.command(&format!("exec ../tree -- git {arguments}"));
        Run::of(exec.current_dir(sandbox.path("work"))).ok()
    };
    git("fetch");
    git("push origin HEAD:refs/heads/plain");
    sandbox
        .run("git", &format!("-C work remote set-url --push origin {}/acme/network/", server.url))
        .ok();
    git("push origin HEAD:refs/heads/by-pushurl");
    sandbox.run("git", "-C acme/network rev-parse plain by-pushurl").ok();
    git(&format!("ls-remote --get-url {}/acme/net", server.url)).says("/git/127.0.0.1");
    let clone = format!("git clone {}/acme/network other", server.url);
    sandbox.linkspan(&format!("exec tree --each-repository -- {clone}")).ok();
}

#[test]
fn under_exec_a_push_follows_the_users_own_rules() {
    let sandbox = Sandbox::new();
    mirrored(&sandbox, "registry.opentofu.org");
    let mine = Repository::new(&sandbox, "hosts/acme/mine.git");
    Repository::new(&sandbox, "work").commit(&[("main.tf", "")]);
    let push = "git -C work push https://github.com/acme/mine.git HEAD:refs/heads/new";
    sandbox.linkspan(&format!("exec tree -- {push}")).ok();
    mine.git("rev-parse --verify new");
}
