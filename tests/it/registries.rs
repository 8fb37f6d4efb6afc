//! The ways in which registries differ. A real one runs behind a proxy that acts out each way,
//! from the distribution and token specifications and the products' own documentation.

use std::collections::HashMap;
use std::os::unix::fs::PermissionsExt;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::json;

use crate::support::*;

fn docker_config(host: &str, password: &str) -> String {
    json!({"auths": {host: {"auth": BASE64_STANDARD.encode(format!("{}:{password}", Registry::USER))}}}).to_string()
}

fn basic(password: &str) -> String {
    format!("Basic {}", BASE64_STANDARD.encode(format!("{}:{password}", Registry::USER)))
}

fn with_large_zips(sandbox: &Sandbox) {
    let tree = Tree::small(sandbox);
    tree.release("acme/demo", &Release::sized("demo", "2.0.0", &tree.key, 5 << 20));
}

#[test]
#[ignore = "needs a registry"]
fn a_registry_with_a_private_ca_and_a_password_takes_each_kind_of_credential() {
    let (sandbox, registry) = (Sandbox::new(), Registry::secure());
    Certificate::write(&sandbox);
    with_large_zips(&sandbox);
    let prefix = format!("oci://{}/tofu", registry.host);
    sandbox.linkspan(&format!("push tree {prefix}")).fails("--ca-file");
    sandbox.linkspan(&format!("push tree {prefix} --ca-file ca.pem")).fails("docker login");
    let push = || {
        sandbox.command(&format!(
            "push tree {prefix} --ca-file ca.pem --username {} --password-stdin",
            Registry::USER
        ))
    };
    Run::with_input(&mut push(), b"wrong-password\n").fails("401").never_says("wrong-password");
    Run::with_input(&mut push(), format!("{}\r\n", Registry::PASSWORD).as_bytes()).ok();

    let list = || {
        let mut command = sandbox.command(&format!("list {prefix}"));
        command.env("SSL_CERT_FILE", "ca.pem").env("PATH", sandbox.path("bin"));
        command
    };
    Run::of(
        list()
            .env("LINKSPAN_USERNAME", Registry::USER)
            .env("LINKSPAN_PASSWORD", Registry::PASSWORD),
    )
    .ok();
    let answer = json!({"Username": Registry::USER, "Secret": Registry::PASSWORD});
    let helper = sandbox
        .write("bin/docker-credential-test", format!("#!/bin/sh\nread -r host\necho '{answer}'\n"));
    std::fs::set_permissions(helper, std::fs::Permissions::from_mode(0o755)).unwrap();
    for (path, content) in [
        (
            "home/.docker/config.json",
            format!("\u{feff}{}", docker_config(&registry.host, Registry::PASSWORD)),
        ),
        (
            "home/.docker/config.json",
            json!({"auths": {&registry.host: {"auth": ""}}, "credsStore": "test"}).to_string(),
        ),
        ("home/.docker/config.json", json!({"credHelpers": {&registry.host: "test"}}).to_string()),
        (
            "home/.docker/config.json",
            json!({"auths": {format!("https://{}", registry.host): {}}, "credHelpers": {&registry.host: "test"}}).to_string(),
        ),
        (
            "home/.docker/config.json",
            docker_config(&registry.host, "stale").replacen('{', r#"{"credsStore": "test","#, 1),
        ),
        (
            "home/.docker/config.json",
            docker_config(&registry.host, Registry::PASSWORD).replacen('{', r#"{"credsStore": "absent","#, 1),
        ),
        (
            "home/.config/containers/auth.json",
            docker_config(&format!("{}/tofu", registry.host), Registry::PASSWORD),
        ),
    ] {
        sandbox.write(path, content);
        Run::of(&mut list()).ok().says("acme/demo");
        sandbox.remove(path);
    }
    sandbox.write("home/.docker/config.json", docker_config(&registry.host, "stale"));
    Run::of(list().env("DOCKER_AUTH_CONFIG", docker_config(&registry.host, Registry::PASSWORD)))
        .ok();
    sandbox.write("home/.docker/config.json", "{");
    Run::of(&mut list()).fails("config.json:1: not JSON");
}

#[test]
#[ignore = "needs a registry"]
fn a_registry_without_tls_gets_the_hint_for_it() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    sandbox.linkspan(&format!("list oci://{}/tofu", registry.host)).fails("--plain-http");
    sandbox.linkspan(&format!("list {}", registry.tofu())).fails("holds no Linkspan index");
}

/// Tokens are good for their own scopes and for 16 requests. As on Harbor, one that has run
/// out is answered with a Basic challenge.
fn with_tokens(registry: &Registry) -> Mock {
    let issued: Mutex<HashMap<String, (Vec<String>, usize)>> = Mutex::default();
    Mock::proxy(&registry.url, move |request, forward| {
        let presented = request.header("authorization").unwrap_or_default();
        if request.path() == "/token" {
            let form = Request {
                url: format!("?{}", String::from_utf8_lossy(&request.body)),
                ..Request::default()
            };
            if presented != basic(Registry::PASSWORD)
                && form.query("refresh_token") != ["refresh-me"]
            {
                return refusal(401, "UNAUTHORIZED", "wrong credentials");
            }
            let mut issued = issued.lock().unwrap();
            let token = format!("token-{}", issued.len());
            issued.insert(
                format!("Bearer {token}"),
                ([request.query("scope"), form.query("scope")].concat(), 16),
            );
            return Response::of_json(json!({"access_token": token, "expires_in": 300}));
        }
        let name = request.path()[4..]
            .split("/blobs/")
            .next()
            .unwrap()
            .split("/manifests/")
            .next()
            .unwrap();
        let needed = format!(
            "repository:{name}:{}",
            if ["GET", "HEAD"].contains(&&*request.method) { "pull" } else { "pull,push" }
        );
        let challenge = match issued.lock().unwrap().get_mut(presented) {
            Some((scopes, uses @ 1..)) if scopes.iter().any(|scope| scope.contains(&needed)) => {
                *uses -= 1;
                None
            }
            Some(_) => Some("Basic realm=\"harbor\"".to_owned()),
            None => Some(format!(
                "Bearer realm=\"http://{}/token\",service=\"test\"",
                request.header("host").unwrap()
            )),
        };
        challenge.map_or_else(
            || forward(request),
            |challenge| Response::new(401, "").with("www-authenticate", &challenge),
        )
    })
}

#[test]
#[ignore = "needs a registry"]
fn bearer_tokens_that_run_out_during_a_push_are_renewed() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    let proxy = with_tokens(&registry);
    with_large_zips(&sandbox);
    sandbox.linkspan(&format!("push tree {}", proxy.tofu())).fails("wrong credentials");
    sandbox.write("home/.docker/config.json", docker_config(&proxy.host, Registry::PASSWORD));
    sandbox.linkspan(&format!("push tree {}", proxy.tofu())).ok().never_says("token-");
    let scope = "repository:tofu/providers/acme/demo:pull,push";
    assert!(proxy.take().iter().filter(|request| request.query("scope") == [scope]).count() > 1);
    sandbox.linkspan(&format!("push tree {}", proxy.tofu())).ok();
    assert_eq!(proxy.take().len(), 3);
    Tree::new(&sandbox, "tree").module("acme/net/aws", "2.0.0");
    sandbox.linkspan(&format!("push tree {}", proxy.tofu())).ok();
    let requests = proxy.take().len();
    assert!(requests <= 30, "{requests}");

    sandbox.write(
        "home/.docker/config.json",
        json!({"auths": {&proxy.host: {"identitytoken": "refresh-me"}}}).to_string(),
    );
    sandbox.linkspan(&format!("verify {}", proxy.tofu())).ok();
}

