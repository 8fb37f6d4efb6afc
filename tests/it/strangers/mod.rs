//! Code is a stranger's: it changes no file, reveals none from outside its repository, and ends.

mod reading;
mod stacks;
mod untouched;

use std::os::unix::fs::symlink;

use crate::support::*;

/// A sandbox with the repository `repo`, and a `tree` to rehearse with.
fn start() -> Sandbox {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox).write("linkspan.toml", "hostname = \"example.com\"\n");
    sandbox.write("repo/.git/HEAD", "ref: refs/heads/main\n");
    sandbox
}

fn link(sandbox: &Sandbox, path: &str, target: impl AsRef<std::path::Path>) {
    let path = sandbox.path(path);
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    symlink(target, path).unwrap();
}

fn unit(source: &str) -> String {
    format!("terraform {{\n  source = \"{source}\"\n}}\n")
}

fn module(source: &str) -> String {
    format!("module \"m\" {{\n  source = \"{source}\"\n}}\n")
}

fn rehearse(sandbox: &Sandbox, client: Client, arguments: &str) -> Run {
    sandbox.linkspan(&format!("rehearse tree {arguments} --client {}", client.program()))
}
