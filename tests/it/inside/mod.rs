//! Inside the gap: rehearsals, `exec`, clients with no settings, and Renovate.

mod exec;
mod git_settings;
mod hosts;
mod modes;
mod quoting;
mod rehearse;
mod renovate;

use serde_json::json;

use crate::support::*;

const GIT_SOURCE: &str = "github.com/acme/dns?ref=v1";

/// A tree that mirrors `acme/demo` and `acme/net/aws` from `host`, and a repository from GitHub.
fn mirrored(sandbox: &Sandbox, host: &str) -> Tree {
    let tree = Tree::new(sandbox, "tree");
    tree.provider(&format!("{host}/acme/demo"), "1.0.0");
    tree.module(&format!("{host}/acme/net/aws"), "1.0.0");
    let setting = format!("url.file://{}/.insteadOf", sandbox.path("hosts").display());
    sandbox.run("git", &format!("config --global {setting} https://github.com/")).ok();
    Repository::new(sandbox, "hosts/acme/dns.git").release("v1", &[("main.tf", "")]);
    sandbox.linkspan(&format!("mirror {GIT_SOURCE} --tree tree --strict")).ok();
    tree
}

/// Leaves `registry.tar` as the only copy of anything.
fn bundle(sandbox: &Sandbox) {
    sandbox.linkspan("bundle tree --out registry.tar").ok();
    ["hosts", "cache", "home/.gitconfig"].into_iter().for_each(|outside| sandbox.remove(outside));
}

fn module(name: &str, source: &str) -> String {
    format!("module \"{name}\" {{\n  source = {}\n}}\n", json!(source))
}

/// Needs all that [`mirrored`] has.
fn configuration() -> String {
    needing_provider("acme/demo", "1.0.0")
        + &module("net", "acme/net/aws")
        + &module("dns", GIT_SOURCE)
}

fn unit(source: &str) -> String {
    format!("terraform {{\n  source = \"{source}\"\n}}\n")
}