#[test]
#[ignore = "needs a registry"]
fn a_running_resolver_follows_rotated_credentials() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    Tree::small(&sandbox);
    sandbox.linkspan(&format!("push tree {}", registry.tofu())).ok();
    let password = Arc::new(Mutex::new("first-secret"));
    let current = password.clone();
    let proxy =
        Mock::proxy(&registry.url, move |request, forward| match request.header("authorization") {
            Some(given) if given == basic(&current.lock().unwrap()) => forward(request),
            Some(_) => Response::new(403, ""),
            None => Response::new(401, "").with("www-authenticate", "Basic realm=\"test\""),
        });
    sandbox.write("home/.docker/config.json", docker_config(&proxy.host, "first-secret"));
    let resolver = Resolver::start(&sandbox, &proxy.tofu());

    *password.lock().unwrap() = "second-secret";
    assert_eq!(resolver.get("/v1/providers/acme/demo/versions").status, 502);
    sandbox.write("home/.docker/config.json", docker_config(&proxy.host, "second-secret"));
    assert_eq!(resolver.versions("acme/demo"), ["1.0.0"]);
    assert!(!resolver.log().contains("-secret"));
}

#[test]
#[ignore = "needs a registry"]
fn object_storage_behind_a_redirect_never_sees_the_credentials() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    Tree::small(&sandbox);
    sandbox.linkspan(&format!("push tree {}", registry.tofu())).ok();
    let storage =
        Mock::proxy(&registry.url, |request, forward| match request.query("hop").is_empty() {
            true => Response::new(302, "").with("location", &format!("{}?hop=2", request.path())),
            false => forward(request),
        });
    let elsewhere = storage.url.clone();
    let proxy =
        Mock::proxy(&registry.url, move |request, forward| match request.header("authorization") {
            None => Response::new(401, "").with("www-authenticate", "Basic realm=\"test\""),
            Some(_) if request.path().contains("/blobs/") => {
                Response::new(307, "").with("location", &format!("{elsewhere}{}", request.url))
            }
            Some(_) => forward(request),
        });
    sandbox.write("home/.docker/config.json", docker_config(&proxy.host, Registry::PASSWORD));
    sandbox.linkspan(&format!("verify {}", proxy.tofu())).ok();
    let seen = storage.take();
    assert!(
        !seen.is_empty() && seen.iter().all(|request| request.header("authorization").is_none())
    );
}

