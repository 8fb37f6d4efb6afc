//! A GitHub with one provider's and one module's repository, and a tree in git that follows them.

use std::process::Command;

use serde_json::Value;

use super::github::{GitHub, Published, TOKEN};
use crate::support::*;

pub const PROVIDER: &str = "acme/demo";
pub const MODULE: &str = "acme/net/aws";
pub const PROVIDER_FILE: &str = "tree/providers/a/acme/demo.json";
pub const MODULE_FILE: &str = "tree/modules/a/acme/net/aws.json";

pub struct World {
    pub sandbox: Sandbox,
    pub github: GitHub,
    /// Its public half is in `key.asc`.
    pub key: Key,
    pub provider: Repository,
    pub module: Repository,
    pub tree: Repository,
}

impl World {
    /// With an empty tree.
    pub fn new() -> Self {
        let (sandbox, key) = (Sandbox::new(), Key::new());
        sandbox.write("key.asc", key.armor());
        Self {
            github: GitHub::start(&sandbox),
            provider: Repository::new(&sandbox, "remotes/acme/terraform-provider-demo"),
            module: Repository::new(&sandbox, "remotes/acme/terraform-aws-net"),
            tree: Repository::new(&sandbox, "tree"),
            sandbox,
            key,
        }
    }

    /// With version 1.0.0 of both committed on `main`.
    pub fn listed() -> Self {
        let world = Self::new();
        world.release("1.0.0");
        world.tag("v1.0.0");
        world.linkspan("add provider acme/demo --tree tree --key key.asc").ok();
        world.linkspan("add module acme/net/aws --tree tree").ok();
        world.tree.commit(&[]);
        world.github.calls();
        world
    }

    /// Makes the tree's repository `acme/registry` on the GitHub, as `main` is now.
    pub fn host_registry(&self) {
        self.sandbox.run("git", "clone --quiet --bare tree remotes/acme/registry").ok();
    }

    pub fn api(&self) -> String {
        format!("{}/api/v3", self.github.site.url)
    }

    /// With no token.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = self.sandbox.command(arguments);
        command.env("GITHUB_API_URL", self.api());
        command
    }

    pub fn linkspan(&self, arguments: &str) -> Run {
        Run::of(&mut self.command(arguments))
    }

    pub fn with_token(&self, arguments: &str) -> Run {
        Run::of(self.command(arguments).env("GITHUB_TOKEN", TOKEN))
    }

    /// Tags the module, and gives the commit.
    pub fn tag(&self, tag: &str) -> String {
        self.module
            .release(tag, &[("main.tf", &format!("output \"tag\" {{ value = \"{tag}\" }}\n"))])
    }

    /// Tags the provider, and publishes a signed release.
    pub fn release(&self, version: &str) -> Release {
        let release = Release::new("demo", version, &self.key);
        self.publish(&release, |_| {});
        release
    }

    pub fn publish(&self, release: &Release, change: impl FnOnce(&mut Published)) {
        let mut published = Published {
            repository: "acme/terraform-provider-demo".to_owned(),
            tag: format!("v{}", release.version),
            files: release.files.clone(),
            ..Published::default()
        };
        change(&mut published);
        self.provider.release(&published.tag, &[]);
        self.github.state().releases.push(published);
    }

    /// As the file spells and orders them.
    pub fn versions(&self, file: &str) -> Vec<String> {
        let entry = self.sandbox.json(file);
        let items = entry["versions"].as_array().unwrap().iter();
        items.map(|item| item["version"].as_str().unwrap().to_owned()).collect()
    }

    pub fn edit(&self, file: &str, change: impl FnOnce(&mut Value)) {
        let mut entry = self.sandbox.json(file);
        change(&mut entry);
        self.sandbox.write(file, format!("{entry:#}\n"));
    }

    /// Puts a release's files in `folder`.
    pub fn unpack(&self, release: &Release, folder: &str) {
        for (name, bytes) in &release.files {
            self.sandbox.write(&format!("{folder}/{name}"), bytes);
        }
    }
}
