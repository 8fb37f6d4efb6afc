//! `propose`

use std::os::unix::fs::PermissionsExt;

use super::github::TOKEN;
use super::world::World;
use crate::support::*;

/// A hosted registry, and a clone of the provider in `source` with a release that it lacks.
pub fn released() -> World {
    let world = World::listed();
    world.host_registry();
    world.release("1.1.0");
    let origin = format!("{}/acme/terraform-provider-demo", world.github.site.url);
    world.sandbox.run("git", &format!("clone --quiet {origin} source")).ok();
    world
}

fn propose(world: &World, flags: &str) -> Run {
    let mut command = world.command(&format!("propose --registry acme/registry {flags}"));
    Run::of(command.current_dir(world.sandbox.path("source")).env("GITHUB_TOKEN", TOKEN))
}

/// The commits and names of the proposed branches in `owner`'s repository.
fn branches(world: &World, owner: &str) -> String {
    world.sandbox.run("git", &format!("ls-remote remotes/{owner}/registry linkspan/*")).ok().stdout
}

#[test]
#[ignore = "needs git"]
fn one_pull_request_is_opened_and_a_later_release_joins_it() {
    let world = released();
    world.tag("v1.1.0");
    propose(&world, "--dry-run").ok().says("+      \"version\": \"1.1.0\"").never_says("aws.json");
    assert_eq!(branches(&world, "acme"), "");
    assert!(world.github.calls().iter().all(|call| call.starts_with("GET")));

    propose(&world, "").ok().says("Opened").says("/acme/registry/pull/1");
    let first = branches(&world, "acme");
    assert_eq!(world.github.state().pulls[0]["title"], "Add acme/demo 1.1.0");
    propose(&world, "").ok().says("is current").says("/pull/1");
    assert_eq!(branches(&world, "acme"), first);

    world.release("1.2.0");
    propose(&world, "").ok().says("/pull/1");
    assert_eq!(world.github.state().pulls.len(), 1);
    assert_eq!(world.github.state().pulls[0]["title"], "Add 2 versions of acme/demo");
    let branch = first.split_whitespace().nth(1).unwrap();
    world.tree.git(&format!("fetch --quiet ../remotes/acme/registry {branch}"));
    world.tree.git("checkout --quiet FETCH_HEAD");
    world.linkspan("check tree --base main").ok().says("adds 2 versions");
}

#[test]
#[ignore = "needs git"]
fn an_author_who_cannot_push_proposes_from_a_fork() {
    let world = released();
    let hook =
        world.sandbox.write("remotes/acme/registry/hooks/pre-receive", "#!/bin/sh\nexit 1\n");
    std::fs::set_permissions(hook, PermissionsExt::from_mode(0o755)).unwrap();
    propose(&world, "").fails("failed to push");
    world.github.state().read_only = true;
    propose(&world, "").ok().says("Opened");
    propose(&world, "").ok().says("is current");
    assert_ne!(branches(&world, "author"), "");
    assert!(
        world.github.state().pulls[0]["head"].as_str().unwrap().starts_with("author:linkspan/")
    );
}

#[test]
#[ignore = "needs git"]
fn nothing_is_opened_without_a_token_an_entry_or_a_new_version() {
    let world = released();
    world.linkspan("propose --registry acme/registry").exits(2).says("GITHUB_TOKEN");
    propose(&world, "acme/net/aws").ok().says("no new version");
    propose(&world, "--tree ..").fails("outside");
    world.sandbox.run("git", "-C source remote set-url origin https://example.com/x").ok();
    propose(&world, "").fails("no entry comes from https://example.com/x");
    assert!(world.github.state().pulls.is_empty());
}