#[test]
#[ignore = "needs a registry"]
fn a_proxy_from_the_environment_is_used() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    Tree::small(&sandbox);
    let proxy = Mock::proxy(&registry.url, |request, forward| {
        forward(&Request {
            url: request.url.replace("http://registry.test", ""),
            ..request.clone()
        })
    });
    Run::of(
        sandbox
            .command("push tree oci://registry.test/tofu --plain-http")
            .env("http_proxy", &proxy.url),
    )
    .ok();
    sandbox.linkspan(&format!("verify {}", registry.tofu())).ok();
}

#[test]
#[ignore = "needs a registry"]
fn a_shared_blob_is_mounted_where_the_registry_can_and_sent_where_it_cannot() {
    for (mounts, expected) in [(true, 1), (false, 3)] {
        let (sandbox, registry) = (Sandbox::new(), Registry::start());
        Tree::small(&sandbox);
        let proxy =
            Mock::proxy(&registry.url, move |request, forward| match request.method.as_str() {
                "POST" if !mounts => {
                    forward(&Request { url: request.path().into(), ..request.clone() })
                }
                _ => forward(request),
            });
        sandbox.linkspan(&format!("push tree {}", proxy.tofu())).ok();
        let is_config = |request: &&Request| request.body == b"{}" && !is_for_lock(request);
        assert_eq!(proxy.take().iter().filter(is_config).count(), expected);
        sandbox.linkspan(&format!("verify {}", registry.tofu())).ok();
    }
}

#[test]
#[ignore = "needs a registry"]
fn a_large_blob_goes_in_chunks_where_one_request_is_refused() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    with_large_zips(&sandbox);
    let proxy = Mock::proxy(&registry.url, |request, forward| match request.body.len() {
        ..=0x40_0000 => forward(request),
        _ => Response::new(413, ""),
    });
    sandbox.linkspan(&format!("push tree {}", proxy.tofu())).ok();
    assert_eq!(proxy.take().iter().filter(|request| request.method == "PATCH").count(), 4);
    sandbox.linkspan(&format!("verify {}", registry.tofu())).ok();
}

#[test]
#[ignore = "needs a registry"]
fn each_known_refusal_comes_with_its_fix() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    Tree::small(&sandbox);
    let refusing = |end: &'static str, answer: Response| {
        let proxy = Mock::proxy(&registry.url, move |request, forward| {
            match request.path().ends_with(end) {
                true if request.method == "PUT" || answer.status == 401 => answer.clone(),
                _ => forward(request),
            }
        });
        sandbox.linkspan(&format!("push tree {}", proxy.tofu()))
    };
    refusing("", refusal(401, "UNAUTHORIZED", "project tofu not found"))
        .fails("on Harbor, the project \"tofu\" must also exist");
    refusing("/1.0.0", refusal(400, "MANIFEST_INVALID", "unknown media type"))
        .fails("REGISTRY_FF_DYNAMIC_MEDIA_TYPES");
    refusing("/entry", refusal(412, "PRECONDITION", "configured as immutable"))
        .fails("tag entry is immutable")
        .says("exclude them");
}

#[test]
#[ignore = "needs a registry"]
fn a_refusal_for_a_tag_that_has_our_digest_is_success_and_a_slow_blob_is_waited_for() {
    let (sandbox, registry) = (Sandbox::new(), Registry::start());
    Tree::small(&sandbox);
    let puts = AtomicUsize::new(0);
    let proxy = Mock::proxy(&registry.url, move |request, forward| {
        match request.method == "PUT" && request.url.contains("/manifests/") {
            true if puts.fetch_add(1, Ordering::SeqCst) < 2 => {
                refusal(400, "MANIFEST_BLOB_UNKNOWN", "blob unknown to registry")
            }
            true if forward(request).status == 201 => {
                refusal(412, "PRECONDITION", "configured as immutable")
            }
            _ => forward(request),
        }
    });
    sandbox.linkspan(&format!("push tree {}", proxy.tofu())).ok();
    sandbox.linkspan(&format!("verify {}", registry.tofu())).ok();
}

