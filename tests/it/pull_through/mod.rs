//! `serve --pull-through`.

mod access;
mod air_gap;
mod downloads;
mod guard;
mod install;
mod merging;
mod namespaces;
mod stored;

use crate::support::*;

const ORIGIN: &str = "origin.example.com";
const DEMO: &str = "/v1/origins/origin.example.com/providers/acme/demo";
const NET: &str = "/v1/origins/origin.example.com/modules/acme/net/aws";

/// An origin with `acme/demo` and `acme/net/aws` at 1.0.0.
fn start() -> (Sandbox, Origin, Release) {
    let sandbox = Sandbox::new();
    let origin = Origin::start(&sandbox, ORIGIN);
    let release = origin.provider("acme/demo", "1.0.0");
    origin.module("acme/net/aws", "1.0.0", &[("main.tf", "# 1.0.0")]);
    (sandbox, origin, release)
}

/// A resolver that shares the sandbox's cache folder with any other.
fn serve(sandbox: &Sandbox, flags: &str) -> Resolver {
    let mut command = sandbox.command(&format!("serve --pull-through {ORIGIN} {flags}"));
    Resolver::spawn(command.env("GIT_SSL_CAINFO", sandbox.path("ca.pem"))).ready()
}

fn in_registry(host: &str) -> String {
    format!("--pull-through-store oci://{host}/cache --plain-http")
}

/// Ends a resolver as an orchestrator would, which lets it store what it has fetched.
fn stop(mut resolver: Resolver) {
    resolver.terminate();
    assert_eq!(resolver.wait(), Some(0));
}

fn package(resolver: &Resolver, version: &str, platform: &str) -> Response {
    resolver.get(&format!("{DEMO}/{version}/download/{}", platform.replace('_', "/")))
}

#[track_caller]
fn zip_url(resolver: &Resolver, version: &str, platform: &str) -> String {
    package(resolver, version, platform).json()["download_url"].as_str().unwrap().into()
}

#[track_caller]
fn module_zip(resolver: &Resolver, version: &str) -> Vec<u8> {
    let answer = resolver.get(&format!("{NET}/{version}/download")).json();
    get(answer["location"].as_str().unwrap()).ok().body
}

#[track_caller]
fn listed(resolver: &Resolver, path: &str) -> Vec<String> {
    let answer = resolver.get(&format!("{path}/versions")).json();
    let list = answer.get("versions").unwrap_or(&answer["modules"][0]["versions"]);
    list.as_array().unwrap().iter().map(|it| it["version"].as_str().unwrap().into()).collect()
}

fn zips(origin: &Origin) -> Vec<String> {
    origin.downloads().into_iter().filter(|name| name.ends_with(".zip")).collect()
}
