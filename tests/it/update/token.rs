//! Private repositories, and where the token goes.

use base64::prelude::{BASE64_STANDARD, Engine};

use super::github::TOKEN;
use super::world::World;
use crate::support::*;

fn has_credentials(requests: Vec<Request>) -> bool {
    assert!(!requests.is_empty());
    requests.iter().any(|request| request.header("authorization").is_some())
}

#[test]
#[ignore = "needs git"]
fn a_private_release_is_bumped_checked_and_carried_and_the_storage_sees_no_token() {
    let world = World::listed();
    world.github.state().private = true;
    world.release("1.1.0");
    world.linkspan("bump tree --max-tries 1").ok().says("needs a GITHUB_TOKEN");
    world.with_token("bump tree --max-tries 1").ok().says("acme/demo 1.1.0");
    world.with_token("check tree --base main").ok();
    world.linkspan("build tree --vendor").fails("404");
    world.with_token("build tree --vendor").ok().says("3 versions carried").never_says(TOKEN);
    assert!(!has_credentials(world.github.storage.take()));
}

#[test]
#[ignore = "needs git"]
fn behind_a_gateway_for_github_com_only_private_files_cost_an_api_call() {
    let world = World::new();
    let run = |arguments: &str| {
        let mut command = world.sandbox.command(arguments);
        Run::of(command.env("GITHUB_API_URL", &world.github.site.url).env("GITHUB_TOKEN", TOKEN))
            .ok();
        world.github.site.take().iter().filter(|each| each.path().contains("/assets/")).count()
    };
    world.release("1.0.0");
    assert_eq!(run("add provider acme/demo --tree tree --key key.asc"), 0);
    world.github.state().private = true;
    world.release("1.1.0");
    assert_eq!(run("bump tree"), 2);
}

#[test]
#[ignore = "needs git"]
fn git_offers_the_token_to_the_configured_github_alone() {
    let sandbox = Sandbox::new();
    let challenge = || Response::new(401, "").with("www-authenticate", "Basic realm=\"git\"");
    let other = Mock::start(move |_| challenge());
    let login = format!("Basic {}", BASE64_STANDARD.encode(format!("x-access-token:{TOKEN}")));
    let moved = other.url.clone();
    let github = Mock::start(move |request| match request.path() {
        _ if request.header("authorization") != Some(&login) => challenge(),
        "/acme/private/info/refs" => {
            Response::new(200, format!("{}\trefs/tags/v1.0.0\n", "a".repeat(40)))
        }
        "/acme/moved/info/refs" => {
            Response::new(301, "").with("location", &format!("{moved}{}", request.url))
        }
        _ => Response::new(404, ""),
    });
    sandbox.write("home/.gitconfig", "[credential]\nhelper = store\n");
    let add = |name: &str, host: &Mock| {
        let arguments =
            format!("add module acme/{name}/aws --tree tree --repository {}/acme/{name}", host.url);
        let mut command = sandbox.command(&arguments);
        command.env("GITHUB_API_URL", format!("{}/api/v3", github.url));
        Run::of(command.env("GITHUB_TOKEN", TOKEN)).never_says(TOKEN)
    };
    add("private", &github).ok().says("1.0.0");
    add("moved", &github).exits(1);
    assert!(!has_credentials(other.take()));
    add("elsewhere", &other).exits(1);
    assert!(!has_credentials(other.take()));
    assert!(!sandbox.path("home/.git-credentials").exists());
}