#[test]
#[ignore = "needs a registry"]
fn a_password_and_plain_http_can_each_be_for_one_end_of_a_push() {
    let (sandbox, plain, secure) = (Sandbox::new(), Registry::start(), Registry::secure());
    Certificate::write(&sandbox);
    Tree::small(&sandbox);
    sandbox.linkspan(&format!("push tree {}", plain.tofu())).ok();
    let flags =
        |host: &str| format!("--plain-http={host} --ca-file ca.pem --username {}", Registry::USER);
    let push = |host: &str| {
        let line = format!("push oci://{host}/tofu oci://{}/tofu {}", secure.host, flags(host));
        Run::of(sandbox.command(&line).env("LINKSPAN_PASSWORD", Registry::PASSWORD))
    };
    push(&plain.host).ok();
    let curious =
        Mock::start(|_| Response::new(401, "").with("www-authenticate", "Basic realm=\"test\""));
    push(&curious.host).exits(1);
    let line = format!(
        "serve oci://{}/tofu oci://{}/tofu {}",
        secure.host,
        curious.host,
        flags(&curious.host)
    );
    let resolver =
        Resolver::spawn(sandbox.command(&line).env("LINKSPAN_PASSWORD", Registry::PASSWORD));
    eventually("both are tried", || {
        resolver.log().contains("index loaded") && resolver.log().contains("401")
    });
    assert!(curious.take().iter().all(|request| request.header("authorization").is_none()));
}

#[test]
fn a_self_signed_certificate_is_trusted_if_it_is_given_is_current_and_has_the_name() {
    let sandbox = Sandbox::new();
    Tree::small(&sandbox);
    for (name, last_year, flag, code) in [
        ("127.0.0.1", 4000, "--ca-file cert.pem", 0),
        ("127.0.0.1", 4000, "", 1),
        ("127.0.0.1", 2001, "--ca-file cert.pem", 1),
        ("other.test", 4000, "--ca-file cert.pem", 1),
    ] {
        let (key, mut parameters) = (
            rcgen::KeyPair::generate().unwrap(),
            rcgen::CertificateParams::new([name.to_owned()]).unwrap(),
        );
        parameters.is_ca = rcgen::IsCa::Ca(rcgen::BasicConstraints::Unconstrained);
        parameters.not_after = rcgen::date_time_ymd(last_year, 1, 1);
        sandbox.write("cert.pem", parameters.self_signed(&key).unwrap().pem());
        sandbox.write("key.pem", key.serialize_pem());
        let resolver = Resolver::start(&sandbox, &format!("tree {}", Certificate::FLAGS));
        sandbox.linkspan(&format!("verify oci://{} {flag}", resolver.host)).exits(code);
    }
}

/// `crane registry serve` accepts a manifest whose blobs it lacks, so no refusal can be relied on.
#[test]
#[ignore = "needs a registry"]
fn every_blob_is_sent_before_the_manifest_that_names_it() {
    for shape in ["", "--single-repository"] {
        let (sandbox, registry) = (Sandbox::new(), Registry::start());
        let refused = std::sync::Arc::new(std::sync::Mutex::new(Vec::<String>::new()));
        let log = refused.clone();
        let proxy = Mock::proxy(&registry.url, move |request, forward| {
            let response = forward(request);
            if request.method == "PUT" && response.status != 201 {
                log.lock().unwrap().push(request.url.clone());
            }
            response
        });
        let key = rcgen::KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256).unwrap();
        sandbox.write("ann.key", key.serialize_pem());
        let (tree, prefix) = (Tree::small(&sandbox), proxy.tofu());
        let push =
            |flags: &str| sandbox.linkspan(&format!("push tree {prefix} {shape} {flags}")).ok();
        tree.list("acme/net/aws", serde_json::json!({"version": "2.0.0"}));
        push("");
        sandbox.linkspan(&format!("sign {prefix} --sign-key ann.key")).ok();
        tree.drop_version("acme/net/aws", "2.0.0");
        push("--prune --sign-key ann.key");
        tree.module("acme/net/aws", "3.0.0");
        push("");
        assert_eq!(*refused.lock().unwrap(), [""; 0]);
    }
}
